// out = A x for A in compressed rows, with no atomics, so that every run gives the same bits.
//
// The host cuts long rows into pieces and groups neighbouring pieces into tiles of about equal work.
// A block reads its tile's entries in storage order, whatever the lengths of the rows.
#include "common.cuh"

constexpr int TILE_CAPACITY = 1280;  // TILE + LONGEST_PIECE in matrix.py

// A piece that is a whole row goes to out[target], and any other to partial[~target].
KERNEL multiply_tiles(const int* tile_start, const int* piece_start, const int* target, const int* column,
                      const double* value, const double* x, double* partial, double* out) {
    __shared__ double terms[TILE_CAPACITY];
    const int first = tile_start[blockIdx.x], pieces = tile_start[blockIdx.x + 1] - first;
    const int base = piece_start[first], count = piece_start[first + pieces] - base;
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
        if (piece < pieces && lane == 0) {
            const int place = target[first + piece];
            if (place >= 0) out[place] = sum;
            else partial[~place] = sum;
        }
    }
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
