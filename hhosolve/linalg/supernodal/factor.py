"""The factor's storage, and the threads that work on it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hhosolve.arrays import Floats, Ints, aligned, ranges
from hhosolve.linalg.direct import check_finite, unit_scale
from hhosolve.linalg.ordering import nested_dissection
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.supernodal.elimination import Reals, eliminate
from hhosolve.linalg.supernodal.panels import WIDTH, lay_out, schedule
from hhosolve.linalg.supernodal.sweeps import sweep_down, sweep_up
from hhosolve.linalg.supernodal.tree import find_supernodes
from hhosolve.parallel.threads import together

_ENTRIES_PER_THREAD = 500_000
"""A thread with less to do costs more to wake than it saves."""


class Supernodal:
    """See `Factor`."""

    name = "supernodal LDL^T"

    def __init__(self, pattern: Pattern, threads: int) -> None:
        tree = find_supernodes(pattern.graph, pattern.sizes, nested_dissection(pattern))
        self._pattern, (self._panels, self._blocks) = pattern, lay_out(pattern, tree)
        self._places = ranges(self._blocks.columns, pattern.sizes)
        self._entries = int(self._panels.entries[-1])
        self.cost = int(3 + self._panels.widths @ np.diff(self._panels.row_bounds) ** 2.0 / self._entries / 125)
        self._threads = min(threads, 1 + self._entries // _ENTRIES_PER_THREAD)
        self._tasks = schedule(self._panels, self._threads)
        self._M: Reals = np.empty(0)

    def bytes_needed(self, single: bool) -> int:
        layout = sum(array.nbytes for array in (*self._panels, self._blocks.blocks))
        return layout + (self._entries + len(self._panels.rows)) * (4 if single else 8)

    def factorize(self, values: Floats, single: bool, positive: bool) -> int:
        panels, dtype = self._panels, np.float32 if single else np.float64
        if self._M.dtype != dtype or not self._M.size:
            self._M = np.empty(0)  # the old one goes before the new one comes
            self._M, self._inverse_D = aligned(self._entries, dtype), np.zeros(panels.columns[-1], dtype)
            self._products = np.empty(len(panels.rows), dtype)
        self._scale = unit_scale(self._pattern, values)
        arguments = panels, self._blocks, values, self._scale, self._M, self._inverse_D

        def work(done: Ints) -> None:
            room = aligned(WIDTH**2, dtype), np.empty(2 * (WIDTH + panels.columns[-1]), np.int64)
            eliminate(*arguments, *room, self._tasks, done)

        self._together(work)
        check_finite(self._inverse_D)  # a NaN anywhere reaches a pivot
        return int(np.count_nonzero(self._inverse_D < 0))

    def solve(self, rhs: Floats) -> Floats:
        size, x = np.abs(rhs).max() or 1.0, aligned(len(self._inverse_D), self._M.dtype)
        x[self._places] = rhs / size
        arguments = self._panels, self._M, self._inverse_D, x
        self._together(lambda done: sweep_up(*arguments, self._products, self._tasks, done))
        self._together(lambda done: sweep_down(*arguments, aligned(WIDTH, x.dtype), self._tasks, done))
        return np.multiply(x.take(self._places), size * self._scale, dtype=float)

    def _together(self, work: Callable[[Ints], None]) -> None:
        done = np.zeros(len(self._panels.widths) + 1, np.int64)
        together(lambda: work(done), self._threads)
