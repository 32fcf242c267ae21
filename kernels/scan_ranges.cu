// Finds the best window in each range of one motif's windows, such as those over a variant.
//
// A warp takes a range. Its threads score a window and strand each, and then vote by shuffles.
#include "common.cuh"

constexpr int THREADS = 256;
constexpr int LETTERS = 16;  // a higher code bars its windows
constexpr i64 NO_WINDOW = -0x7fffffffffffffffll - 1;

extern "C" __global__ void __launch_bounds__(THREADS) best_in_ranges(
    const u8* __restrict__ codes, const i64* __restrict__ cells, i64 columns,
    const i64* __restrict__ bounds, i32 strands, i64 range_count,
    const i32* __restrict__ starts, const i32* __restrict__ counts,
    const i32* __restrict__ matrices,
    i32* __restrict__ best_starts, i32* __restrict__ best_matrices, i64* __restrict__ best_sums)
{
    const i64 range = thread_in_grid() / WARP;
    if (range >= range_count) return;
    const int width = (int)(bounds[matrices[range] + 1] - bounds[matrices[range]]);
    i64 top = NO_WINDOW;
    int best = 0;  // windows are numbered by start and then by strand, which is the tie rule
    for (int window = lane_id(); window < counts[range] * strands; window += WARP) {
        const u8* letters = codes + starts[range] + window / strands;
        const i64* matrix = cells + bounds[matrices[range] + window % strands];
        i64 sum = 0;
        int seen = 0;
        for (int column = 0; column < width; ++column) {
            seen |= letters[column];
            sum += matrix[letters[column] % LETTERS * columns + column];
        }
        if (seen < LETTERS && sum > top) {
            top = sum;
            best = window;
        }
    }
    for (int distance = WARP / 2; distance > 0; distance /= 2) {
        const i64 other_top = __shfl_xor_sync(WHOLE_WARP, top, distance);
        const int other = __shfl_xor_sync(WHOLE_WARP, best, distance);
        if (other_top > top || (other_top == top && other < best)) {
            top = other_top;
            best = other;
        }
    }
    if (lane_id() == 0) {
        best_starts[range] = starts[range] + best / strands;
        best_matrices[range] = matrices[range] + best % strands;
        best_sums[range] = top;
    }
}
