// Aligns many short pairs, a thread for each, and traces them back and spells their CIGARs.
//
// The pairs of a warp are of about one size, and their rows and moves are interleaved, so that the
// warp reads and writes whole lines of memory.
//
// variants: TRACED=0,1
#include "common.cuh"

constexpr int THREADS = 128;
constexpr int START = 0, PAIR = 1, DELETION = 2, INSERTION = 3;  // as `Move` has them
constexpr int LONGER_DELETION = 4, LONGER_INSERTION = 8;

extern "C" __global__ void __launch_bounds__(THREADS) align_pairs(
    const i32* __restrict__ scores, i32 open, i32 extend, i32 free_x, i32 free_y, i32 is_local,
    i64 count, const u8* __restrict__ xs, const u8* __restrict__ ys,
    const i64* __restrict__ pairs,  // [pair, x's start / x's length / y's start / y's length]
    const i64* __restrict__ warps,  // [warp, its rows' start / its moves' start / its widest y]
    i32* __restrict__ all_rows, u8* __restrict__ all_moves,
    const i32* __restrict__ pair_kinds, u64* __restrict__ spelled, u8* __restrict__ cigars,
    i32* __restrict__ results)  // [the columns of `AlignedPairs` / the CIGAR's start, pair]
{
    __shared__ int table[256];
    for (int at = threadIdx.x; at < 256; at += THREADS) table[at] = scores[at];
    __syncthreads();
    const i64 pair = thread_in_grid();
    if (pair >= count) return;
    const u8 *x = xs + pairs[4 * pair], *y = ys + pairs[4 * pair + 2];
    const int n = (int)pairs[4 * pair + 1], m = (int)pairs[4 * pair + 3];
    const i64* warp = warps + 3 * (pair / WARP);
    i32* row = all_rows + warp[0] + lane_id();  // [j, the cell / its deletion, lane]
    u8* moves = all_moves + (TRACED ? warp[1] + lane_id() : 0);
    const i64 width = warp[2];
    const int lanes = (int)min(count, (i64)WARP);

    auto edge = [&](int letters, bool is_free) {
        return is_free || !letters ? 0 : -open - (letters - 1) * extend;
    };
    for (int j = 0; j < m; ++j) {
        row[2 * j * lanes] = edge(j + 1, free_y);
        row[(2 * j + 1) * lanes] = edge(j + 1, free_y) - open;
    }
    int best = edge(m, free_y), end_i = 0, end_j = m;
    for (int i = 1; i <= n; ++i) {
        const int* pair_scores = table + 16 * x[i - 1];
        int diagonal = edge(i - 1, free_x), cell = edge(i, free_x), insertion = cell - open;
        const bool any_may_end = is_local || (free_y && i == n);
        for (int j = 1; j <= m; ++j) {
            const int above = row[(2 * j - 2) * lanes], paired = diagonal + pair_scores[y[j - 1]];
            const int deletion = max(above - open, row[(2 * j - 1) * lanes] - extend);
            insertion = max(cell - open, insertion - extend);
            const int flags = (deletion > above - open) * LONGER_DELETION
                            + (insertion > cell - open) * LONGER_INSERTION;
            cell = max(max(paired, deletion), is_local ? max(insertion, 0) : insertion);
            if (TRACED) {
                const int move = is_local && cell == 0 ? START : cell == paired ? PAIR
                               : cell == deletion ? DELETION : INSERTION;
                moves[((i - 1) * width + j - 1) * lanes] = (u8)(move + flags);
            }
            row[(2 * j - 2) * lanes] = cell;
            row[(2 * j - 1) * lanes] = deletion;
            diagonal = above;
            if ((any_may_end || j == m) && (cell > best || !free_x)) {
                best = cell;
                end_i = i;
                end_j = j;
            }
        }
    }
    results[pair] = best;
    if (!TRACED) return;

    // The first walk counts, and the second writes the CIGAR backwards into the room that it took.
    i64 at = 0;
#pragma unroll 1
    for (int walk = 0; walk < 2; ++walk) {
        int i = end_i, j = end_j, gap = 0, run = 0, columns = 0, certain = 0, kinds[4] = {};
        u8 last = 0;
        while (true) {
            const int flags = i && j ? moves[((i - 1) * width + j - 1) * lanes] : 0;
            const int move = i && j ? (gap ? gap : flags & 3)
                           : j && !free_y ? INSERTION : i && !free_x ? DELETION : START;
            const u8 letter = move == START ? 0 : move == DELETION ? 'D' : move == INSERTION ? 'I'
                            : x[i - 1] == y[j - 1] ? '=' : 'X';
            if (letter != last && run) {
                if (--at, walk) cigars[at] = last;
                for (; run; run /= 10)
                    if (--at, walk) cigars[at] = (u8)('0' + run % 10);
            }
            if (move == START) break;
            if (move == PAIR) {
                certain += letter == '=' && x[i - 1] < 4;
#pragma unroll
                for (int kind = 0; kind < 4; ++kind)
                    kinds[kind] += pair_kinds[64 * x[i - 1] + 4 * y[j - 1] + kind];
            }
            last = letter, ++run, ++columns;
            i -= move != INSERTION;
            j -= move != DELETION;
            const int longer = move == DELETION ? LONGER_DELETION : LONGER_INSERTION;
            gap = move != PAIR && (flags & longer) ? move : 0;
        }
        if (walk) break;
        const i64 start = (i64)atomicAdd(spelled, (u64)-at);
        at = start - at;
        const int values[] = {columns ? i : 0, columns ? j : 0, columns ? end_i : 0,
                              columns ? end_j : 0, columns, certain,
                              kinds[0], kinds[1], kinds[2], kinds[3], columns ? (int)start : 0};
#pragma unroll
        for (int column = 0; column < 11; ++column) results[(column + 1) * count + pair] = values[column];
    }
}
