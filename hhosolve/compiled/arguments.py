"""The arguments of a compiled loop as one list of 64-bit words. `compiler.entry` is the other side."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

Kind = Any
"""What a loop is compiled for: `bool`, `int` or `float`; for an array (dtype, axes); for a tuple (type, *kinds).

An array's words are its address and its shape.
"""


def pack(arguments: tuple[Any, ...]) -> tuple[Kind, bytes]:
    words: list[int] = []
    kind = _add(arguments, words)
    return kind, struct.pack(f"{len(words)}q", *words)


def _add(value: Any, words: list[int]) -> Kind:
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a compiled loop needs contiguous arrays")
        words += value.ctypes.data, *value.shape
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), *[_add(field, words) for field in value]
    if isinstance(value, float | np.floating):
        words += struct.unpack("q", struct.pack("d", value))
        return float
    words.append(int(value))
    return bool if isinstance(value, bool | np.bool_) else int
