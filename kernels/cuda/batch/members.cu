// The kernels of a batch. They are a program of their own, which a single solve does not compile.
//
// Entry i of member k is at i * width + k, so neighbouring threads take neighbouring members. devices/batch/cuda.py
// appends one kernel for each shared pass, which calls sweep_members().
#include "../../shared/batch_factor.h"
#include "../common.cuh"

// Each member's indices are dealt to `slices` threads. Slice s leaves its share of total t in row t * slices + s.
template <class Totals, class Pass>
__device__ __forceinline__ void sweep_members(Index size, Index width, Index slices, double* shares, Pass pass) {
    const Index slice = thread_number() / width, member = thread_number() - slice * width;
    if (slice >= slices) return;
    Totals totals = {};
#pragma unroll 1
    for (Index i = slice; i < size; i += slices) pass(i * width, member, totals);
#pragma unroll
    for (int t = 0; t < Totals::sums + Totals::maxima; ++t)
        shares[(t * slices + slice) * width + member] = t < Totals::sums ? totals.sum[t] : totals.max[t - Totals::sums];
}

// One thread for each total of each member.
KERNEL combine_slices(Index width, Index slices, Index sums, Index count, const double* shares, double* totals) {
    const Index t = thread_number() / width, member = thread_number() - t * width;
    if (t >= count) return;
    double total = 0;
    for (Index s = 0; s < slices; ++s) {
        const double share = shares[(t * slices + s) * width + member];
        total = t < sums ? Add()(total, share) : Larger()(total, share);
    }
    totals[thread_number()] = total;
}

// One thread for each row of each member.
KERNEL multiply_members(Index width, Index rows, const int* start, const int* index, const double* value,
                        const double* x, double* out) {
    const Index i = thread_number() / width, member = thread_number() - i * width;
    if (i < rows) out[thread_number()] = batch::row_product({start, index, value}, i, x + member, width);
}

// The team of one member. A block's members take the same path through the factor, so they can share its barrier.
struct OneWarp {
    static constexpr int size = WARP;
    __device__ int rank() const { return threadIdx.x % WARP; }
    __device__ void wait() const { __syncthreads(); }
    __device__ double sum(double value) const { return reduce_lanes(value, WARP, Add()); }
};
static_assert(batch::LANES * WARP % BLOCK == 0, "a batch must fill its blocks");

// Each member's storage has the entries of its factor, its inverse pivots, and room for a solution.
__device__ __forceinline__ double* factor_of(double* storage, Index member, int size, const int* start) {
    return storage + member * (start[size] + 2 * Index(size));
}

KERNEL factorise_members(Index width, int size, const int* start, const int* row, const int* target,
                         const int* negative, const int* term_start, const int* term_index, const double* term_value,
                         const double* source, double shift, double floor, double* storage) {
    const Index member = thread_number() / WARP;
    double* entries = factor_of(storage, member, size, start);
    batch::factorise(OneWarp(), {size, start, row, target, negative}, {term_start, term_index, term_value},
                     source + member, width, shift, floor, entries, entries + start[size]);
}

KERNEL solve_members(Index width, int size, const int* start, const int* row, const int* order, double* storage,
                     const double* rhs, double* out) {
    const OneWarp team{};
    const Index member = thread_number() / WARP;
    double *entries = factor_of(storage, member, size, start), *inverse = entries + start[size], *x = inverse + size;
    for (int j = team.rank(); j < size; j += WARP) x[j] = rhs[order[j] * width + member];
    team.wait();
    batch::solve(team, {size, start, row, nullptr, nullptr}, entries, inverse, x);
    for (int j = team.rank(); j < size; j += WARP) out[order[j] * width + member] = x[j];
}
