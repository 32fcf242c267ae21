// Sorts a chunk's hits by start and strand matrix: a counting sort into buckets of eight starts,
// and then each hit's rank within its bucket.
#include "block_sums.cuh"

constexpr int THREADS = 256;
constexpr int PER_THREAD = 4;
constexpr int BUCKET_SHIFT = 32 + 3;

__device__ __forceinline__ u32 size_at(const u32* buckets, int count, int step) {
    const i64 bucket = thread_in_grid() * PER_THREAD + step;
    return bucket < count ? buckets[bucket] : 0;
}

extern "C" __global__ void __launch_bounds__(THREADS) sum_buckets(
    const u32* __restrict__ buckets, i32 count, u32* __restrict__ block_sums)
{
    __shared__ u32 warp_totals[THREADS / WARP];
    u32 sum = 0;
#pragma unroll
    for (int step = 0; step < PER_THREAD; ++step) sum += size_at(buckets, count, step);
    leave_block_sum(sum, block_sums, warp_totals);
}

// Turns each bucket's size into its start.
extern "C" __global__ void __launch_bounds__(THREADS) place_buckets(
    u32* buckets, i32 count, const u32* __restrict__ block_sums)
{
    __shared__ u32 warp_totals[THREADS / WARP];
    u32 sizes[PER_THREAD], sum = 0;
#pragma unroll
    for (int step = 0; step < PER_THREAD; ++step) sum += sizes[step] = size_at(buckets, count, step);
    u32 start = total_before(sum, block_sums, warp_totals);
#pragma unroll
    for (int step = 0; step < PER_THREAD; ++step) {
        if (const i64 bucket = thread_in_grid() * PER_THREAD + step; bucket < count) buckets[bucket] = start;
        start += sizes[step];
    }
}

// Leaves each bucket's end where its start was.
extern "C" __global__ void __launch_bounds__(THREADS) fill_buckets(
    const u64* __restrict__ keys, i32 count, u32* __restrict__ buckets, u64* __restrict__ grouped)
{
    const i64 hit = thread_in_grid();
    if (hit < count) grouped[atomicAdd(buckets + (keys[hit] >> BUCKET_SHIFT), 1u)] = keys[hit];
}

extern "C" __global__ void __launch_bounds__(THREADS) rank_hits(
    const u64* __restrict__ keys, const i64* __restrict__ sums, i32 count,
    const u32* __restrict__ bucket_ends, const u64* __restrict__ grouped,
    i32* __restrict__ starts, i32* __restrict__ matrices, i64* __restrict__ ordered_sums)
{
    const i64 hit = thread_in_grid();
    if (hit >= count) return;
    const u64 key = keys[hit];
    const u32 bucket = (u32)(key >> BUCKET_SHIFT);
    const u32 first = bucket ? bucket_ends[bucket - 1] : 0;
    u32 row = first;
    for (u32 other = first; other < bucket_ends[bucket]; ++other) row += grouped[other] < key;
    starts[row] = (i32)(key >> 32);
    matrices[row] = (i32)(u32)key;
    ordered_sums[row] = sums[hit];
}
