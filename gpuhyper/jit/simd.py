"""These functions make vector registers into Numba values, by way of portable LLVM.

Nothing here checks bounds: whoever allocates an array pads it for the widest access.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

from gpuhyper.jit.isa import ISA
from gpuhyper.jit.lookup import call, emit_lookup, shuffle

VECTOR_BYTES = ISA.vector_bytes

Vector = Any  # what annotations call a register
Narrow = NDArray[Any]  # an array of whatever type the lanes have

_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype, self.count = dtype, count or VECTOR_BYTES * 8 // dtype.bitwidth
        lane = ir.DoubleType() if dtype == types.float64 else ir.IntType(dtype.bitwidth)
        self.llvm = ir.VectorType(lane, self.count)
        super().__init__(f"{dtype}x{self.count}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def aligned_zeros(count: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return an array of zeros that starts on a cache line."""
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype)


def _operation(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Return the signature and the code generator that `intrinsic` wants.

    `emit` takes the builder and then the arguments, with a pointer in place of each array.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plain = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        emitted = emit(builder, *plain)
        return context.get_dummy_value() if result is types.void else emitted

    return result(*arguments), generate


def _pointer(builder: Any, data: Any, at: Any, pointee: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), pointee.as_pointer())


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector, None), value, _INDEX(0))
    return shuffle(builder, first, first, [0] * vector.count)


def _llvm_name(operation: str, vector: _VectorType) -> str:
    """Return the name of an LLVM function. `operation` has ? where LLVM wants s or u."""
    signed = operation.replace("?", "s" if vector.dtype.signed else "u")
    return f"llvm.{signed}.v{vector.count}i{vector.dtype.bitwidth}"


@intrinsic
def get(_: Any, array: Any, at: Any) -> Any:
    """Return array[at], without the test for a negative index."""
    return _operation(array.dtype, (array, types.intp), lambda b, p, i: b.load(b.gep(p, [i])))


@intrinsic
def put(_: Any, array: Any, at: Any, value: Any) -> Any:
    arguments = array, types.intp, array.dtype
    return _operation(types.void, arguments, lambda b, p, i, v: b.store(v, b.gep(p, [i])))


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any) -> Any:
        address = _pointer(builder, data, at, ir.IntType(8))
        return call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, *map(_INDEX, (0, 3, 1))])

    return _operation(types.void, (array, types.intp), emit)


def _load(vector: _VectorType, array: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any) -> Any:
        return builder.load(_pointer(builder, data, at, vector.llvm), align=1)

    return _operation(vector, (array, types.intp), emit)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """Return a full register of the array's values, from index `at`."""
    return _load(_VectorType(array.dtype), array)


@intrinsic(prefer_literal=True)
def load_lanes(_: Any, array: Any, at: Any, count: Any) -> Any:
    """Load as `load` does, but a constant number of lanes on every instruction set."""
    signature, generate = _load(_VectorType(array.dtype, count.literal_value), array)
    return (
        signature.return_type(array, types.intp, count),
        lambda context, builder, _, values: generate(context, builder, signature, values[:2]),
    )


@intrinsic
def widened(_: Any, vector: Any) -> Any:
    """Return the same unsigned values in lanes of 32 bits."""
    wide = _VectorType(types.uint32, vector.count)
    return _operation(wide, (vector,), lambda builder, value: builder.zext(value, wide.llvm))


@intrinsic
def add_widened(_: Any, array: Any, at: Any, vector: Any, weight: Any) -> Any:
    """Add weight × vector[lane] to each array[at + lane], in an array of a wider type."""
    wide = _VectorType(array.dtype, vector.count).llvm

    def emit(builder: Any, data: Any, at: Any, value: Any, factor: Any) -> Any:
        pointer = _pointer(builder, data, at, wide)
        terms = builder.mul(builder.zext(value, wide), _spread(builder, factor, wide))
        builder.store(builder.add(builder.load(pointer, align=1), terms), pointer, align=1)

    return _operation(types.void, (array, types.intp, vector, array.dtype), emit)


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(builder: Any, data: Any, at: Any, value: Any) -> Any:
        builder.store(value, _pointer(builder, data, at, value.type), align=1)

    if vector.dtype != array.dtype:
        return None
    return _operation(types.void, (array, types.intp, vector), emit)


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """Return a register with the value in every lane, typed as the register or array `like`."""
    vector = like if isinstance(like, _VectorType) else _VectorType(like.dtype)
    return _operation(vector, (like, like.dtype), lambda b, _, v: _spread(b, v, vector.llvm))


