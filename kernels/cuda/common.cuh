// Thread numbering and reductions in a fixed order. No system headers: NVRTC has none.
#pragma once

using Index = long long;

constexpr int WARP = 32;
constexpr int BLOCK = 256;  // every launch has this many threads a block: see BLOCK in sources.py

// Told that two resident blocks are enough, the compiler does not spill registers to make room for more.
#define KERNEL extern "C" __global__ void __launch_bounds__(BLOCK, 2)

__device__ __forceinline__ Index thread_number() { return Index(blockIdx.x) * BLOCK + threadIdx.x; }

struct Add {
    __device__ double operator()(double a, double b) const { return a + b; }
};

struct Larger {  // keeps a NaN, which fmax would hide
    __device__ double operator()(double a, double b) const { return b > a || b != b ? b : a; }
};

// Combines each group of `lanes` neighbours (a power of two, up to WARP) into its first thread.
// The whole warp must call it.
template <class Combine>
__device__ __forceinline__ double reduce_lanes(double value, int lanes, Combine combine) {
    for (int distance = lanes / 2; distance > 0; distance /= 2)
        value = combine(value, __shfl_down_sync(0xffffffffu, value, distance));
    return value;
}

// Combines the block's values into thread 0. The whole block must call it.
template <class Combine>
__device__ __forceinline__ double reduce_block(double value, Combine combine) {
    __shared__ double of_warp[BLOCK / WARP];
    value = reduce_lanes(value, WARP, combine);
    if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = value;
    __syncthreads();
    if (threadIdx.x == 0)
        for (int warp = 1; warp < BLOCK / WARP; ++warp) value = combine(value, of_warp[warp]);
    __syncthreads();  // the next call writes of_warp again
    return value;
}
