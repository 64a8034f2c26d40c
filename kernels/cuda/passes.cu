// Runs the fused passes. sources.py appends one kernel for each pass of the headers, which calls sweep().
#include "../shared/passes.h"
#include "../shared/pdhg.h"
#include "common.cuh"

template <class Combine>
__device__ __forceinline__ double reduce_shares(const volatile double* shares, Combine combine) {
    double total = 0;
    for (unsigned b = threadIdx.x; b < gridDim.x; b += BLOCK) total = combine(total, shares[b]);
    return reduce_block(total, combine);
}

// The block that arrives last combines the shares of all blocks. It takes them in the order of the blocks,
// so the bits do not depend on which block that is. No block waits for another.
__device__ __forceinline__ void combine_shares(int sums, int count, const double* shares, int* arrivals,
                                               double* out) {
    __shared__ bool is_last;
    if (threadIdx.x == 0) {
        __threadfence();  // this thread's shares become visible before its arrival does
        is_last = atomicAdd(arrivals, 1) + 1 == int(gridDim.x);
        __threadfence();
    }
    __syncthreads();
    if (!is_last) return;
#pragma unroll 1
    for (int t = 0; t < count; ++t) {
        const double* of_total = shares + t * gridDim.x;
        const double total = t < sums ? reduce_shares(of_total, Add()) : reduce_shares(of_total, Larger());
        if (threadIdx.x == 0) out[t] = total;
    }
    if (threadIdx.x == 0) *arrivals = 0;  // for the next launch
}

// Combines the totals of all threads into `out`: the sums first, then the maxima. Every thread must call it.
// Block b's share of total t passes through shares[t * gridDim.x + b].
template <class Totals>
__device__ __forceinline__ void combine_totals(const Totals& totals, double* shares, int* arrivals, double* out) {
    constexpr int count = Totals::sums + Totals::maxima;
    if constexpr (count > 0) {
#pragma unroll
        for (int t = 0; t < count; ++t) {
            const double share = t < Totals::sums ? reduce_block(totals.sum[t], Add())
                                                  : reduce_block(totals.max[t - Totals::sums], Larger());
            if (threadIdx.x == 0) shares[t * gridDim.x + blockIdx.x] = share;
        }
        combine_shares(Totals::sums, count, shares, arrivals, out);
    }
}

template <class Totals, class Pass>
__device__ __forceinline__ void sweep(Index size, double* shares, int* arrivals, double* out, Pass pass) {
    Totals totals = {};
    for (Index i = thread_number(); i < size; i += Index(gridDim.x) * BLOCK) pass(i, totals);
    combine_totals(totals, shares, arrivals, out);
}
