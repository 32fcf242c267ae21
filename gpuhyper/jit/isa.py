"""Find which vector instructions Numba compiles for. `NUMBA_CPU_FEATURES` narrows the choice."""

from typing import NamedTuple

import llvmlite.binding
from numba.core import codegen, config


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


_features = getattr(config, "CPU_FEATURES", None)
ISA = instruction_set(
    llvmlite.binding.get_process_triple(),
    codegen.get_host_cpu_features() if _features is None else _features,
)

# About what one byte's lookup and its sum cost. Such figures only steer choices between methods.
LOOKUP_CYCLES = 1.5 if ISA == PLAIN else 2.0 / ISA.vector_bytes