@intrinsic
def reverse(_: Any, vector: Any) -> Any:
    lanes = list(range(vector.count))[::-1]
    return _operation(vector, (vector,), lambda builder, v: shuffle(builder, v, v, lanes))


def _lanewise(operation: str) -> Any:
    """Return an intrinsic for an LLVM instruction, or function if the name has ? or a dot."""

    def define(_: Any, first: Any, second: Any) -> Any:
        def emit(builder: Any, a: Any, b: Any) -> Any:
            if "?" in operation or "." in operation:
                return call(builder, _llvm_name(operation, first), a.type, [a, b])
            return getattr(builder, operation)(a, b)

        return _operation(first, (first, first), emit) if first == second else None

    return intrinsic(define)


maximum = _lanewise("?max")
minimum = _lanewise("?min")
subtract_saturating = _lanewise("usub.sat")  # down to 0, for lanes that are not negative


def _overload_operator(symbol: Any, instruction: str) -> None:
    lanewise = _lanewise(instruction)

    @overload(symbol, jit_options={"forceinline": True})
    def _(first, second):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        if isinstance(first, _VectorType):
            return lambda first, second: lanewise(first, second)
        return None


_overload_operator(operator.add, "add")
_overload_operator(operator.sub, "sub")
_overload_operator(operator.and_, "and_")
_overload_operator(operator.or_, "or_")


def _compare(builder: Any, vector: _VectorType, relation: str, first: Any, second: Any) -> Any:
    compare = builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned
    return compare(relation, first, second)


@intrinsic
def greater_bits(_: Any, first: Any, second: Any) -> Any:
    """Return a bit for each lane, set where `first` is the greater."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(_compare(builder, first, ">", a, b), ir.IntType(first.count))
        return builder.zext(bits, ir.IntType(64))

    return _operation(types.int64, (first, first), emit)


def _selection(relation: str) -> Any:
    def define(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
        def emit(builder: Any, a: Any, b: Any, *choices: Any) -> Any:
            return builder.select(_compare(builder, first, relation, a, b), *choices)

        return _operation(then, (first, first, then, then), emit)

    return intrinsic(define)


where_equal = _selection("==")
where_greater = _selection(">")


@intrinsic
def shift_in(_: Any, vector: Any, value: Any) -> Any:
    """Move each value up one lane, and put `value` in the lowest."""

    def emit(builder: Any, lanes: Any, first: Any) -> Any:
        order = [2 * vector.count - 1, *range(vector.count - 1)]
        return shuffle(builder, lanes, _spread(builder, first, lanes.type), order)

    return _operation(vector, (vector, vector.dtype), emit)


@intrinsic
def highest_lane(_: Any, vector: Any) -> Any:
    name = _llvm_name("vector.reduce.?max", vector)
    return _operation(vector.dtype, (vector,), lambda b, v: call(b, name, v.type.element, [v]))


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """Return how many of the array's values fill a register, as a constant."""
    count = ir.IntType(64)(_VectorType(array.dtype).count)
    return _operation(types.int64, (array,), lambda *_: count)


@intrinsic
def sum_lanes(_: Any, vector: Any) -> Any:
    """Add up bytes or 32-bit lanes, in 32 bits."""

    def emit(builder: Any, value: Any) -> Any:
        wide = _VectorType(types.uint32, vector.count)
        name = _llvm_name("vector.reduce.add", wide)
        return call(builder, name, _INDEX, [builder.zext(value, wide.llvm)])

    return _operation(types.uint32, (vector,), emit)


