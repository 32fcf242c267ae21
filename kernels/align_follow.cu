// Reads the moves that align_tiles.cu has written, so that only a path comes back.
#include "common.cuh"

constexpr int THREADS = 32;
constexpr int START = 0, PAIR = 1, DELETION = 2, INSERTION = 3;  // as `Move` has them
constexpr int LONGER_DELETION = 4, LONGER_INSERTION = 8, GOAL = 16;
constexpr int CELLS = 256;  // for each thread of `find_goal`

// Raises `first` to the complement of the first cell's number that has the flag.
extern "C" __global__ void __launch_bounds__(THREADS) find_goal(
    const u8* __restrict__ moves, i64 count, u64* __restrict__ first)
{
    const i64 start = (i64)blockIdx.x * THREADS * CELLS;
    for (i64 at = start + threadIdx.x; at < min(start + THREADS * CELLS, count); at += THREADS) {
        if (moves[at] & GOAL) {
            atomicMax(first, ~(u64)at);
            return;
        }
    }
}

// One warp walks back from cell (i, j). Each lane looks one cell further up the diagonal, so a run
// of pairs takes one wait for memory. `end` gets i, j, the gap and the count of steps.
extern "C" __global__ void __launch_bounds__(THREADS) follow_moves(
    const u8* __restrict__ moves, i64 width, i32 i, i32 j, i32 gap,
    u8* __restrict__ steps, i64* __restrict__ end)
{
    const int lane = lane_id();
    int count = 0;
    while (i && j) {
        const int own = lane < min(i, j) ? moves[(i - 1 - lane) * width + j - 1 - lane] : START;
        const u32 others = __ballot_sync(WHOLE_WARP, gap || (own & 3) != PAIR);
        const int flags = __shfl_sync(WHOLE_WARP, own, 0), run = others ? __ffs(others) - 1 : WARP;
        if (lane < run) steps[count + lane] = 'M';
        i -= run, j -= run, count += run;
        if (run) continue;
        const int move = gap ? gap : flags & 3;
        if (move == START) break;
        if (lane == 0) steps[count] = move == DELETION ? 'D' : 'I';
        i -= move == DELETION, j -= move == INSERTION, ++count;
        gap = flags & (move == DELETION ? LONGER_DELETION : LONGER_INSERTION) ? move : 0;
    }
    if (lane == 0) end[0] = i, end[1] = j, end[2] = gap, end[3] = count;
}
