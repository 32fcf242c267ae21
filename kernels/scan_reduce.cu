// Reduces every window to its row's count or best, for one group of strand matrices per block.
//
// A warp walks along a span with all its threads at the same letter. Each thread has two strand
// matrices in the halves of one register, or one whose sums need 32 or 64 bits, so one row of a
// table, read with no bank conflict, adds three columns for the whole group. One instruction turns
// a key into its row's address, which then serves two lookups. Windows are looked at one by one only
// in a tile whose highest sum matters. Nothing is written until the span ends, and then one atomic
// step joins it to its row.
//
// variants: BITS=16,32,64 REDUCTION=0,1,2
#include "common.cuh"

constexpr int THREADS = 256;
constexpr int WARPS = THREADS / WARP;
constexpr int TILE = 32;  // windows at a time
constexpr int COUNT = 0, BEST_WINDOW = 2;  // and 1 is the best sum alone, as `Reduction` has them
constexpr int PARTS = BITS == 16 ? 2 : 1;
constexpr int BASES_PER_KEY = 3, BASE_KEYS = 64;
constexpr u64 SIGN = 1ull << 63;  // flipped, so that cleared memory is below every sum

#if BITS == 64
typedef u64 Word;
#else
typedef u32 Word;
#endif
constexpr int SHARED_WORDS = 49152 / sizeof(Word);

#ifdef __CUDACC__  // the harness has its own
// NVRTC 12.0 declares `__dp4a`, but cannot link it.
__device__ __forceinline__ u32 dot_of_bytes(u32 a, u32 b, u32 sum) {
    asm("dp4a.u32.u32 %0, %1, %2, %3;" : "=r"(sum) : "r"(a), "r"(b), "r"(sum));
    return sum;
}
#endif

__device__ __forceinline__ Word part_of(Word sums, int part) {
    return PARTS == 1 ? sums : part ? sums >> 16 : sums & 0xffff;
}

// Adds lookups to each window of a tile; several must be of bases. The keys are bytes, read in
// aligned words. `first` is the index in `tables` of this lane's entry for key 0.
template <int LOOKUPS> __device__ __forceinline__ void add_rows(
    Word (&sums)[TILE], const Word* tables, u32 first, const u32* keys, u32 at)
{
    const u32* words = keys + at / 4;
    const u32 from_at = 0x3210 + 0x1111 * (at % 4);
#pragma unroll
    for (int step = 0; step < TILE + BASES_PER_KEY * (LOOKUPS - 1); ++step) {
        const u32 four_keys = __byte_perm(words[step / 4], words[step / 4 + 1], from_at);
        const u32 bytes = dot_of_bytes(four_keys, 4u * WARP << 8 * (step % 4), 4 * first) * (sizeof(Word) / 4);
        const Word* row = (const Word*)((const char*)tables + bytes);
#pragma unroll
        for (int lookup = 0; lookup < LOOKUPS; ++lookup)
            if (const int window = step - BASES_PER_KEY * lookup; window >= 0 && window < TILE)
                sums[window] += row[lookup * BASE_KEYS * WARP];
    }
}

// With the low half shifted up, a maximum of whole words is that of one half.
__device__ __forceinline__ Word highest(const Word (&sums)[TILE], int part) {
    Word peak = 0;
#pragma unroll
    for (int step = 0; step < TILE; ++step) peak = max(peak, sums[step] << 16 * (PARTS - 1 - part));
    return peak >> 16 * (PARTS - 1);
}

// For BEST_WINDOW, each span also leaves its own best and its place, as [span, matrix].
extern "C" __global__ void __launch_bounds__(THREADS, BITS == 64 ? 1 : 2) reduce_windows(
    const u32* __restrict__ keys, i32 key_letters, i32 key_count,
    const i64* __restrict__ spans, i32 span_count,  // [span, start / stop / end / row]
    const u64* __restrict__ all_tables, const i64* __restrict__ group_bounds,
    const i64* __restrict__ members,  // [group, lane, matrix / width / limit / unit / offset]
    i64 matrix_count, u64* __restrict__ values,
    u64* __restrict__ span_sums, u32* __restrict__ span_places)
{
    __shared__ Word first_tables[SHARED_WORDS];

    const int size = key_count * WARP;
    const Word* tables = (const Word*)all_tables + group_bounds[blockIdx.y] * size;
    const int lookups = (int)(group_bounds[blockIdx.y + 1] - group_bounds[blockIdx.y]);
    const int shared = min(lookups * size, SHARED_WORDS) / size;
    const int in_twos = key_letters == BASES_PER_KEY ? shared / 2 * 2 : 0;
    for (int at = threadIdx.x; at < shared * size; at += THREADS) first_tables[at] = tables[at];
    __syncthreads();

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
            int lookup = 0;
#pragma unroll 1
            for (; lookup < in_twos; lookup += 2)
                add_rows<2>(sums, first_tables, lookup * size + lane_id(), keys, at + lookup * key_letters);
#pragma unroll 1
            for (; lookup < shared; ++lookup)
                add_rows<1>(sums, first_tables, lookup * size + lane_id(), keys, at + lookup * key_letters);
#pragma unroll 1
            for (; lookup < lookups; ++lookup)
                add_rows<1>(sums, tables, lookup * size + lane_id(), keys, at + lookup * key_letters);
#pragma unroll
            for (int part = 0; part < PARTS; ++part) {
                if (at + TILE > last[part]) {
#pragma unroll
                    for (int step = 0; step < TILE; ++step)
                        if (at + step >= last[part]) sums[step] &= PARTS == 1 ? 0 : 0xffff0000u >> 16 * part;
                }
                const Word peak = highest(sums, part);
                if (peak <= (REDUCTION == COUNT ? limit[part] : top[part])) continue;
                if (REDUCTION != COUNT) top[part] = peak;
#pragma unroll
                for (int step = TILE - 1; step >= 0; --step) {
                    if (REDUCTION == COUNT) top[part] += part_of(sums[step], part) > limit[part];
                    if (REDUCTION == BEST_WINDOW && part_of(sums[step], part) == peak) place[part] = at + step;
                }
            }
        }
#pragma unroll
        for (int part = 0; part < PARTS; ++part) {
            const i64* member = facts + 5 * part;
            if (member[0] < 0) continue;
            const u64 sum = top[part] ? (u64)(member[4] + member[3] * (i64)top[part]) ^ SIGN : 0;
            if (REDUCTION == BEST_WINDOW) {
                span_sums[span * matrix_count + member[0]] = sum;
                span_places[span * matrix_count + member[0]] = place[part];
            }
            if (top[part] == 0) continue;
            u64* value = values + spans[4 * span + 3] * matrix_count + member[0];
            if (REDUCTION == COUNT) atomicAdd(value, (u64)top[part]);
            else atomicMax(value, sum);
        }
    }
}
