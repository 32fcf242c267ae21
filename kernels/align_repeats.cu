// The repeat modes. A row's first cell needs the whole row before, so one block goes row by row.
// Each thread has a run of columns; a prefix maximum carries insertions from run to run.
#include "common.cuh"

constexpr int THREADS = 256;
constexpr int WARPS = THREADS / WARP;
constexpr i64 NO_SCORE = -(1ll << 62);

// Column j of the matrix is at (j % run) * THREADS + j / run, so that a warp's reads lie together.
// `totals` and `ends` start at the row before the first one here.
extern "C" __global__ void __launch_bounds__(THREADS) repeat_rows(
    const i32* __restrict__ scores, i64 open, i64 extend, i64 threshold, i32 to_end,
    const u8* __restrict__ x, i32 rows, const u8* __restrict__ y, i32 m,
    i64* cells, i64* deletions, i64* totals, i64* ends)
{
    __shared__ i64 last_cells[THREADS], warp_openings[WARPS], warp_bests[WARPS];
    __shared__ i32 warp_ends[WARPS];
    const int run = (m + THREADS - 1) / THREADS, first = threadIdx.x * run;
    const int count = max(min(m - first, run), 0);
    i64 total_above = totals[0], total = totals[1];
    last_cells[threadIdx.x] = cells[(i64)(run - 1) * THREADS + threadIdx.x];
    __syncthreads();

    for (int i = 0; i < rows; ++i) {
        const i32* pairs = scores + 16 * x[i];
        i64 diagonal = threadIdx.x ? last_cells[threadIdx.x - 1] : total_above;
        // The most that a cell of this run offers to an insertion, as seen from column 0.
        i64 opening = NO_SCORE;
#pragma unroll 1
        for (int step = 0; step < count; ++step) {
            const i64 at = (i64)step * THREADS + threadIdx.x, up = cells[at];
            deletions[at] = max(up - open, deletions[at] - extend);
            const i64 paired = diagonal + pairs[y[first + step]];
            cells[at] = max(max(paired, deletions[at]), to_end ? NO_SCORE : total);
            opening = max(opening, cells[at] + (first + step + 1) * extend);
            diagonal = up;
        }
        for (int distance = 1; distance < WARP; distance *= 2)
            opening = max(opening, __shfl_up_sync(WHOLE_WARP, opening, distance));
        if (lane_id() == WARP - 1) warp_openings[warp_id()] = opening;
        opening = __shfl_up_sync(WHOLE_WARP, opening, 1);
        opening = lane_id() ? max(opening, total) : total;
        __syncthreads();
        for (int warp = 0; warp < warp_id(); ++warp) opening = max(opening, warp_openings[warp]);

        i64 best = NO_SCORE, cell = 0;
        int end = 0;
#pragma unroll 1
        for (int step = 0; step < count; ++step) {
            const i64 at = (i64)step * THREADS + threadIdx.x;
            const int j = first + step + 1;
            cells[at] = cell = max(cells[at], opening - open - (j - 1) * extend);
            opening = max(opening, cell + j * extend);
            if (to_end ? j == m : cell > best) best = cell, end = j;
        }
        last_cells[threadIdx.x] = cell;
        for (int distance = 1; distance < WARP; distance *= 2) {
            const i64 other = __shfl_up_sync(WHOLE_WARP, best, distance);
            const int other_end = __shfl_up_sync(WHOLE_WARP, end, distance);
            if (other >= best) best = other, end = other_end;
        }
        if (lane_id() == WARP - 1) warp_bests[warp_id()] = best, warp_ends[warp_id()] = end;
        __syncthreads();
        best = NO_SCORE;
        for (int warp = 0; warp < WARPS; ++warp)
            if (warp_bests[warp] > best) best = warp_bests[warp], end = warp_ends[warp];
        total_above = total;
        total = max(total, best - threshold);
        if (threadIdx.x == 0) totals[i + 2] = total, ends[i + 1] = end;
    }
}
