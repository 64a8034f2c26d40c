// The larger updates of the factorisation, on CPUs with AVX-512. Their operands are first copied into the order
// in which they are read. With narrower vectors that gains nothing over the plain tiles and BLAS.
#pragma once

#include <vector>

#include "numeric/dense.h"

namespace gpuipm::dense {

// False, with nothing done, if the CPU or the update does not suit it.
bool scatter_packed(const Scatter& update, std::vector<double>& buffer);

// Turned off, it lets a CPU that has AVX-512 test the path of the others.
void allow_packing(bool allowed);

}  // namespace gpuipm::dense
