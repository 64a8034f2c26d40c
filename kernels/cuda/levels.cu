// Sparse triangular work, level by level: a row waits only for rows of earlier levels.
//
// A launch takes `count` levels. With several it must be one block, which orders them by its barrier; a wide
// level has a launch to itself. So no block ever waits for another.
#include "../shared/triangular.h"
#include "common.cuh"

// Level l has the rows row_at[level_start[l]] up to row_at[level_start[l + 1]].
template <class Work>
__device__ __forceinline__ void each_row(int level, int step, int count, const int* level_start, const int* row_at,
                                         Work work) {
    for (; count > 0; --count, level += step) {
        const Index end = level_start[level + 1];
        for (Index k = level_start[level] + thread_number(); k < end; k += Index(gridDim.x) * BLOCK) work(row_at[k]);
        __syncthreads();
    }
}

// Row i of the factor is row order[i] of `diagonal`, and below of `rhs` and `out`.
KERNEL factorise_levels(int first, int count, const int* level_start, const int* row_at, const int* order,
                        const int* start, const int* column, const double* matrix, const double* diagonal,
                        double shift, double least, double* lower, double* inverse_pivot) {
    each_row(first, 1, count, level_start, row_at, [=](int i) {
        const double entry = diagonal[order[i]];
        triangular::factorise_row(i, start, column, matrix, entry * (1 + shift), entry * least, lower, inverse_pivot);
    });
}

// L work = rhs, given the rows of L.
KERNEL forward_levels(int first, int count, const int* level_start, const int* row_at, const int* order,
                      const int* start, const int* column, const double* entry, const double* rhs, double* work) {
    each_row(first, 1, count, level_start, row_at,
             [=](int i) { work[i] = triangular::less_row(rhs[order[i]], i, start, column, entry, work); });
}

// D L' out = work, given the rows of L'.
KERNEL backward_levels(int first, int count, const int* level_start, const int* row_at, const int* order,
                       const int* start, const int* column, const double* entry, const double* inverse_pivot,
                       double* work, double* out) {
    each_row(first + count - 1, -1, count, level_start, row_at, [=](int i) {
        out[order[i]] = work[i] = triangular::less_row(work[i] * inverse_pivot[i], i, start, column, entry, work);
    });
}
