// DIALIGN's fill, as a wavefront of tiles and, within a tile, of cells: a thread has a row.
// A fragment looks back along its diagonal only, so each diagonal keeps its last scores in a ring.
#include "common.cuh"

constexpr int THREADS = 128;
constexpr int WIDTH = 128;

// Fills the block of cells after row `top` and column `left`, up to row n and column m. `ring` is
// [i modulo (longest + 1), i - j + m - top]; `corners` gets (i, j, score, length).
extern "C" __global__ void __launch_bounds__(THREADS) chain_tiles(
    const u8* __restrict__ pair_dots, const u8* __restrict__ x, i32 n, const u8* __restrict__ y,
    i32 m, i32 top, i32 left, const i64* __restrict__ weights, const i32* __restrict__ too_few,
    i32 longest, i64* ring, u64* found, i64 capacity, i64* corners, i32 wave, i32 first_row)
{
    __shared__ u8 dots_of[256];
    for (int at = threadIdx.x; at < 256; at += THREADS) dots_of[at] = pair_dots[at];
    const int a = first_row + blockIdx.x, i = top + a * THREADS + threadIdx.x + 1;
    const int j0 = left + (wave - a) * WIDTH, width = min(m - j0, WIDTH);
    const int steps = width + min(n - top - a * THREADS, THREADS) - 1, row_slot = i % (longest + 1);
    const i64 diagonals = n - top + m - left + 1;
    auto score_at = [&](int back, int j) {
        const int slot = row_slot - back + (back > row_slot ? longest + 1 : 0);
        return i > back && j > 0 ? ring[slot * diagonals + i - back - j + m - top] : 0;
    };

#pragma unroll 1
    for (int step = 0; step < steps; ++step) {
        __syncthreads();
        const int j = j0 + 1 + step - (int)threadIdx.x;
        i64 best = 0, without = 0;
        int best_length = 0;
        if (i <= n && j > j0 && j <= j0 + width) {
            int dots = 0;
#pragma unroll 4
            for (int length = 1; length <= min(min(i, j), longest); ++length) {
                dots += dots_of[16 * x[i - length] + y[j - length]];
                if (dots <= too_few[length]) continue;
                const i64 total = weights[(i64)length * (longest + 1) + dots / 144]
                                  + score_at(length, j - length);
                if (total >= best) best = total, best_length = length;
            }
            without = max(score_at(0, j - 1), score_at(1, j));
            ring[row_slot * diagonals + i - j + m - top] = max(best, without);
        }
        const u64 slot = warp_append(best > without, found);
        if (best > without && slot < (u64)capacity) {
            i64* corner = corners + 4 * slot;
            corner[0] = i, corner[1] = j, corner[2] = best, corner[3] = best_length;
        }
    }
}
