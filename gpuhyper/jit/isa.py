"""Find which vector instructions Numba compiles for. `NUMBA_CPU_FEATURES` narrows the choice."""

from typing import NamedTuple

import llvmlite.binding
from numba import config


class InstructionSet(NamedTuple):
    name: str
    vector_bytes: int
    table_bytes: int  # of one byte lookup


VBMI = InstructionSet("AVX-512 VBMI", 64, 64)
AVX512 = InstructionSet("AVX-512", 64, 16)
AVX2 = InstructionSet("AVX2", 32, 16)
NEON = InstructionSet("NEON", 16, 64)
PLAIN = InstructionSet("plain", 16, 64)


def instruction_set(triple: str, features: str) -> InstructionSet:
    present = set(features.split(","))
    if triple.startswith(("aarch64", "arm64")):
        return NEON
    if "+avx512bw" in present:
        return VBMI if "+avx512vbmi" in present else AVX512
    return AVX2 if "+avx2" in present else PLAIN


def _features() -> str:
    if (chosen := getattr(config, "CPU_FEATURES", None)) is not None:
        return chosen
    if not getattr(config, "ENABLE_AVX", True):
        return ""
    try:
        return llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM does not know this processor
        return ""


ISA = instruction_set(llvmlite.binding.get_process_triple(), _features())

# About what one byte's lookup and its sum cost. Such figures only steer choices between methods.
LOOKUP_CYCLES = 1.5 if ISA == PLAIN else 2.0 / ISA.vector_bytes
