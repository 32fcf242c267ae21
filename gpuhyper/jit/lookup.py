"""Emit the byte lookup, the one vector operation that each instruction set spells differently."""

from typing import Any

from llvmlite import ir

from gpuhyper.jit.isa import AVX2, AVX512, NEON, VBMI, InstructionSet
from gpuhyper.jit.pointers import Memory

_BYTE, _INDEX = ir.IntType(8), ir.IntType(32)


def call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    """Call one of LLVM's intrinsics."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(function, arguments)


def shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(first, second, order)


def emit_lookup(builder: Any, isa: InstructionSet, table: Memory, size: int, keys: Any) -> Any:
    """Emit table[keys], for a table whose `size` is 16 or 64 bytes."""
    lanes = keys.type.count
    if isa not in (VBMI, AVX512, AVX2, NEON):
        found = keys
        for lane in map(_INDEX, range(lanes)):
            key = builder.zext(builder.extract_element(keys, lane), _INDEX)
            found = builder.insert_element(found, table.load(builder, key), lane)
        return found
    entries = table.load(builder, _INDEX(0), ir.VectorType(_BYTE, size))
    if isa == NEON:
        quarters = [list(range(start, start + 16)) for start in range(0, size, 16)]
        registers = [shuffle(builder, entries, entries, quarter) for quarter in quarters]
        name = f"llvm.aarch64.neon.tbl{len(registers)}.v16i8"
        return call(builder, name, keys.type, [*registers, keys])
    if size == 64:
        return call(builder, "llvm.x86.avx512.permvar.qi.512", keys.type, [entries, keys])
    repeated = shuffle(builder, entries, entries, [lane % 16 for lane in range(lanes)])
    name = "llvm.x86.avx2.pshuf.b" if lanes == 32 else "llvm.x86.avx512.pshuf.b.512"
    return call(builder, name, keys.type, [repeated, keys])
