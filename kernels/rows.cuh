// Runs of lags, as backends/spectra.py describes them. On the device a row is four numbers.
#pragma once
#include "common.cuh"

struct Row {
    i64 start, low, high, steps;
};

__device__ __forceinline__ Row row_at(const i64* rows, i64 row) {
    const i64* fields = rows + 4 * row;
    return Row{fields[0], fields[1], fields[2], fields[3]};
}

// Adds x times the conjugate of y to the four sums.
template <class T, class Sum>
__device__ __forceinline__ void add_product(const T* x, const T* y, Sum* sums) {
    sums[0] += x[0] * y[0] + x[1] * y[1] + x[2] * y[2] + x[3] * y[3];
    sums[1] += x[1] * y[0] + x[3] * y[2] - x[0] * y[1] - x[2] * y[3];
    sums[2] += x[2] * y[0] + x[1] * y[3] - x[0] * y[2] - x[3] * y[1];
    sums[3] += x[3] * y[0] + x[2] * y[1] - x[0] * y[3] - x[1] * y[2];
}
