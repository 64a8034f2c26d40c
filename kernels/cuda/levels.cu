// Sparse triangular work, level by level: a row waits only for rows of earlier levels.
//
// A launch takes `count` levels. With several it must be one block, which orders them by its barrier; a wide
// level has a launch to itself. So no block ever waits for another. Each row has `lanes` threads: a warp, or
// a power of two below that where the rows are short.
#include "../shared/triangular.h"
#include "common.cuh"

// Level l has the rows row_at[level_start[l]] up to row_at[level_start[l + 1]]. All threads of a warp call
// `work` together, so that it may shuffle; those that are left without a row get -1.
template <class Work>
__device__ __forceinline__ void each_row(Index level, int step, Index count, int lanes, const int* level_start,
                                         const int* row_at, Work work) {
    const Index first_of_warp = thread_number() / WARP * (WARP / lanes), stride = Index(gridDim.x) * (BLOCK / lanes);
    const int place = threadIdx.x % WARP / lanes;
    for (; count > 0; --count, level += step) {
        const Index end = level_start[level + 1];
        for (Index k = level_start[level] + first_of_warp; k < end; k += stride)
            work(k + place < end ? row_at[k + place] : -1);
        __syncthreads();
    }
}

// (row i) x, in the first of the row's threads.
__device__ __forceinline__ double row_times(int i, int lanes, const int* start, const int* column,
                                            const double* entry, const double* x) {
    double sum = 0;
    if (i >= 0)
        for (Index q = Index(start[i]) + threadIdx.x % lanes; q < start[i + 1]; q += lanes) sum += entry[q] * x[column[q]];
    return reduce_lanes(sum, lanes, Add());
}

// As triangular::factorise_row, with a warp for each row. Row i of the factor is row order[i] of `diagonal`,
// and below of `rhs` and `out`. A bad pivot sets *fault.
KERNEL factorise_levels(Index first, Index count, const int* level_start, const int* row_at, const int* order,
                        const int* start, const int* column, const double* matrix, const double* diagonal,
                        double shift, double least, double* lower, double* inverse_pivot, int* fault) {
    const int lane = threadIdx.x % WARP;
    each_row(first, 1, count, WARP, level_start, row_at, [=](int i) {
        for (int q = start[i]; q < start[i + 1]; ++q) {
            const double share = triangular::overlap(start[i], q, lane, WARP, start, column, lower);
            const double overlap = reduce_lanes(share, WARP, Add());
            if (lane == 0) lower[q] = matrix[q] - overlap;
            __syncwarp();  // the other lanes read it for the next entry
        }
        const double share = triangular::divide_row(i, lane, WARP, start, column, inverse_pivot, lower);
        const double entry = diagonal[order[i]], pivot = entry * (1 + shift) - reduce_lanes(share, WARP, Add());
        if (lane > 0) return;
        inverse_pivot[i] = pivot > entry * least ? 1 / pivot : 0;
        if (inverse_pivot[i] == 0) *fault = 1;
    });
}

// L work = rhs, given the rows of L.
KERNEL forward_levels(Index first, Index count, const int* level_start, const int* row_at, const int* order,
                      Index lanes, const int* start, const int* column, const double* entry, const double* rhs,
                      double* work) {
    each_row(first, 1, count, int(lanes), level_start, row_at, [=](int i) {
        const double known = row_times(i, int(lanes), start, column, entry, work);
        if (i >= 0 && threadIdx.x % int(lanes) == 0) work[i] = rhs[order[i]] - known;
    });
}

// D L' out = work, given the rows of L'.
KERNEL backward_levels(Index first, Index count, const int* level_start, const int* row_at, const int* order,
                       Index lanes, const int* start, const int* column, const double* entry,
                       const double* inverse_pivot, double* work, double* out) {
    each_row(first + count - 1, -1, count, int(lanes), level_start, row_at, [=](int i) {
        const double known = row_times(i, int(lanes), start, column, entry, work);
        if (i >= 0 && threadIdx.x % int(lanes) == 0) out[order[i]] = work[i] = work[i] * inverse_pivot[i] - known;
    });
}
