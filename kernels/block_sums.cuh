// Running totals across a block, and across a grid in two launches: the first leaves each block's
// sum, and in the second each block adds up those of the blocks before it.
#pragma once
#include "common.cuh"

template <class T> struct Totals {
    T before, whole;  // the sum of the lower threads' values, and of all the block's
};

// Every thread must call it; `warp_totals` is shared, with a place for each warp.
template <class T> __device__ __forceinline__ Totals<T> block_totals(T value, T* warp_totals) {
    T through = value;
    for (int distance = 1; distance < WARP; distance *= 2) {
        const T lower = __shfl_up_sync(WHOLE_WARP, through, distance);
        if (lane_id() >= distance) through += lower;
    }
    if (lane_id() == WARP - 1) warp_totals[warp_id()] = through;
    __syncthreads();
    Totals<T> totals{through - value, 0};
    for (int warp = 0; warp < blockDim.x / WARP; ++warp) {
        if (warp < warp_id()) totals.before += warp_totals[warp];
        totals.whole += warp_totals[warp];
    }
    __syncthreads();
    return totals;
}

template <class T>
__device__ __forceinline__ void leave_block_sum(T value, T* block_sums, T* warp_totals) {
    const T whole = block_totals(value, warp_totals).whole;
    if (threadIdx.x == 0) block_sums[blockIdx.x] = whole;
}

// The sum of the values of all the lower threads along the grid's x.
template <class T>
__device__ __forceinline__ T total_before(T value, const T* block_sums, T* warp_totals) {
    T earlier = 0;
    for (u32 block = threadIdx.x; block < blockIdx.x; block += blockDim.x) earlier += block_sums[block];
    earlier = block_totals(earlier, warp_totals).whole;
    return earlier + block_totals(value, warp_totals).before;
}
