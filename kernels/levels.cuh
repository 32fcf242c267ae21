// The p-value of a motif's sum, as `MatrixFacts.levels` finds it.
#pragma once
#include "common.cuh"

constexpr i64 NO_WINDOW = -0x7fffffffffffffffll - 1;

// `levels` is [motif, its shift / its first level / its last level].
__device__ __forceinline__ f64 pvalue_of(i64 sum, const i64* levels, i64 motif, const f64* pvalues) {
    const i64 units = (sum + (sum > 0 ? 11 : 0)) / 12;  // rounded up
    return pvalues[min(max(units + levels[3 * motif], levels[3 * motif + 1]), levels[3 * motif + 2])];
}
