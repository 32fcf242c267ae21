// The band of a similar pair, by anti-diagonals in one block, as backends/bands.py describes it.
//
// Cell (i, j) lies on diagonal i + j, at place i of its row. Only each diagonal's range is written,
// and whatever lies outside it counts as 0. All threads keep the same ranges and take the same path.
#include "common.cuh"

constexpr int THREADS = 256;
constexpr int TRIMMED_EVERY = 16;  // diagonals
constexpr int PAIR = 1, DELETION = 2, INSERTION = 3;  // as `Move` has them
constexpr int LONGER_DELETION = 4, LONGER_INSERTION = 8;

// What `state` holds between two launches. The host reads these.
constexpr int DIAGONAL = 0, LEFT = 1, END_I = 2, END_J = 3, SAVED = 4, IS_OVER = 5;
constexpr int GAP = 6, FIRST_STEP = 7, RANGES = 8;
[[maybe_unused]] constexpr int STATE_SIZE = 12;

struct Range {
    int low, high;
    __device__ __forceinline__ u32 of(const u32* row, int i) const {
        return low <= i && i <= high ? row[i] : 0;
    }
};

__device__ __forceinline__ u32 after_paying(u32 left, u32 cost) { return max(left, cost) - cost; }

struct Band {
    const u32* costs;
    u32 open, extend;
    i64 skip, budget;
    bool x_is_free, y_is_free, is_local;
    const u8 *x, *y;
    Range last, before;  // of the last diagonal that was filled, and of the one before it
    u32 *cells, *earlier, *deletions, *insertions;  // of the last one, but for the `earlier` cells
    u32 *next_cells, *next_deletions;

    // The six rows take turns, and stand so after diagonal `d`.
    __device__ __forceinline__ void lay_out(u32* rows, i64 size, int d) {
        cells = rows + d % 3 * size, earlier = rows + (d + 2) % 3 * size;
        next_cells = rows + (d + 1) % 3 * size, insertions = rows + 5 * size;
        deletions = rows + (3 + d % 2) * size, next_deletions = rows + (4 - d % 2) * size;
    }

    // One of the four rows that a checkpoint holds.
    __device__ __forceinline__ u32* needed(int which) const {
        return which == 0 ? cells : which == 1 ? earlier : which == 2 ? deletions : insertions;
    }

    // What a path has left that leaves out all the letters before this diagonal.
    __device__ __forceinline__ i64 start(int d) const { return budget - skip * d; }

    // Fills a range of the next diagonal, and hands each place with its cell and move to `note`.
    template <class Note> __device__ __forceinline__ void fill(int d, Range range, Note note) {
        const u32 unspent = (u32)max(start(d), 0ll);
#pragma unroll 1
        for (int i = range.low + (int)threadIdx.x; i <= range.high; i += THREADS) {
            u32 paired = before.of(earlier, i - 1);
            if (paired) paired = after_paying(paired, costs[16 * x[i - 1] + y[d - i - 1]]);
            const u32 down = after_paying(last.of(cells, i - 1), open);
            const u32 across = after_paying(last.of(cells, i), open);
            const u32 deletion = max(down, after_paying(last.of(deletions, i - 1), extend));
            const u32 insertion = max(across, after_paying(last.of(insertions, i), extend));
            const bool may_start = is_local || (i == 0 && y_is_free) || (i == d && x_is_free);
            const u32 cell = max(max(paired, may_start ? unspent : 0), max(deletion, insertion));
            next_cells[i] = cell, next_deletions[i] = deletion, insertions[i] = insertion;
            note(i, cell, (cell == paired ? PAIR : cell == deletion ? DELETION : INSERTION)
                          + LONGER_DELETION * (deletion > down) + LONGER_INSERTION * (insertion > across));
        }
        u32 *spare_cells = earlier, *spare_deletions = deletions;
        earlier = cells, cells = next_cells, next_cells = spare_cells;
        deletions = next_deletions, next_deletions = spare_deletions;
        before = last, last = range;
        __syncthreads();
    }
};

