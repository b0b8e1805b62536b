"""Operations on a square tile that is one register wide. Their loops are unrolled, so lanes are constants."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hhosolve.compiled.compiler.vectors import pick
from hhosolve.compiled.machine import REGISTER_BYTES


@intrinsic
def transpose(_: Any, target: Any, stride: Any, source: Any, places: Any, scales: Any) -> Any:
    """target[k stride + i] = scales[k] source[places[i] + k], or 0 where places[i] is negative."""
    size = 8 * REGISTER_BYTES // source.dtype.bitwidth

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, stride, source, places, scales = values
        register = ir.VectorType(context.get_value_type(signature.args[0].dtype), size)
        index = stride.type
        rows = []
        factors = builder.load(_row(builder, register, scales, index(0)), align=4)
        for i in range(size):
            place = builder.load(builder.gep(places, [index(i)]))
            absent = builder.icmp_signed("<", place, index(0))
            row = builder.load(_row(builder, register, source, builder.select(absent, index(0), place)), align=4)
            rows.append(builder.select(absent, register(None), builder.fmul(row, factors)))
        # Each perfect shuffle turns the bits of an entry's index by one, until those of row and column have swapped.
        half = size // 2
        mask = ir.VectorType(ir.IntType(32), size)
        zips = [mask([start + i // 2 + i % 2 * size for i in range(size)]) for start in (0, half)]
        for _ in range(half.bit_length()):
            rows = [builder.shuffle_vector(rows[i], rows[i + half], one) for i in range(half) for one in zips]
        for k, row in enumerate(rows):
            builder.store(row, _row(builder, register, target, builder.mul(stride, index(k))), align=4)

    return types.void(target, types.intp, source, places, scales), build


@intrinsic
def substitute(_: Any, rows: Any, U: Any, stride: Any) -> Any:
    """x (I + U)^-1 for each vector x of a tuple. The tile U has zeros on its diagonal and below."""
    size = rows.dtype.size

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        xs = cgutils.unpack_tuple(builder, values[0])
        U = values[1]
        stride = values[2]
        for k in range(size - 1):
            u = builder.load(_row(builder, xs[0].type, U, builder.mul(stride, stride.type(k))), align=4)
            terms = [builder.fmul(pick(builder, x, [k] * size), u, flags=["contract"]) for x in xs]
            xs = [builder.fsub(x, term, flags=["contract"]) for x, term in zip(xs, terms, strict=True)]
        return context.make_tuple(builder, rows, xs)

    return rows(rows, U, types.intp), build


def _row(builder: Any, register: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), register.as_pointer())