@intrinsic(prefer_literal=True)
def lookup(_: Any, tables: Any, at: Any, size: Any, keys: Any) -> Any:
    """Return tables[at + key] for each byte lane, from a table of constant `size`: 16 or 64."""

    def emit(builder: Any, data: Any, at: Any, _: Any, lanes: Any) -> Any:
        table = _pointer(builder, data, at, ir.VectorType(ir.IntType(8), size.literal_value))
        return emit_lookup(builder, ISA, table, lanes)

    return _operation(keys, (tables, types.intp, size, keys), emit)


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    return _operation(types.int64, (types.int64,), lambda b, v: b.cttz(v, ir.IntType(1)(1)))


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a × b + c for doubles or registers of them, fused only where that is as fast."""
    name = f"llvm.fmuladd.v{a.count}f64" if isinstance(a, _VectorType) else "llvm.fmuladd.f64"

    def emit(builder: Any, *values: Any) -> Any:
        return call(builder, name, values[0].type, list(values))

    return _operation(a, (a, a, a), emit)


@intrinsic
def fused_multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a × b + c, rounded once."""

    def emit(builder: Any, *values: Any) -> Any:
        return call(builder, "llvm.fma.f64", ir.DoubleType(), list(values))

    return _operation(types.float64, (types.float64,) * 3, emit)


@intrinsic
def highest_bit(_: Any, bits: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        return builder.sub(value.type(63), builder.ctlz(value, ir.IntType(1)(1)))

    return _operation(types.int64, (types.int64,), emit)


@intrinsic
def unsigned_quotient(_: Any, number: Any, divisor: Any) -> Any:
    """Divide numbers that are not negative, without the care that Python's // takes of signs."""
    return _operation(types.int64, (types.int64,) * 2, lambda builder, a, b: builder.udiv(a, b))


@intrinsic
def real_of_bits(_: Any, bits: Any) -> Any:
    return _operation(types.float64, (types.int64,), lambda b, v: b.bitcast(v, ir.DoubleType()))


@intrinsic
def bits_of_real(_: Any, value: Any) -> Any:
    return _operation(types.int64, (types.float64,), lambda b, v: b.bitcast(v, ir.IntType(64)))


@intrinsic
def word_at(_: Any, array: Any, at: Any) -> Any:
    """Read eight bytes of an array of bytes, the first as the word's lowest."""

    def emit(builder: Any, data: Any, at: Any) -> Any:
        return builder.load(_pointer(builder, data, at, ir.IntType(64)), align=1)

    return _operation(types.int64, (array, types.intp), emit)


@intrinsic
def put_word(_: Any, array: Any, at: Any, word: Any) -> Any:
    """Write eight bytes into an array of bytes, the word's lowest first."""

    def emit(builder: Any, data: Any, at: Any, value: Any) -> None:
        builder.store(value, _pointer(builder, data, at, value.type), align=1)

    return _operation(types.void, (array, types.intp, types.int64), emit)


@intrinsic
def read_at(_: Any, address: Any, size: Any) -> Any:
    """Return the uint8, int32 or int64 at a raw address, as its `size` in bytes says."""

    def emit(builder: Any, address: Any, size: Any) -> Any:
        def read(bits: int) -> Any:
            return builder.load(builder.inttoptr(address, ir.IntType(bits).as_pointer()), align=1)

        blocks = {width: builder.append_basic_block() for width in (8, 4, 1)}
        joined = builder.append_basic_block()
        choice = builder.switch(size, blocks[8])
        choice.add_case(4, blocks[4])
        choice.add_case(1, blocks[1])
        with builder.goto_block(joined):
            value = builder.phi(size.type)
        for width, block in blocks.items():
            builder.position_at_end(block)
            widen = builder.zext if width == 1 else builder.sext
            value.add_incoming(widen(read(8 * width), size.type), block)
            builder.branch(joined)
        builder.position_at_end(joined)
        return value

    return _operation(types.int64, (types.int64,) * 2, emit)


@intrinsic(prefer_literal=True)
def copy_from(_: Any, address: Any, array: Any, at: Any, count: Any) -> Any:
    """Copy a constant number of bytes from a raw address into an array of bytes."""

    def emit(builder: Any, address: Any, data: Any, at: Any, _: Any) -> None:
        vector = ir.VectorType(ir.IntType(8), count.literal_value)
        values = builder.load(builder.inttoptr(address, vector.as_pointer()), align=1)
        builder.store(values, _pointer(builder, data, at, vector), align=1)

    return _operation(types.void, (types.int64, array, types.intp, count), emit)