// Goes on for about `work` cells. Every `interval` diagonals, unless that is 0, a checkpoint goes
// to `saved`, and its start there, its first place and its count to `marks`. If `saved` has too
// little `room`, the pass goes on without, and SAVED says what it would have needed.
extern "C" __global__ void __launch_bounds__(THREADS, 1) fill_band(
    const u32* __restrict__ pair_costs, u32 open, u32 extend, i64 skip, i64 budget,
    i32 x_is_free, i32 y_is_free, i32 is_local,
    const u8* __restrict__ x, i32 n, const u8* __restrict__ y, i32 m, u32* rows,
    i32 interval, i64* __restrict__ marks, u32* __restrict__ saved, i64* state, i64 work, i64 room)
{
    __shared__ u32 costs[256];
    __shared__ int lowest_alive, highest_alive, best_j;
    __shared__ u64 best_end;
    const Range last{(int)state[RANGES], (int)state[RANGES + 1]};
    const Range before{(int)state[RANGES + 2], (int)state[RANGES + 3]};
    Band band{costs, open, extend, skip, budget, x_is_free != 0, y_is_free != 0, is_local != 0,
              x, y, last, before};
    int d = (int)state[DIAGONAL], end_i = (int)state[END_I], end_j = (int)state[END_J];
    i64 most_left = state[LEFT], used = state[SAVED];
    costs[threadIdx.x] = pair_costs[threadIdx.x];
    band.lay_out(rows, n + 1ll, d);
    if (d == 0) band.before = Range{0, -1};
    if (threadIdx.x == 0) {
        best_end = 0, best_j = m;
        if (d == 0) band.cells[0] = (u32)budget, band.deletions[0] = band.insertions[0] = 0;
    }

    // Whether a cell can still pay for the way to the last one's diagonal.
    auto is_alive = [&](u32 cell, int diagonal, int i) {
        const i64 excess = (i64)n - m + diagonal - 2ll * i;  // of x's letters that are left
        const bool is_free = excess > 0 ? x_is_free : y_is_free;
        return cell > max(excess, -excess) * (is_free ? skip : (i64)extend);
    };
    bool is_over = false;
    while (!is_over && work > 0) {
        if (threadIdx.x == 0) lowest_alive = n + 1, highest_alive = -1;
        __syncthreads();
        Range own{n + 1, -1};
        for (int i = band.last.low + (int)threadIdx.x; i <= band.last.high; i += THREADS)
            if (is_alive(band.cells[i], d, i) || is_alive(band.before.of(band.earlier, i), d - 1, i))
                own = Range{min(own.low, i), i};
        if (own.high >= 0) atomicMin(&lowest_alive, own.low), atomicMax(&highest_alive, own.high);
        __syncthreads();
        Range range{lowest_alive, highest_alive};
        const i64 slack = x_is_free ? budget / skip - d + 1 : 0;
        if (slack > 1) {  // paths can still start, so far from the end's diagonal
            const i64 middle = (i64)n - m + d, least = max(d - m, 0), most = min(d, n);
            range.low = min(range.low, (int)min(max((middle - slack) >> 1, least), most));
            range.high = max(range.high, (int)min(max((middle + slack) >> 1, least), most));
        }
        if ((is_over = range.low > range.high)) break;

        if (interval && d % interval == 0) {
            const int count = range.high - range.low + 1;
            i64* mark = marks + 3ll * (d / interval);
            if (threadIdx.x == 0) mark[0] = used, mark[1] = range.low, mark[2] = count;
            for (int at = threadIdx.x; at < count && used + 4ll * count <= room; at += THREADS)
#pragma unroll
                for (int which = 0; which < 4; ++which)
                    saved[used + (i64)which * count + at] =
                        (which == 1 ? band.before : band.last).of(band.needed(which), range.low + at);
            used += 4ll * count;
            __syncthreads();
        }
#pragma unroll 1
        for (int turn = 0; turn < TRIMMED_EVERY && !is_over; ++turn) {
            is_over = ++d == n + m;
            range = Range{max(range.low, d - m), min(range.high + 1, n)};
            const i64 rest = skip * (n + m - d);
            band.fill(d, range, [&](int i, u32 cell, int) {
                if (rest >= budget) return;
                const bool may_end =
                    is_local || (d - i == m && x_is_free) || (i == n && (y_is_free || d - i == m));
                const i64 left = cell - rest;
                if (may_end && (left > most_left || (left == most_left && i < end_i)))
                    most_left = left, end_i = i, end_j = d - i;
            });
            work -= max(range.high - range.low, THREADS);
        }
    }

    // The best end of all the threads' has the most left, and of those it is the earliest.
    const u64 end = (u64)most_left << 32 | ~(u32)end_i;
    atomicMax(&best_end, end);
    __syncthreads();
    if (end == best_end) atomicMin(&best_j, end_j);
    __syncthreads();
    if (threadIdx.x) return;
    state[DIAGONAL] = d, state[SAVED] = used, state[IS_OVER] = is_over;
    state[LEFT] = (i64)(best_end >> 32), state[END_I] = ~(u32)best_end, state[END_J] = best_j;
    state[RANGES] = band.last.low, state[RANGES + 1] = band.last.high;
    state[RANGES + 2] = band.before.low, state[RANGES + 3] = band.before.high;
}

