// Partial sums and trajectories. The grid's y is the column of the result.
#include "block_sums.cuh"

constexpr int THREADS = 256;
constexpr int PER_THREAD = 8;

__device__ __forceinline__ i64 thread_sum(const i64* values, const u8* keys, i64 length) {
    i64 sum = 0;
#pragma unroll
    for (int step = 0; step < PER_THREAD; ++step)
        if (const i64 at = thread_in_grid() * PER_THREAD + step; at < length) sum += values[keys[at]];
    return sum;
}

extern "C" __global__ void __launch_bounds__(THREADS) sum_blocks(
    const i64* __restrict__ values, i32 key_count, const u8* __restrict__ keys, i64 length,
    i64* __restrict__ block_sums)
{
    __shared__ i64 warp_totals[THREADS / WARP];
    const i64 sum = thread_sum(values + blockIdx.y * key_count, keys, length);
    leave_block_sum(sum, block_sums + blockIdx.y * gridDim.x, warp_totals);
}

extern "C" __global__ void __launch_bounds__(THREADS) running_sums(
    const i64* __restrict__ values, i32 key_count, const u8* __restrict__ keys, i64 length,
    const i64* __restrict__ block_sums, i64* __restrict__ sums)
{
    __shared__ i64 warp_totals[THREADS / WARP];
    values += blockIdx.y * key_count;
    i64 total = total_before(thread_sum(values, keys, length), block_sums + blockIdx.y * gridDim.x, warp_totals);
#pragma unroll
    for (int step = 0; step < PER_THREAD; ++step)
        if (const i64 at = thread_in_grid() * PER_THREAD + step; at < length)
            sums[blockIdx.y * length + at] = total += values[keys[at]];
}
