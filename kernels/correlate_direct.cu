// Correlation by direct sums. It writes products as the inverse FFT would: [row, y, half, step].
#include "rows.cuh"

constexpr int THREADS = 256;
constexpr int AT_ONCE = 16;
constexpr int NO_BASE = 15;

// A block has THREADS steps of one row against one y, and walks along y a tile at a time.
// `pair_products` is [y's letter, x's letter, part].
extern "C" __global__ void __launch_bounds__(THREADS) direct_letters(
    const i32* __restrict__ pair_products, const u8* __restrict__ x, const i64* __restrict__ rows,
    const u8* __restrict__ ys, const i64* __restrict__ y_bounds, i32 y_count,
    i64 size, i32 halves, double2* __restrict__ products)
{
    __shared__ i32 tables[4][256];
    __shared__ u8 x_tile[2 * THREADS], y_tile[THREADS];
    const i64 tiles = (size + THREADS - 1) / THREADS, pair = blockIdx.x / tiles;
    const i64 first_step = blockIdx.x % tiles * THREADS;
    const Row lags = row_at(rows, pair / y_count);
    const u8* y = ys + y_bounds[pair % y_count];
    const i64 length = y_bounds[pair % y_count + 1] - y_bounds[pair % y_count];
    for (int part = 0; part < 4; ++part)
        tables[part][threadIdx.x] = pair_products[4 * threadIdx.x + part];

    i64 sums[4] = {0, 0, 0, 0};
    for (i64 done = 0; done < length; done += THREADS) {
        __syncthreads();
        for (int at = threadIdx.x; at < 2 * THREADS; at += THREADS) {
            const i64 source = lags.start + first_step + done + at;
            x_tile[at] = source >= lags.low && source < lags.high ? x[source] : NO_BASE;
        }
        const int count = (int)min(length - done, (i64)THREADS);
        y_tile[threadIdx.x] = 16 * (threadIdx.x < count ? y[done + threadIdx.x] : NO_BASE);
        __syncthreads();
#pragma unroll
        for (int part = 0; part < 4; ++part) {
            if (part > 0 && halves == 1) break;
            i32 sum = 0;
#pragma unroll 1
            for (int first = 0; first < count; first += AT_ONCE)
#pragma unroll
                for (int at = first; at < first + AT_ONCE; ++at)
                    sum += tables[part][y_tile[at] + x_tile[threadIdx.x + at]];
            sums[part] += sum;
        }
    }
    if (first_step + threadIdx.x >= size) return;
    double2* product = products + pair * halves * size + first_step + threadIdx.x;
    product[0] = double2{(f64)sums[0], (f64)sums[1]};
    if (halves == 2) product[size] = double2{(f64)sums[2], (f64)sums[3]};
}

extern "C" __global__ void __launch_bounds__(THREADS) direct_profiles(
    const f64* __restrict__ x, i64 period, const i64* __restrict__ rows, i64 row_count,
    const f64* __restrict__ y, i64 length, i64 size, double2* __restrict__ products)
{
    const i64 row = thread_in_grid() / size, step = thread_in_grid() % size;
    if (row >= row_count) return;
    const Row lags = row_at(rows, row);
    const i64 lag = lags.start + step, first = max(lags.low - lag, 0ll);
    f64 sums[4] = {0, 0, 0, 0};
    i64 source = (lag + first) % period;
#pragma unroll 1
    for (i64 at = first; at < min(length, lags.high - lag); ++at) {
        add_product(x + 4 * source, y + 4 * at, sums);
        if (++source == period) source = 0;
    }
    products[2 * row * size + step] = double2{sums[0], sums[1]};
    products[(2 * row + 1) * size + step] = double2{sums[2], sums[3]};
}
