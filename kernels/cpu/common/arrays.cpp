// The one place in each module that holds NumPy's table of functions. arrays.h only declares it.
#include <Python.h>

#include <numpy/arrayobject.h>

namespace gpuipm {

void import_numpy() {
    if (PyArray_ImportNumPyAPI() < 0) Py_FatalError("gpuipm's kernels cannot use this NumPy; build them again");
}

}  // namespace gpuipm
