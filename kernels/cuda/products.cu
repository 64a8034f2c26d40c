// out = A x for A in compressed rows, with no atomics, so that every run gives the same bits.
//
// The host cuts very long rows into pieces and groups neighbouring short pieces into tiles of about equal work.
// A longer piece is a tile by itself. A block reads its tile's entries in storage order.
#include "common.cuh"
#include "passes.cu"

constexpr int TILE_CAPACITY = 1280;  // TILE + LONGEST_SHARING in matrix.py

// A piece that is a whole row goes to out[target], and any other to partial[~target].
__device__ __forceinline__ void store_piece(int target, double sum, double* partial, double* out) {
    if (target >= 0) out[target] = sum;
    else partial[~target] = sum;
}

// The whole block must call it. Afterwards each of its threads can read the tile's results.
__device__ __forceinline__ void multiply_tile(Index tile, const int* tile_start, const int* piece_start,
                                              const int* target, const int* column, const double* value,
                                              const double* x, double* partial, double* out) {
    __shared__ double terms[TILE_CAPACITY];
    const int first = tile_start[tile], pieces = tile_start[tile + 1] - first;
    const int base = piece_start[first], count = piece_start[first + pieces] - base;
    if (pieces == 1) {
        double sum = 0;
        for (int k = threadIdx.x; k < count; k += BLOCK) sum += value[base + k] * x[column[base + k]];
        sum = reduce_block(sum, Add());
        if (threadIdx.x == 0) store_piece(target[first], sum, partial, out);
    } else {
        for (int k = threadIdx.x; k < count; k += BLOCK) terms[k] = value[base + k] * x[column[base + k]];
        __syncthreads();
        int lanes = WARP;
        while (lanes > 1 && lanes * pieces > BLOCK) lanes /= 2;
        const int lane = threadIdx.x % lanes;
        for (int done = 0; done < pieces; done += BLOCK / lanes) {
            const int piece = done + threadIdx.x / lanes;
            double sum = 0;
            if (piece < pieces) {
                const int end = piece_start[first + piece + 1] - base;
                for (int k = piece_start[first + piece] - base + lane; k < end; k += lanes) sum += terms[k];
            }
            sum = reduce_lanes(sum, lanes, Add());
            if (piece < pieces && lane == 0) store_piece(target[first + piece], sum, partial, out);
        }
    }
    __syncthreads();  // the results are read next, and the next tile writes `terms` again
}

KERNEL multiply_tiles(const int* tile_start, const int* piece_start, const int* target, const int* column,
                      const double* value, const double* x, double* partial, double* out) {
    multiply_tile(blockIdx.x, tile_start, piece_start, target, column, value, x, partial, out);
}

// One warp for each row that was cut.
KERNEL join_pieces(Index count, const int* row, const int* partial_start, const double* partial, double* out) {
    const Index r = thread_number() / WARP;
    if (r >= count) return;  // whole warps leave, so the shuffles below are complete
    const int lane = threadIdx.x % WARP;
    double sum = 0;
    for (int k = partial_start[r] + lane; k < partial_start[r + 1]; k += WARP) sum += partial[k];
    sum = reduce_lanes(sum, WARP, Add());
    if (lane == 0) out[row[r]] = sum;
}

// The product, and a pass on each row as soon as its tile is done. No row may be cut, so pieces are rows.
// sources.py appends one kernel that calls it for each pass in AFTER_PRODUCT.
template <class Totals, class Pass>
__device__ __forceinline__ void multiply_and_sweep(Index tiles, const int* tile_start, const int* piece_start,
                                                   const int* target, const int* column, const double* value,
                                                   const double* x, double* product, double* shares, int* arrivals,
                                                   double* out, Pass pass) {
    Totals totals = {};
    for (Index tile = blockIdx.x; tile < tiles; tile += gridDim.x) {
        multiply_tile(tile, tile_start, piece_start, target, column, value, x, nullptr, product);
        const Index end = tile_start[tile + 1];
#pragma unroll 1
        for (Index i = Index(tile_start[tile]) + threadIdx.x; i < end; i += BLOCK) pass(i, totals);
    }
    combine_totals(totals, shares, arrivals, out);
}
