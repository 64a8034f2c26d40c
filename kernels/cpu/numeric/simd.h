// Four doubles at a time, on any CPU. WITH_VECTORS(f(x)) compiles the INLINED function f a second time for AVX and
// FMA, and runs that copy where the CPU has them. The attribute target_clones would do this for GCC alone, since
// clang refuses it on templates.
#pragma once

#include <cstring>

#define INLINED inline __attribute__((always_inline))

#define AS_INLINED_CALL(...) [&]() __attribute__((always_inline)) { return __VA_ARGS__; }
#define WITH_VECTORS(...) gpuipm::with_vectors(AS_INLINED_CALL(__VA_ARGS__))
// This has one more copy, for AVX-512.
#define WITH_WIDE_VECTORS(...) gpuipm::with_wide_vectors(AS_INLINED_CALL(__VA_ARGS__))

// No step of the loop that follows reads what another step writes.
#ifdef __clang__
#define INDEPENDENT_STEPS _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT_STEPS _Pragma("GCC ivdep")
#endif

namespace gpuipm {

template <class Call>
__attribute__((noinline)) auto for_any_cpu(Call call) { return call(); }

#ifdef __x86_64__
template <class Call>
__attribute__((target("fma"), noinline)) auto for_fma(Call call) { return call(); }

template <class Call>
__attribute__((target("avx512f"), noinline)) auto for_avx512(Call call) { return call(); }
#endif

template <class Call>
auto with_vectors(Call call) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("fma")) return for_fma(call);
#endif
    return for_any_cpu(call);
}

template <class Call>
auto with_wide_vectors(Call call) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f")) return for_avx512(call);
#endif
    return with_vectors(call);
}

using Four = double __attribute__((vector_size(32)));

INLINED Four load(const double* from) {
    Four value;
    std::memcpy(&value, from, sizeof value);
    return value;
}

INLINED void store(double* to, Four value) { std::memcpy(to, &value, sizeof value); }

INLINED double total(Four v) { return (v[0] + v[2]) + (v[1] + v[3]); }

}  // namespace gpuipm
