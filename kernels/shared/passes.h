// The fused vector passes of an iteration. The CPU and the GPU both compile this arithmetic.
//
// A pass is a function of one index. It may add to totals.sum and raise totals.max; the device runs it
// over all indices and combines the totals in a fixed order. No headers: NVRTC has none.
//
// Columns are sorted by their bounds: the first `lowers` have a lower bound, and the first `uppers` of
// those have an upper bound too. Each bound is a pair (s, z) of a slack and its dual: pair j is column
// j's lower bound, and pair lowers + j its upper bound. With E = [I; -I], s = E x - bounds.
#pragma once

#ifdef __CUDACC__
#define GPUIPM_PASS __device__ __forceinline__
#else
#include <cmath>
#define GPUIPM_PASS inline __attribute__((always_inline))
#endif

namespace passes {

using Index = long long;

template <int Sums, int Maxima>
struct Totals {
    static constexpr int sums = Sums, maxima = Maxima;
    double sum[Sums > 0 ? Sums : 1];
    double max[Maxima > 0 ? Maxima : 1];
};

GPUIPM_PASS void raise_to(double& maximum, double value) { maximum = value > maximum ? value : maximum; }

// residual = tau b - A x, given A x in `residual`. Sums: b'y. Maxima: |residual|.
GPUIPM_PASS void row_residuals(Index i, Totals<1, 1>& totals, double tau, const double* b, const double* y,
                               double* residual) {
    residual[i] = tau * b[i] - residual[i];
    totals.sum[0] += b[i] * y[i];
    raise_to(totals.max[0], fabs(residual[i]));
}

}  // namespace passes
