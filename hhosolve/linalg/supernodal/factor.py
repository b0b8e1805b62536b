"""The factor's storage, and the threads that work on it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats, Ints, aligned, ranges
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.direct import check_finite, unit_scale
from hhosolve.linalg.pattern import Pattern
from hhosolve.linalg.solver import NotPositive
from hhosolve.linalg.supernodal.compliance import condense
from hhosolve.linalg.supernodal.elimination import Reals, eliminate
from hhosolve.linalg.supernodal.panels import WIDTH, Blocks, Panels, lay_out, schedule, shapes
from hhosolve.linalg.supernodal.sweeps import sweep_down, sweep_up
from hhosolve.linalg.supernodal.tree import find_supernodes
from hhosolve.parallel.threads import together

_ENTRIES_PER_THREAD = 500_000
"""A thread with less to do costs more to wake than it saves."""
_SMALL_DENSE = 1000
"""A dense system of this size is cheap whatever the factor. A larger one may cost about as much as the factor does."""


class Supernodal:
    """A `Factor`: supernodal LDL^T without pivoting, in the given order of the nodes."""

    name = "supernodal LDL^T"
    has_cholesky = False

    def __init__(self, pattern: Pattern, order: Ints, threads: int) -> None:
        self._pattern = pattern
        self._tree = find_supernodes(pattern.graph, pattern.sizes, order)
        _, widths, strides, heights = shapes(self._tree)
        self._entries = int(strides @ heights)
        self._rows = int(heights.sum())
        self._threads = min(threads, 1 + self._entries // _ENTRIES_PER_THREAD)
        self.cost = int(3 + widths @ heights**2.0 / self._entries / 125)
        self.dense_limit = max(_SMALL_DENSE, int(np.cbrt(widths @ heights**2.0)))
        self._M: Reals = np.empty(0)

    def bytes_needed(self, single: bool) -> int:
        return (self._entries + self._rows) * (4 if single else 8) + 5 * self._rows

    def factorize(self, values: Floats, single: bool, positive: bool) -> int:
        panels, blocks, tasks, _ = self._layout
        dtype = np.float32 if single else np.float64
        if self._M.dtype != dtype or not self._M.size:
            self._M = np.empty(0)  # the old one goes before the new one comes
            self._M = aligned(self._entries, dtype)
            self._inverse_D = aligned(panels.columns[-1], dtype)
            self._products = aligned(self._rows, dtype)
        self._scale = unit_scale(self._pattern, values)
        done = _counters(panels)

        def work() -> None:
            workspace = aligned(WIDTH**2, dtype), np.empty(2 * (WIDTH + panels.columns[-1]), np.int64)
            eliminate(panels, blocks, values, self._scale, positive, self._M, self._inverse_D, *workspace, tasks, done)

        together(work, self._threads)
        if done[-2]:
            raise NotPositive
        check_finite(self._inverse_D)  # a NaN anywhere reaches a pivot
        return int(np.count_nonzero(self._inverse_D < 0))

    def solve(self, rhs: Floats) -> Floats:
        panels, _, tasks, places = self._layout
        size = np.abs(rhs).max() or 1.0
        x = aligned(len(self._inverse_D), self._M.dtype)
        x[places] = rhs / size
        up = _counters(panels)
        down = _counters(panels)

        def work() -> None:
            sweep_up(panels, self._M, self._inverse_D, x, self._products, tasks, up)
            sweep_down(panels, self._M, self._inverse_D, x, aligned(WIDTH, x.dtype), tasks, up, down)

        together(work, self._threads)
        return np.multiply(x.take(places), size * self._scale, dtype=float)

    def compliance(self, rows: Sparse) -> Floats:
        panels, _, _, places = self._layout
        size = np.abs(rows.data).max(initial=0.0) or 1.0
        moved = Sparse((rows.data / size, places[rows.indices], rows.indptr), (rows.shape[0], len(self._inverse_D)))
        return np.multiply(condense(panels, self._M, self._inverse_D, moved), size**2 * self._scale, dtype=float)

    @cached_property
    def _layout(self) -> tuple[Panels, Blocks, Ints, Ints]:
        """The panels, the blocks, the tasks and each unknown's column, made once the problem is known to fit."""
        panels, blocks = lay_out(self._pattern, self._tree)
        return panels, blocks, schedule(panels, self._threads), ranges(blocks.columns, self._pattern.sizes)


def _counters(panels: Panels) -> Ints:
    return np.zeros(len(panels.widths) + 2, np.int64)
