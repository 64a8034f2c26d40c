// Runs the fused passes. sources.py appends one kernel for each pass of the headers, which calls sweep().
#include "../shared/passes.h"
#include "../shared/pdhg.h"
#include "common.cuh"

// The next three functions are not inlined, so that they are compiled once and not for each pass.

// Combines the block's values into thread 0, by their sum or else their maximum. The whole block must call it.
__device__ __noinline__ double reduce_total(double value, bool is_sum) {
    return is_sum ? reduce_block(value, Add()) : reduce_block(value, Larger());
}

__device__ __noinline__ void store_share(double value, bool is_sum, int t, double* shares) {
    const double share = reduce_total(value, is_sum);
    if (threadIdx.x == 0) shares[t * gridDim.x + blockIdx.x] = share;
}

// The block that arrives last combines the shares of all blocks. It takes them in the order of the blocks,
// so the bits do not depend on which block that is. No block waits for another.
__device__ __noinline__ void combine_shares(int sums, int count, const volatile double* shares, int* arrivals,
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
        double total = 0;
        for (unsigned b = threadIdx.x; b < gridDim.x; b += BLOCK) {
            const double share = shares[t * gridDim.x + b];
            total = t < sums ? Add()(total, share) : Larger()(total, share);
        }
        total = reduce_total(total, t < sums);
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
        for (int t = 0; t < Totals::sums; ++t) store_share(totals.sum[t], true, t, shares);
#pragma unroll
        for (int t = 0; t < Totals::maxima; ++t) store_share(totals.max[t], false, Totals::sums + t, shares);
        combine_shares(Totals::sums, count, shares, arrivals, out);
    }
}

template <class Totals, class Pass>
__device__ __forceinline__ void sweep(Index size, double* shares, int* arrivals, double* out, Pass pass) {
    Totals totals = {};
#pragma unroll 1
    for (Index i = thread_number(); i < size; i += Index(gridDim.x) * BLOCK) pass(i, totals);
    combine_totals(totals, shares, arrivals, out);
}
