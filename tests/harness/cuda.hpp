// CUDA's keywords and intrinsics for g++. Each thread is a fibre: see fibres.cpp.
#pragma once
#include <cassert>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <type_traits>
#include <utility>

#include "fibres.hpp"

#define __global__
#define __device__
#define __host__
#define __forceinline__ inline
#define __launch_bounds__(...)
#ifdef __SANITIZE_ADDRESS__
#define __shared__ static  // the sanitiser guards no variable that has a section of its own
#else
#define __shared__ static __attribute__((section("shared_memory")))
#endif

#define threadIdx (harness::place.thread)
#define blockIdx (harness::place.block)
#define blockDim (harness::place.block_size)
#define gridDim (harness::place.grid_size)

struct alignas(16) double2 { double x, y; };
struct alignas(8) int2 { int x, y; };
struct alignas(16) int4 { int x, y, z, w; };
struct alignas(16) uint4 { unsigned x, y, z, w; };

using std::fabs, std::fma, std::fmax, std::isfinite, std::isnan, std::rint, std::sqrt;
template <class T> T min(T a, T b) { return b < a ? b : a; }
template <class T> T max(T a, T b) { return b > a ? b : a; }

inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }
inline int __ffsll(unsigned long long bits) { return __builtin_ffsll(bits); }
inline long long __double2ll_rn(double value) { return std::llrint(value); }

inline unsigned __byte_perm(unsigned low, unsigned high, unsigned selector) {
    const unsigned long long bytes = (unsigned long long)high << 32 | low;
    // The commonest selectors have short cuts.
    if (selector - 0x4440 < 4) return (low >> 8 * (selector & 3) & 255) | (high & 255) * 0x1010100;
    if (selector == 0x3210 + 0x1111 * (selector & 3)) return (unsigned)(bytes >> 8 * (selector & 3));
    auto byte = [&](int at) { return (unsigned)(bytes >> 8 * (selector >> 4 * at & 7) & 255) << 8 * at; };
    return byte(0) | byte(1) | byte(2) | byte(3);
}

inline unsigned dot_of_bytes(unsigned a, unsigned b, unsigned sum) {
    for (int shift = 0; shift < 32; shift += 8) sum += (a >> shift & 255) * (b >> shift & 255);
    return sum;
}

// Two 16-bit numbers in a word. Like the hardware's, the sums wrap around.
template <class F> unsigned each_half(unsigned a, unsigned b, F apply) {
    const unsigned short low = apply((short)a, (short)b);
    const unsigned short high = apply((short)(a >> 16), (short)(b >> 16));
    return (unsigned)high << 16 | low;
}
inline unsigned __vadd2(unsigned a, unsigned b) {
    return each_half(a, b, [](int x, int y) { return x + y; });
}
inline unsigned __vmaxs2(unsigned a, unsigned b) { return each_half(a, b, max<int>); }
inline unsigned __viaddmax_s16x2(unsigned a, unsigned b, unsigned c) {
    return __vmaxs2(__vadd2(a, b), c);
}
inline unsigned __viaddmax_s16x2_relu(unsigned a, unsigned b, unsigned c) {
    return __vmaxs2(__viaddmax_s16x2(a, b, c), 0);
}
inline int __viaddmax_s32(int a, int b, int c) { return max(a + b, c); }
inline int __viaddmax_s32_relu(int a, int b, int c) { return max(max(a + b, c), 0); }

// What max.f16x2 does: it compares IEEE halves, and prefers a number to NaN.
inline unsigned larger_halves(unsigned a, unsigned b) {
    auto rank = [](int x) { return (x & 0x7fff) > 0x7c00 ? -0x10000 : x < 0 ? -(x & 0x7fff) : x; };
    return each_half(a, b, [&](int x, int y) { return rank(x) >= rank(y) ? x : y; });
}

// Fibres switch only at barriers and warp operations. races.cpp sees what else could interleave.
template <class T, class F> __attribute__((no_sanitize("thread"))) T atomically(T* at, F update) {
#ifdef __SANITIZE_THREAD__
    harness::note_access(at, sizeof(T), true, true);
#endif
    const T old = *at;
    *at = update(old);
    return old;
}
template <class T> T atomicAdd(T* at, T x) { return atomically(at, [=](T old) { return old + x; }); }
template <class T> T atomicMax(T* at, T x) { return atomically(at, [=](T old) { return max(old, x); }); }
template <class T> T atomicMin(T* at, T x) { return atomically(at, [=](T old) { return min(old, x); }); }

inline void __syncthreads() { harness::block_barrier(); }
inline void __syncwarp() { harness::exchange(~0u, 0, harness::SYNC_WARP); }

template <class T> T value_of_lane(unsigned mask, T value, int source, int operation) {
    static_assert(sizeof(T) == 4 || sizeof(T) == 8);
    unsigned long long bits = 0;
    std::memcpy(&bits, &value, sizeof value);
    std::memcpy(&value, harness::exchange(mask, bits, operation) + source, sizeof value);
    return value;
}
template <class T> T __shfl_sync(unsigned mask, T value, int source, int width = 32) {
    return value_of_lane(mask, value, threadIdx.x % 32 / width * width + (source & (width - 1)), 1);
}
template <class T> T __shfl_up_sync(unsigned mask, T value, int distance, int width = 32) {
    const int lane = threadIdx.x % 32;
    return value_of_lane(mask, value, lane % width >= distance ? lane - distance : lane, 2);
}
template <class T> T __shfl_xor_sync(unsigned mask, T value, int bits) {
    return value_of_lane(mask, value, threadIdx.x % 32 ^ bits, 3);
}
inline unsigned __ballot_sync(unsigned mask, bool vote) {
    const unsigned long long* votes = harness::exchange(mask, vote, 4);
    unsigned voters = 0;
    for (int lane = 0; lane < 32; ++lane) voters |= (unsigned)votes[lane] << lane;
    return voters;
}

namespace harness {

template <class T, class = void> constexpr bool is_cupy_array = false;
template <class T> constexpr bool is_cupy_array<T, std::void_t<decltype(T::c_contiguous)>> = true;

// What the compiler, not our own parser, takes each parameter to be: a letter and a size for each.
template <class... Parameters> const char* describe(void (*)(Parameters...)) {
    static char text[8 * sizeof...(Parameters) + 1];
    char* end = text;
    ((end += std::sprintf(end, "%c%zu ",
                          std::is_pointer_v<Parameters> || is_cupy_array<Parameters> ? 'p'
                          : std::is_floating_point_v<Parameters>                     ? 'f' : 'i',
                          sizeof(Parameters))), ...);
    return text;
}

template <class... Parameters, size_t... at>
void call_with(void (*kernel)(Parameters...), void** values, std::index_sequence<at...>) {
    kernel(*static_cast<Parameters*>(values[at])...);
}

template <class... Parameters> void call(void (*kernel)(Parameters...), void** values) {
    call_with(kernel, values, std::index_sequence_for<Parameters...>{});
}

}  // namespace harness

extern "C" __attribute__((weak, visibility("hidden"))) char __start_shared_memory[],
    __stop_shared_memory[];

#define EXPORT_KERNEL(name)                                                                      \
    extern "C" const char* parameters_##name() { return harness::describe(name); }               \
    extern "C" const char* launch_##name(const unsigned* shape, void** values, unsigned seed) {  \
        return harness::launch([](void** v) { harness::call(name, v); }, values, shape, seed,    \
                               __start_shared_memory, __stop_shared_memory);                     \
    }
