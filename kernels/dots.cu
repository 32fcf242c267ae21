// Dot matrices. A thread slides a window's count down a stretch of one diagonal. Kept cells are
// counted straight into bins (pixels or diagonals), or with RUNS are appended as runs.
//
// variants: RUNS=0,1
#include "common.cuh"

constexpr int THREADS = 256;
// These flag the rows and the letters of y at which a window may start.
constexpr int ROW_FITS = 65536, LETTER_FITS = 16;

// rows[i] has a bit for each letter of y that is a dot opposite x[i]. `out` is the bins, or
// (i, lag, length) for each run.
extern "C" __global__ void __launch_bounds__(THREADS) slide_windows(
    const u32* __restrict__ rows, i32 n, const u8* __restrict__ y, i32 m, i32 window,
    i32 stringency, i32 first_lag, i32 lag_count, i32 height,
    const i64* __restrict__ x_bins, const i64* __restrict__ y_bins,
    u64* found, i64 capacity, u64* out)
{
    const int lag = first_lag + (int)thread_in_grid();
    const int first = max((int)blockIdx.y * height, lag);
    const int stop = min(min((int)(blockIdx.y + 1) * height, n - window + 1), m - window + 1 + lag);
    const int steps = thread_in_grid() < lag_count ? max(stop - first, 0) : 0;
    auto dot_at = [&](int i) { return (int)(rows[i] >> (y[i - lag] & 15) & 1); };

    int count = 0, length = 0;
    for (int at = 0; steps && at < window - 1; ++at) count += dot_at(first + at);
    i64 bin = 0;  // neighbouring cells mostly share one, and then one atomic step serves them all
#pragma unroll 1
    for (int step = 0; step < steps + RUNS; ++step) {
        const int i = first + step;
        bool is_kept = false;
        if (!RUNS || step < steps) {
            count += dot_at(i + window - 1);
            is_kept = count >= stringency && rows[i] & ROW_FITS && y[i - lag] & LETTER_FITS;
            count -= dot_at(i);
        }
        if (RUNS) {
            // Few runs end at any step, so a vote to share the atomic step would cost more.
            const u64 slot = length && !is_kept ? atomicAdd(found, (u64)1) : (u64)capacity;
            if (slot < (u64)capacity)
                out[3 * slot] = i - length, out[3 * slot + 1] = (i64)lag, out[3 * slot + 2] = length;
            length = is_kept ? length + 1 : 0;
        } else if (is_kept) {
            const i64 cell_bin = x_bins[i] + y_bins[i - lag];
            if (cell_bin != bin && length) atomicAdd(out + bin, (u64)length), length = 0;
            bin = cell_bin, ++length;
        }
    }
    if (length) atomicAdd(out + bin, (u64)length);
}