// Follows the path back for about `work` cells, and writes its steps before FIRST_STEP. From each
// checkpoint, only the triangle of cells that lead to the path is filled again.
extern "C" __global__ void __launch_bounds__(THREADS, 1) trace_band(
    const u32* __restrict__ pair_costs, u32 open, u32 extend, i64 skip, i64 budget,
    i32 x_is_free, i32 y_is_free, i32 is_local,
    const u8* __restrict__ x, i32 n, const u8* __restrict__ y, i32 m, u32* rows,
    i32 interval, const i64* __restrict__ marks, const u32* __restrict__ saved, i64* state, i64 work,
    u8* moves, u8* __restrict__ steps)
{
    __shared__ u32 costs[256];
    Band band{costs, open, extend, skip, budget, x_is_free != 0, y_is_free != 0, is_local != 0,
              x, y};
    int i = (int)state[END_I], j = (int)state[END_J], gap = (int)state[GAP], at = (int)state[FIRST_STEP];
    i64 left = state[LEFT];
    band.lay_out(rows, n + 1ll, 0);
    costs[threadIdx.x] = pair_costs[threadIdx.x];
    __syncthreads();

    auto starts_at = [&](int back) {
        return back >= min(i, j) || (is_local && !gap && left == band.start(i + j - 2 * back));
    };
    while (!starts_at(0) && work > 0) {
        // No path to a cell beats the one through a pair that costs nothing. Each lane tries one.
        const int lane = lane_id();
        const bool stops = gap || starts_at(lane) || costs[16 * x[i - 1 - lane] + y[j - 1 - lane]];
        const u32 others = __ballot_sync(WHOLE_WARP, stops);
        const int run = others ? __ffs(others) - 1 : WARP;
        if ((int)threadIdx.x < run) steps[at - 1 - lane] = 'M';
        i -= run, j -= run, at -= run, work -= THREADS;
        if (run) continue;

        const int first = (i + j - 1) / interval * interval, last_j = j;
        const i64* mark = marks + 3ll * (first / interval);
        const int low = (int)mark[1], count = (int)mark[2];
        band.last = band.before = Range{max(low, first - j - 1), min(low + count - 1, i)};
        for (int place = band.last.low + (int)threadIdx.x; place <= band.last.high; place += THREADS)
#pragma unroll
            for (int which = 0; which < 4; ++which)
                band.needed(which)[place] = saved[mark[0] + (i64)which * count + place - low];
        __syncthreads();
        auto move_at = [&](int d, int place) {
            return moves + (i64)(d - first - 1) * interval + place - max(d - last_j, 0);
        };
#pragma unroll 1
        for (int d = first + 1; d <= i + j; ++d)
            band.fill(d, Range{max(d - j, 0), min(i, d)},
                      [&](int place, u32, int move) { *move_at(d, place) = (u8)move; });
        work -= (i64)(i + j - first) * max(interval, THREADS);

        while (i + j > first && !starts_at(0)) {
            const int flags = *move_at(i + j, i), move = gap ? gap : flags & 3;
            const bool is_longer =
                move != PAIR && flags & (move == DELETION ? LONGER_DELETION : LONGER_INSERTION);
            left += move == PAIR ? costs[16 * x[i - 1] + y[j - 1]] : is_longer ? extend : open;
            if (--at, threadIdx.x == 0) steps[at] = move == PAIR ? 'M' : move == DELETION ? 'D' : 'I';
            i -= move != INSERTION, j -= move != DELETION, gap = is_longer ? move : 0;
        }
    }
    if (threadIdx.x) return;
    state[END_I] = i, state[END_J] = j, state[GAP] = gap, state[FIRST_STEP] = at;
    state[LEFT] = left, state[IS_OVER] = starts_at(0);
}
