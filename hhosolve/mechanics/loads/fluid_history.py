"""What a fluid remembers from step to step, and the arrays in which that is stored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.mechanics.terms import Arrays


class Leak(NamedTuple):
    t: float
    pressure: float


NO_LEAK = Leak(np.nan, np.nan)
"""How the lack of one is stored and reported."""


class FluidHistory(NamedTuple):
    wet: Floats
    """(faces,): the wetted share of each"""
    outside: Mask
    """(faces,): those at which the fluid would have leaked"""
    leak: Leak | None
    """The first one."""

    @staticmethod
    def unpack(arrays: Arrays, name: str) -> FluidHistory:
        faces_key, leak_key = _keys(name)
        wet, outside = arrays[faces_key].T
        leak = Leak(*arrays[leak_key][0])
        return FluidHistory(wet, outside > 0, leak if np.isfinite(leak.t) else None)

    def pack(self, name: str) -> Arrays:
        """As `State.history` and checkpoints hold it: an array (faces, 2) and an array (1, 2)."""
        faces_key, leak_key = _keys(name)
        return {faces_key: np.column_stack([self.wet, self.outside]), leak_key: np.array([self.leak or NO_LEAK])}


def _keys(name: str) -> tuple[str, str]:
    return f"fluid on {name}", f"fluid on {name} leak"
