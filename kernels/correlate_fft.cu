// What goes before, between and after cuFFT's transforms. A thread has one point of one row.
// Spectra are [row, half, point]; products are [row, y, half, point].
#include "rows.cuh"

constexpr int THREADS = 256;
constexpr int YS_PER_THREAD = 16;

extern "C" __global__ void __launch_bounds__(THREADS) encode_letters(
    const double2* __restrict__ halves, const u8* __restrict__ codes,
    const i64* __restrict__ rows, i64 row_count, i64 size, double2* __restrict__ spectra)
{
    const i64 row = thread_in_grid() / size, point = thread_in_grid() % size;
    if (row >= row_count) return;
    const Row lags = row_at(rows, row);
    const i64 at = lags.start + point;
    const bool is_inside = at >= lags.low && at < lags.high;
    for (int half = 0; half < 2; ++half)
        spectra[(2 * row + half) * size + point] =
            is_inside ? halves[2 * codes[at] + half] : double2{0, 0};
}

// The profile repeats after `period` positions; `basis` is a 4 x 4 matrix.
extern "C" __global__ void __launch_bounds__(THREADS) encode_profile(
    const f64* __restrict__ profile, i64 period, const f64* __restrict__ basis,
    const i64* __restrict__ rows, i64 row_count, i64 size, double2* __restrict__ spectra)
{
    const i64 row = thread_in_grid() / size, point = thread_in_grid() % size;
    if (row >= row_count) return;
    const Row lags = row_at(rows, row);
    const i64 at = lags.start + point;
    f64 parts[4] = {0, 0, 0, 0};
    if (at >= lags.low && at < lags.high) {
        const f64* given = profile + 4 * (at % period);
#pragma unroll
        for (int cell = 0; cell < 16; ++cell) parts[cell / 4] += basis[cell] * given[cell % 4];
    }
    spectra[2 * row * size + point] = double2{parts[0], parts[1]};
    spectra[(2 * row + 1) * size + point] = double2{parts[2], parts[3]};
}

// One row of spectra, as quaternions in the first basis again.
extern "C" __global__ void __launch_bounds__(THREADS) decode_profile(
    const double2* __restrict__ spectra, i64 size, const f64* __restrict__ basis,
    f64* __restrict__ profile)
{
    const i64 point = thread_in_grid();
    if (point >= size) return;
    const double2 first = spectra[point], second = spectra[size + point];
#pragma unroll
    for (int part = 0; part < 4; ++part)
        profile[4 * point + part] = basis[part] * first.x + basis[4 + part] * first.y
                                    + basis[8 + part] * second.x + basis[12 + part] * second.y;
}

__device__ __forceinline__ double2 times(double2 a, double2 b) {
    return double2{a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x};
}
__device__ __forceinline__ double2 conjugate(double2 a) { return double2{a.x, -a.y}; }

// A thread reads its point of an x once for several ys. The scale makes up for cuFFT's unscaled
// inverse.
extern "C" __global__ void __launch_bounds__(THREADS) multiply_spectra(
    const double2* __restrict__ xs, i64 row_count, const double2* __restrict__ ys, i32 y_count,
    i64 size, i32 halves, f64 scale, double2* __restrict__ products)
{
    const i64 line = thread_in_grid() / size, point = thread_in_grid() % size;
    const i64 row = line % row_count, first = line / row_count * YS_PER_THREAD;
    if (first >= y_count) return;
    const int count = min(y_count - (int)first, YS_PER_THREAD);
    ys += first * 2 * size;
    const i64 mirrored = point ? size - point : 0;
    const double2 x1 = times(xs[2 * row * size + point], double2{scale, 0});
    const double2 x2 = times(xs[(2 * row + 1) * size + point], double2{scale, 0});
    double2* product = products + (row * y_count + first) * halves * size + point;
#pragma unroll 1
    for (int which = 0; which < count; ++which, ys += 2 * size, product += halves * size) {
        const double2 a = times(x1, conjugate(ys[point]));
        const double2 b = times(x2, conjugate(ys[size + point]));
        product[0] = double2{a.x + b.x, a.y + b.y};
        if (halves == 2) {
            const double2 c = times(x2, ys[mirrored]), d = times(x1, ys[size + mirrored]);
            product[size] = double2{c.x - d.x, c.y - d.y};
        }
    }
}
