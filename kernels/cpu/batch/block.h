// A batch's vectors at the boundary of the kernels: NumPy arrays with a column for each member.
#pragma once

#include <optional>
#include <stdexcept>

#include "common/arrays.h"
#include "numeric/simd.h"
#include "shared/batch_factor.h"

namespace gpuipm {

using passes::Index;

// The caller's reference keeps the array alive.
struct Block {
    double* data;
    Index size;  // the entries of each member

    Block(nb::handle given, Index width) {
        import_numpy();
        auto* array = reinterpret_cast<PyArrayObject*>(given.ptr());
        if (!PyArray_Check(given.ptr()) || PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISCARRAY(array) ||
            PyArray_NDIM(array) < 1 || PyArray_DIM(array, PyArray_NDIM(array) - 1) != width || width < 1 ||
            width % batch::LANES != 0)
            throw nb::type_error("expected a contiguous float64 array with a column for each member");
        data = static_cast<double*>(PyArray_DATA(array));
        size = PyArray_SIZE(array) / width;
    }

    Block(nb::handle given, Index width, Index expected) : Block(given, width) {
        if (size != expected) throw std::invalid_argument("an array has the wrong number of rows");
    }
};

// Passing the GIL to another thread and back takes longer than a pass over a few thousand entries.
inline std::optional<nb::gil_scoped_release> release_if_long(Index entries) {
    if (entries < 8192) return std::nullopt;
    return std::optional<nb::gil_scoped_release>(std::in_place);
}

void bind_member_sweeps(nb::module_ module);
void bind_member_algebra(nb::module_& module);

}  // namespace gpuipm
