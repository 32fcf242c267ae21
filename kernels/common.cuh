// Types and warp-wide helpers. NVRTC has no standard headers, so nothing is included.
#pragma once

typedef unsigned char u8;
typedef signed char i8;
typedef unsigned short u16;
typedef short i16;
typedef unsigned int u32;
typedef int i32;
typedef unsigned long long u64;
typedef long long i64;
typedef float f32;
typedef double f64;

constexpr int WARP = 32;
constexpr u32 WHOLE_WARP = 0xffffffffu;

__device__ __forceinline__ int lane_id() { return threadIdx.x % WARP; }
__device__ __forceinline__ int warp_id() { return threadIdx.x / WARP; }
__device__ __forceinline__ i64 thread_in_grid() {
    return (i64)blockIdx.x * blockDim.x + threadIdx.x;
}

// How many of the lanes below this one are among the voters.
__device__ __forceinline__ int rank_among(u32 voters) {
    return __popc(voters & ((1u << lane_id()) - 1));
}

// A slot for each lane that wants one, with one atomic step for the warp. The counter runs on
// past a buffer's end, which tells the host that it was too small.
__device__ __forceinline__ u64 warp_append(bool wants, u64* counter) {
    const u32 voters = __ballot_sync(WHOLE_WARP, wants);
    if (voters == 0) return 0;
    u64 first = 0;
    if (lane_id() == 0) first = atomicAdd(counter, (u64)__popc(voters));
    return __shfl_sync(WHOLE_WARP, first, 0) + rank_among(voters);
}

// The last index whose bound is at most `value`, of `count` ascending bounds.
__device__ __forceinline__ int last_at_most(const i64* bounds, int count, i64 value) {
    int low = 0;
    for (int size = count; size > 1;) {
        const int half = size / 2;
        if (bounds[low + half] <= value) low += half;
        size -= half;
    }
    return low;
}
