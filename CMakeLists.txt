cmake_minimum_required(VERSION 3.18)
project(gpuipm LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module NumPy ${SKBUILD_SABI_COMPONENT})
find_package(Threads REQUIRED)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

# Sums and maxima vectorise only if they may be reordered. A NaN still shows in the sums.
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set_source_files_properties(kernels/cpu/numeric/sweeps.cpp PROPERTIES
    COMPILE_OPTIONS "-fassociative-math;-fno-signed-zeros;-ffinite-math-only")
endif()

# Each folder kernels/cpu/NAME that has a module.cpp becomes gpuipm._native.NAME.
file(GLOB modules CONFIGURE_DEPENDS kernels/cpu/*/module.cpp)
foreach(module ${modules})
  get_filename_component(folder ${module} DIRECTORY)
  get_filename_component(name ${folder} NAME)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  nanobind_add_module(${name} STABLE_ABI NOMINSIZE NB_DOMAIN gpuipm ${sources} kernels/cpu/common/arrays.cpp)
  target_include_directories(${name} PRIVATE kernels kernels/cpu)
  target_include_directories(${name} SYSTEM PRIVATE ${Python_NumPy_INCLUDE_DIRS})
  target_compile_definitions(${name} PRIVATE PY_ARRAY_UNIQUE_SYMBOL=gpuipm_numpy_api
    NPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION NPY_TARGET_VERSION=NPY_2_0_API_VERSION)
  target_link_libraries(${name} PRIVATE Threads::Threads)
  if(NOT MSVC)
    target_compile_options(${name} PRIVATE -Wall -Wextra -Wno-psabi -fno-math-errno -fno-trapping-math -fopenmp-simd)
  endif()
  # A pass that clang cannot vectorise runs as a plain loop, which needs no warning.
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)
  install(TARGETS ${name} LIBRARY DESTINATION gpuipm/_native)
endforeach()

# NVRTC compiles these on the user's machine; see gpuipm/devices/cuda/sources.py.
install(DIRECTORY kernels/cuda kernels/shared DESTINATION gpuipm/_kernels)
