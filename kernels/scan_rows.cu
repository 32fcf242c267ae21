// What goes before and after scan_reduce.cu, so that the host only sends letters and gets values.
#include "levels.cuh"

constexpr int THREADS = 256;
constexpr int COUNT = 0, SCORE = 1, PVALUE = 2;  // and 3 is a grade, as `Value` has them

// Writes the key that starts at each letter: the letter itself, or three bases.
extern "C" __global__ void __launch_bounds__(THREADS) make_keys(
    const u8* __restrict__ codes, i64 letters, i32 is_by_letter, i64 words, u32* __restrict__ keys)
{
    const i64 word = thread_in_grid();
    if (word >= words) return;
    auto letter = [&](i64 at) { return at < letters ? (u32)codes[at] : 0u; };
    u32 four = 0;
#pragma unroll
    for (int byte = 0; byte < 4; ++byte) {
        const i64 at = 4 * word + byte;
        const u32 bases = (letter(at) & 3) | (letter(at + 1) & 3) << 2 | (letter(at + 2) & 3) << 4;
        four |= (is_by_letter ? letter(at) : bases) << 8 * byte;
    }
    keys[word] = four;
}

// No atomic step can join a sum and a place. So of the spans that have their row's best sum, the
// earliest then gives its place.
extern "C" __global__ void __launch_bounds__(THREADS) place_best(
    const i64* __restrict__ spans, i64 cells, i64 matrix_count, const u64* __restrict__ values,
    const u64* __restrict__ span_sums, const u32* __restrict__ span_places, u32* __restrict__ starts)
{
    const i64 at = thread_in_grid();
    if (at >= cells || !span_sums[at]) return;
    const i64 cell = spans[at / matrix_count * 4 + 3] * matrix_count + at % matrix_count;
    if (span_sums[at] == values[cell]) atomicMax(starts + cell, ~span_places[at]);
}

// Joins the strands, and writes a value of so many `bytes` for each row and motif.
extern "C" __global__ void __launch_bounds__(THREADS) finish_rows(
    const u64* __restrict__ reduced, i64 cells, i32 motifs, i32 strands, i32 value, i32 bytes,
    const f64* __restrict__ divisors, const i64* __restrict__ levels,
    const f64* __restrict__ pvalues, const f64* __restrict__ cutoffs, i32 cutoff_count,
    u8* __restrict__ out)
{
    const i64 cell = thread_in_grid(), motif = cell % motifs;
    if (cell >= cells) return;
    const u64 plus = reduced[cell * strands], minus = strands == 2 ? reduced[2 * cell + 1] : 0;
    const i64 sum = (i64)max(plus, minus) ^ NO_WINDOW;
    if (value == COUNT) {
        if (bytes == 2) ((u16*)out)[cell] = (u16)(plus + minus);
        else ((u32*)out)[cell] = (u32)(plus + minus);
    } else if (value == SCORE) {
        if (sum == NO_WINDOW) ((u32*)out)[cell] = 0x7fc00000u;  // NumPy's NaN
        else ((f32*)out)[cell] = (f32)((f64)sum / divisors[motif]);
    } else if (value == PVALUE) {
        if (sum == NO_WINDOW) ((u64*)out)[cell] = 0x7ff8000000000000ull;
        else ((f64*)out)[cell] = pvalue_of(sum, levels, motif, pvalues);
    } else {
        const f64 pvalue = sum == NO_WINDOW ? 2 : pvalue_of(sum, levels, motif, pvalues);
        int grade = 0;
        for (int at = 0; at < cutoff_count; ++at) grade += pvalue <= cutoffs[at];
        out[cell] = (u8)grade;
    }
}
