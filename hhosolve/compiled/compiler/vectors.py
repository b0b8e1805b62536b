"""Vector registers and bare pointers."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from hhosolve.compiled.machine import REGISTER_BYTES

_INT32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, size: int) -> None:
        self.dtype = dtype
        self.size = size
        super().__init__(f"Vector({dtype}, {size})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.size))


@intrinsic
def at(_: Any, start: Any, index: Any) -> Any:
    """The pointer to an entry, counted from a pointer or from the start of a contiguous array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = context.make_array(start)(context, builder, values[0]).data if is_array else values[0]
        return builder.gep(first, [values[1]], inbounds=True)

    is_array = isinstance(start, types.Array)
    return None if is_array and start.layout != "C" else (types.CPointer(start.dtype)(start, types.intp), build)


@intrinsic
def lanes(_: Any, of: Any) -> Any:
    """The numbers in a vector; or for a pointer or an array, those that one register holds."""
    count = of.size if isinstance(of, Vector) else 8 * REGISTER_BYTES // of.dtype.bitwidth
    return types.intp(of), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zeros(_: Any, of: Any, registers: Any) -> Any:
    """A vector of 1, 2, 4 or 8 registers, given as a constant, in the precision of a pointer or an array."""
    if not isinstance(registers, types.IntegerLiteral):
        return None
    vector = Vector(of.dtype, registers.literal_value * 8 * REGISTER_BYTES // of.dtype.bitwidth)
    return vector(of, registers), lambda context, *_: context.get_constant_null(vector)


@intrinsic
def load(_: Any, pointer: Any, like: Any) -> Any:
    """The vector that starts at a pointer, as long as `like`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.bitcast(values[0], values[1].type.as_pointer()), align=4)

    return (like(pointer, like), build) if pointer.dtype == like.dtype else None


@intrinsic
def store(_: Any, pointer: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], builder.bitcast(values[0], values[1].type.as_pointer()), align=4)

    return (types.void(pointer, vector), build) if pointer.dtype == vector.dtype else None


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """Start to bring a pointer's line into the cache. Any address will do."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(values[0], cgutils.voidptr_t), _INT32(0), _INT32(3), _INT32(1)])

    return types.void(pointer), build


@intrinsic
def short_loop(_: Any) -> Any:
    """Keep the loop that calls this as it is written.

    LLVM unrolls and vectorises a loop on the guess that it is long. For a few turns that costs more than the loop. It
    leaves a loop alone that has a convergent call, and this one has no instructions.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))

    return types.void(), build


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a single register's numbers."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        size = vector.size
        while size := size // 2:
            value = builder.fadd(*(pick(builder, value, range(start, start + size)) for start in (0, size)))
        return builder.extract_element(value, _INT32(0))

    return vector.dtype(vector), build


def pick(builder: Any, vector: Any, indices: Any) -> Any:
    """The instruction that makes a vector of some numbers of another."""
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(indices))(list(indices)))


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, Vector) else b

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def spread(value: Any, kind: Any) -> Any:
                if kind == vector:
                    return value
                number = context.cast(builder, value, kind, vector.dtype)
                first = builder.insert_element(context.get_constant_null(vector), number, _INT32(0))
                return pick(builder, first, [0] * vector.size)

            return getattr(builder, instruction)(*map(spread, values, signature.args), flags=["contract"])

        return vector(a, b), build

    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the very signature of the lambda
        return (lambda a, b: apply(a, b)) if isinstance(a, Vector) or isinstance(b, Vector) else None

    for one in operators:
        overload(one, jit_options={"forceinline": True})(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
