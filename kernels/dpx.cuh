// Scores in a register: one of 32 bits, or two of 16. From compute capability 9.0, a sum and a
// maximum are one DPX instruction.
#pragma once
#include "common.cuh"

struct Single {
    typedef i32 Word;
    static constexpr int COUNT = 1;
    static __device__ __forceinline__ Word of(int first, int) { return first; }
    static __device__ __forceinline__ int part(Word word, int) { return word; }
    static __device__ __forceinline__ Word add(Word a, Word b) { return a + b; }
    static __device__ __forceinline__ Word larger(Word a, Word b) { return max(a, b); }
#if __CUDA_ARCH__ >= 900
    static __device__ __forceinline__ Word add_max(Word a, Word b, Word c) {
        return __viaddmax_s32(a, b, c);
    }
    static __device__ __forceinline__ Word add_max_floor(Word a, Word b, Word c) {
        return __viaddmax_s32_relu(a, b, c);
    }
#else
    static __device__ __forceinline__ Word add_max(Word a, Word b, Word c) { return max(a + b, c); }
    static __device__ __forceinline__ Word add_max_floor(Word a, Word b, Word c) {
        return max(max(a + b, c), 0);
    }
#endif
};

struct Packed {
    typedef u32 Word;
    static constexpr int COUNT = 2;
    static __device__ __forceinline__ Word of(int first, int second) {
        return ((u32)first & 0xffff) | (u32)second << 16;
    }
    static __device__ __forceinline__ int part(Word word, int which) {
        return (i16)(word >> 16 * which);
    }
    static __device__ __forceinline__ Word add(Word a, Word b) { return __vadd2(a, b); }
    static __device__ __forceinline__ Word larger(Word a, Word b) { return __vmaxs2(a, b); }
    static __device__ __forceinline__ Word add_max(Word a, Word b, Word c) {
        return __viaddmax_s16x2(a, b, c);
    }
    static __device__ __forceinline__ Word add_max_floor(Word a, Word b, Word c) {
        return __viaddmax_s16x2_relu(a, b, c);
    }
};
