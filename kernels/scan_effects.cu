// Tries every motif on both alleles of every variant, and lists the few pairs that can matter.
//
// A thread has one pair, and a warp one motif, so that its threads read the same columns.
#include "levels.cuh"

constexpr int THREADS = 256;
constexpr int LETTERS = 16;       // a higher code bars its windows
constexpr int MOST_CELLS = 8192;  // of one allele's windows; a pair with more is listed untried

extern "C" __global__ void __launch_bounds__(THREADS, 1) filter_effects(
    const u8* __restrict__ codes, const i64* __restrict__ allele_bounds,
    const i64* __restrict__ lows, const i64* __restrict__ highs, i32 variants,
    const i64* __restrict__ cells,  // [column, letter]
    const i64* __restrict__ bounds, const i64* __restrict__ thresholds, i32 motifs, i32 strands,
    const i64* __restrict__ levels, const f64* __restrict__ pvalues, f64 least_pvalue, f64 min_fold,
    u64* __restrict__ found, u32* __restrict__ pairs)
{
    const i64 variant = thread_in_grid() % variants, motif = thread_in_grid() / variants;
    bool is_listed = false;
    if (motif < motifs) {
        const i64 first = bounds[motif * strands], width = bounds[motif * strands + 1] - first;
        auto best_of = [&](i64 allele) {
            const i64 start = max(lows[allele] - width + 1, allele_bounds[allele]);
            const i64 stop = min(highs[allele], allele_bounds[allele + 1] - width + 1);
            is_listed |= (stop - start) * width > MOST_CELLS;
            i64 best = NO_WINDOW;
#pragma unroll 1
            for (i64 at = start; at < stop && !is_listed; ++at) {
                const i64 *plus = cells + first * LETTERS, *minus = plus + (strands - 1) * width * LETTERS;
                i64 plus_sum = 0, minus_sum = 0;
                int seen = 0;
                for (int column = 0; column < (int)width; ++column) {
                    const int letter = codes[at + column], cell = column * LETTERS + letter % LETTERS;
                    seen |= letter;
                    plus_sum += plus[cell];
                    minus_sum += minus[cell];
                }
                if (seen < LETTERS) best = max(best, max(plus_sum, minus_sum));
            }
            return best;
        };
        const i64 ref = best_of(2 * variant), alt = best_of(2 * variant + 1);
        const i64 high = max(ref, alt), low = min(ref, alt);
        if (high >= thresholds[motif * strands]) {
            auto pvalue = [&](i64 sum) { return max(pvalue_of(sum, levels, motif, pvalues), least_pvalue); };
            is_listed |= low == NO_WINDOW || pvalue(low) >= pvalue(high) * min_fold;
        }
    }
    const u64 slot = warp_append(is_listed, found);
    if (is_listed) pairs[slot] = (u32)(variant * motifs + motif);
}
