// NumPy vectors at the boundary of the kernels. They go through NumPy's own C API, since nanobind's general
// ndarray costs about a microsecond an argument, which is more than most kernels take on a small model.
#pragma once

#include <nanobind/nanobind.h>

#define NO_IMPORT_ARRAY
#include <numpy/arrayobject.h>

#include <algorithm>
#include <type_traits>
#include <utility>
#include <vector>

namespace gpuipm {

namespace nb = nanobind;

// Makes NumPy's C API usable. Harmless after the first call.
void import_numpy();

template <class T>
constexpr int type_number() {
    if constexpr (std::is_same_v<T, bool>) return NPY_BOOL;
    else if constexpr (std::is_same_v<T, double>) return NPY_DOUBLE;
    else if constexpr (sizeof(T) == 1) return std::is_signed_v<T> ? NPY_INT8 : NPY_UINT8;
    else if constexpr (sizeof(T) == 4) return std::is_signed_v<T> ? NPY_INT32 : NPY_UINT32;
    else return std::is_signed_v<T> ? NPY_INT64 : NPY_UINT64;
}

// A contiguous vector, kept alive. Copying or destroying one needs the GIL.
template <class T>
class Vector {
public:
    Vector() = default;
    explicit Vector(nb::object array) : array_(std::move(array)) {
        auto* numpy_array = reinterpret_cast<PyArrayObject*>(array_.ptr());
        data_ = static_cast<T*>(PyArray_DATA(numpy_array));
        size_ = size_t(PyArray_DIM(numpy_array, 0));
    }

    T* data() const { return data_; }
    size_t size() const { return size_; }
    T& operator()(size_t i) const { return data_[i]; }
    nb::handle array() const { return array_; }

private:
    nb::object array_;
    T* data_ = nullptr;
    size_t size_ = 0;
};

// An array of another type or layout is copied, unless the argument is bound with noconvert().
template <class T>
using In = Vector<const T>;

// Never a copy, which would take the writes.
template <class T>
using Out = Vector<T>;

template <class T>
using Owned = Vector<T>;

// A new array, not initialised. Needs the GIL.
template <class T>
Owned<T> empty_array(size_t size) {
    import_numpy();
    npy_intp length = npy_intp(size);
    PyObject* array = PyArray_SimpleNew(1, &length, type_number<T>());
    if (!array) throw nb::python_error();
    return Owned<T>(nb::steal(array));
}

// Hands a vector's memory to NumPy without a copy. Needs the GIL.
template <class T>
Owned<T> to_numpy(std::vector<T> values) {
    if (values.empty()) return empty_array<T>(0);
    import_numpy();
    auto* kept = new std::vector<T>(std::move(values));
    nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
    npy_intp length = npy_intp(kept->size());
    nb::object array = nb::steal(PyArray_SimpleNewFromData(1, &length, type_number<T>(), kept->data()));
    if (!array || PyArray_SetBaseObject(reinterpret_cast<PyArrayObject*>(array.ptr()), owner.release().ptr()) != 0)
        throw nb::python_error();
    return Owned<T>(std::move(array));
}

template <class Work>
auto without_gil(Work work) {
    nb::gil_scoped_release released;
    return work();
}

}  // namespace gpuipm

template <class T>
struct nanobind::detail::type_caster<gpuipm::Vector<T>> {
    NB_TYPE_CASTER(gpuipm::Vector<T>, const_name("numpy.ndarray"))

    bool from_python(handle source, uint32_t flags, cleanup_list*) noexcept {
        constexpr int type = gpuipm::type_number<std::remove_const_t<T>>();
        constexpr int layout = std::is_const_v<T> ? NPY_ARRAY_CARRAY_RO : NPY_ARRAY_CARRAY;
        gpuipm::import_numpy();
        if (!PyArray_Check(source.ptr())) return false;
        auto* array = reinterpret_cast<PyArrayObject*>(source.ptr());
        if (PyArray_NDIM(array) != 1) return false;
        object fitting = borrow(source);
        if (PyArray_TYPE(array) != type || !PyArray_FLAGSWAP(array, layout)) {
            const bool may_convert = std::is_const_v<T> && (flags & uint32_t(cast_flags::convert));
            const bool is_alias = PyArray_EquivTypenums(PyArray_TYPE(array), type) && PyArray_FLAGSWAP(array, layout);
            if (!may_convert && !is_alias) return false;
            fitting = steal(PyArray_FromArray(array, PyArray_DescrFromType(type), layout | NPY_ARRAY_FORCECAST));
            if (!fitting) return PyErr_Clear(), false;
        }
        value = gpuipm::Vector<T>(std::move(fitting));
        return true;
    }

    static handle from_cpp(const gpuipm::Vector<T>& vector, rv_policy, cleanup_list*) noexcept {
        return vector.array().inc_ref();
    }
};
