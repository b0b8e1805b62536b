"""Turning the words of `arguments.pack` back into the arguments of a loop."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hhosolve.compiled.arguments import Kind

_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}


def unpacker(kind: Kind) -> Any:
    """The function of compiled code that makes a value of this kind from a pointer to its words."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = (builder.load(cgutils.gep_inbounds(builder, values[0], n)) for n in itertools.count())
        return _value(context, builder, signature.return_type, words)

    def unpack(_: Any, words: Any) -> Any:
        return _type(kind)(words), build

    return intrinsic(unpack)


def _type(kind: Kind) -> Any:
    if kind in _NUMBERS:
        return _NUMBERS[kind]
    first, *rest = kind
    if isinstance(first, np.dtype):
        return types.Array(numba.from_dtype(first), rest[0], "C")
    return types.BaseTuple.from_types([_type(field) for field in rest], first)


def _value(context: Any, builder: Any, of: Any, words: Iterator[Any]) -> Any:
    if of == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    if of in _NUMBERS.values():
        return context.cast(builder, next(words), types.int64, of)
    if not isinstance(of, types.Array):
        return context.make_tuple(builder, of, [_value(context, builder, field, words) for field in of])
    array = context.make_array(of)(context, builder)
    data = builder.inttoptr(next(words), array.data.type)
    shape = list(itertools.islice(words, of.ndim))
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(of.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()
