// Runs the fused passes. sources.py appends one kernel for each pass of the header, which calls sweep().
#include "../shared/passes.h"
#include "common.cuh"

// Leaves block b's share of total t in shares[t * gridDim.x + b]: the sums first, then the maxima.
template <class Totals, class Pass>
__device__ __forceinline__ void sweep(Index size, double* shares, Pass pass) {
    Totals totals = {};
    for (Index i = thread_number(); i < size; i += Index(gridDim.x) * BLOCK) pass(i, totals);
#pragma unroll
    for (int t = 0; t < Totals::sums; ++t) {
        const double sum = reduce_block(totals.sum[t], Add());
        if (threadIdx.x == 0) shares[t * gridDim.x + blockIdx.x] = sum;
    }
#pragma unroll
    for (int t = 0; t < Totals::maxima; ++t) {
        const double maximum = reduce_block(totals.max[t], Larger());
        if (threadIdx.x == 0) shares[(Totals::sums + t) * gridDim.x + blockIdx.x] = maximum;
    }
}

template <class Combine>
__device__ __forceinline__ double reduce_shares(Index count, const double* shares, Combine combine) {
    double total = 0;
    for (Index b = threadIdx.x; b < count; b += BLOCK) total = combine(total, shares[b]);
    return reduce_block(total, combine);
}

// One block for each total of a sweep that ran on `blocks` blocks.
KERNEL combine_shares(Index blocks, Index sums, const double* shares, double* totals) {
    const double* mine = shares + blockIdx.x * blocks;
    const double total =
        blockIdx.x < sums ? reduce_shares(blocks, mine, Add()) : reduce_shares(blocks, mine, Larger());
    if (threadIdx.x == 0) totals[blockIdx.x] = total;
}
