// Reduces every window to its row's count or best, for one group of strand matrices per block.
//
// A warp walks along a span with all its threads at the same letter. Each thread has two strand
// matrices in the halves of one register, or one whose sums need 32 or 64 bits, so one row of a
// table, read with no bank conflict, adds three columns for the whole group. Nothing is written
// until the span ends, and then one atomic step joins it to its row.
//
// variants: BITS=16,32,64 REDUCTION=0,1,2
#include "common.cuh"

constexpr int THREADS = 256;
constexpr int WARPS = THREADS / WARP;
constexpr int TILE = 8;  // windows at a time
constexpr int COUNT = 0, BEST_SUM = 1;  // and 2 finds where the sums of a BEST_SUM pass are
constexpr int PARTS = BITS == 16 ? 2 : 1;
constexpr u64 SIGN = 1ull << 63;  // flipped, so that cleared memory is below every sum

#if BITS == 64
typedef u64 Word;
#else
typedef u32 Word;
#endif
constexpr int SHARED_WORDS = 40960 / sizeof(Word);

__device__ __forceinline__ Word part_of(Word sums, int part) {
    return PARTS == 1 ? sums : part ? sums >> 16 : sums & 0xffff;
}

// Adds one lookup to each window of a tile. The keys are bytes, read in aligned words.
__device__ __forceinline__ void add_rows(
    Word (&sums)[TILE], const Word* rows, const u32* keys, u32 at)
{
    const u32* words = keys + at / 4;
    const u32 from_at = 0x3210 + 0x1111 * (at % 4);
#pragma unroll
    for (int step = 0; step < TILE; ++step) {
        const u32 four_keys = __byte_perm(words[step / 4], words[step / 4 + 1], from_at);
        sums[step] += rows[__byte_perm(four_keys, 0, 0x4440 + step % 4) * WARP];
    }
}

extern "C" __global__ void __launch_bounds__(THREADS) reduce_windows(
    const u32* __restrict__ keys, i32 key_letters, i32 key_count,
    const i64* __restrict__ spans, i32 span_count,  // [span, start / stop / end / row]
    const u64* __restrict__ all_tables, const i64* __restrict__ group_bounds,
    const i64* __restrict__ members,  // [group, lane, matrix / width / limit / unit / offset]
    i64 matrix_count, u64* __restrict__ values, u32* __restrict__ starts)
{
    __shared__ Word first_tables[SHARED_WORDS];

    const int size = key_count * WARP;
    const Word* tables = (const Word*)all_tables + group_bounds[blockIdx.y] * size;
    const int lookups = (int)(group_bounds[blockIdx.y + 1] - group_bounds[blockIdx.y]);
    const int shared = min(lookups * size, SHARED_WORDS) / size;
    for (int at = threadIdx.x; at < shared * size; at += THREADS) first_tables[at] = tables[at];
    __syncthreads();

    const Word *near_rows = first_tables + lane_id(), *far_rows = tables + lane_id();
    const i64* facts = members + ((i64)blockIdx.y * WARP + lane_id()) * PARTS * 5;
    for (int span = blockIdx.x * WARPS + warp_id(); span < span_count; span += gridDim.x * WARPS) {
        const int start = (int)spans[4 * span], stop = (int)spans[4 * span + 1];
        Word top[PARTS], limit[PARTS];
        int place[PARTS], last[PARTS];
#pragma unroll
        for (int part = 0; part < PARTS; ++part) {
            top[part] = place[part] = 0;
            last[part] = min(stop, (int)(spans[4 * span + 2] - facts[5 * part + 1]) + 1);
            limit[part] = (Word)facts[5 * part + 2];
        }
        for (int at = start; at < stop; at += TILE) {
            Word sums[TILE] = {};
#pragma unroll 1
            for (int lookup = 0; lookup < shared; ++lookup)
                add_rows(sums, near_rows + lookup * size, keys, at + lookup * key_letters);
#pragma unroll 1
            for (int lookup = shared; lookup < lookups; ++lookup)
                add_rows(sums, far_rows + lookup * size, keys, at + lookup * key_letters);
#pragma unroll
            for (int step = 0; step < TILE; ++step) {
#pragma unroll
                for (int part = 0; part < PARTS; ++part) {
                    const Word sum = at + step < last[part] ? part_of(sums[step], part) : 0;
                    if (REDUCTION == COUNT) {
                        top[part] += sum > limit[part];
                    } else if (sum > top[part]) {
                        top[part] = sum;
                        place[part] = at + step;
                    }
                }
            }
        }
#pragma unroll
        for (int part = 0; part < PARTS; ++part) {
            const i64* member = facts + 5 * part;
            if (member[0] < 0 || top[part] == 0) continue;
            const i64 cell = spans[4 * span + 3] * matrix_count + member[0];
            const u64 sum = (u64)(member[4] + member[3] * (i64)top[part]) ^ SIGN;
            if (REDUCTION == COUNT) atomicAdd(values + cell, (u64)top[part]);
            else if (REDUCTION == BEST_SUM) atomicMax(values + cell, sum);
            else if (values[cell] == sum) atomicMax(starts + cell, ~(u32)place[part]);
        }
    }
}
