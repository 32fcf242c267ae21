// The dense matrix of dot products, a cell for each thread.
#include "common.cuh"

constexpr int THREADS = 256;

extern "C" __global__ void __launch_bounds__(THREADS) dot_products(
    const f64* __restrict__ x, i64 n, const f64* __restrict__ y, i64 m, f64 divisor,
    f64* __restrict__ products)
{
    if (thread_in_grid() >= n * m) return;
    const f64 *a = x + 4 * (thread_in_grid() / m), *b = y + 4 * (thread_in_grid() % m);
    products[thread_in_grid()] = (a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]) / divisor;
}
