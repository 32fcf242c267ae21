// Running totals across a block.
#pragma once
#include "common.cuh"

// The sum of the lower threads' values plus `carry`, to which the whole block's sum is then added.
// Every thread must call it; `warp_totals` is shared, with a place for each warp.
template <class T> __device__ __forceinline__ T total_before(T value, T& carry, T* warp_totals) {
    T through = value;
    for (int distance = 1; distance < WARP; distance *= 2) {
        const T lower = __shfl_up_sync(WHOLE_WARP, through, distance);
        if (lane_id() >= distance) through += lower;
    }
    if (lane_id() == WARP - 1) warp_totals[warp_id()] = through;
    __syncthreads();
    T before = carry + through - value;
    for (int warp = 0; warp < blockDim.x / WARP; ++warp) {
        if (warp < warp_id()) before += warp_totals[warp];
        carry += warp_totals[warp];
    }
    __syncthreads();
    return before;
}
