// Partial sums and trajectories: a block walks along each column of the result.
#include "block_sums.cuh"

constexpr int THREADS = 256;
constexpr int PER_THREAD = 8;

extern "C" __global__ void __launch_bounds__(THREADS) running_sums(
    const i64* __restrict__ values, i32 key_count, const u8* __restrict__ keys, i64 length,
    i64* __restrict__ sums)
{
    __shared__ i64 warp_totals[THREADS / WARP];
    const i64* column_values = values + blockIdx.x * key_count;
    i64 carry = 0;
    for (i64 round = 0; round < length; round += THREADS * PER_THREAD) {
        const i64 first = round + threadIdx.x * PER_THREAD, stop = min(first + PER_THREAD, length);
        i64 thread_sum = 0;
        for (i64 at = first; at < stop; ++at) thread_sum += column_values[keys[at]];
        i64 total = total_before(thread_sum, carry, warp_totals);
        for (i64 at = first; at < stop; ++at)
            sums[blockIdx.x * length + at] = total += column_values[keys[at]];
    }
}
