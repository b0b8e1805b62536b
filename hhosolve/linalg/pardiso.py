"""MKL PARDISO in its symmetric modes, driven phase by phase."""

from __future__ import annotations

import ctypes
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhosolve.arrays import Floats, Ints, ranges
from hhosolve.errors import HHOSolveError
from hhosolve.linalg.direct import check_finite, library_cost, unit_scale
from hhosolve.linalg.pattern import Indices, Pattern
from hhosolve.linalg.solver import NotPositive, Unsolvable

ANALYSE, FACTORIZE, SOLVE, FREE_FACTOR, FREE_ALL = 11, 22, 33, 0, -1
_OUT_OF_MEMORY, _ZERO_PIVOT = (-2, -9), -4


class Pardiso:
    """A `Factor`. PARDISO ties its analysis to a precision and a kind of matrix, so each pair has its own handle."""

    name = "MKL PARDISO"
    has_cholesky = True

    def __init__(self, mkl: ctypes.CDLL, pattern: Pattern, order: Ints | None, single: bool, threads: int) -> None:
        """`order` is that of the nodes' elimination. Without one, PARDISO orders the rows itself."""
        mkl.MKL_Set_Num_Threads(threads)
        self._mkl = mkl
        self._pattern = pattern
        self._order = None if order is None else ranges(pattern.starts[order], pattern.sizes[order]).astype(np.int32)
        self._handles: dict[tuple[bool, bool], Handle] = {}
        self._current = self._handle(single, positive=True)
        self.cost = library_cost(int(self._current.settings[17]) % 2**32, pattern.size)

    def bytes_needed(self, single: bool) -> int:
        permanent, factor = (1024 * int(kilobytes) for kilobytes in self._current.settings[15:17])
        return permanent + factor * (4 if single else 8) // self._current.dtype.itemsize

    def factorize(self, values: Floats, single: bool, positive: bool) -> int:
        if self._handles.get((single, positive)) is not self._current:
            self._current.call(FREE_FACTOR)
            self._current = self._handle(single, positive)
        handle = self._current
        self._scale = unit_scale(self._pattern, values)
        check_finite(self._scale * values.sum())
        np.multiply(values, self._scale, out=handle.values, casting="same_kind")
        if handle.call(FACTORIZE) == _ZERO_PIVOT:
            raise NotPositive if positive else Unsolvable
        return 0 if positive else int(handle.settings[22])

    def solve(self, rhs: Floats) -> Floats:
        handle = self._current
        size = np.abs(rhs).max() or 1.0
        b = (rhs / size).astype(handle.dtype)
        x = np.empty(len(rhs), handle.dtype)
        handle.call(SOLVE, b, x)
        return x.astype(float) * (size * self._scale)

    def _handle(self, single: bool, positive: bool) -> Handle:
        if (single, positive) not in self._handles:
            self._handles[single, positive] = Handle(self._mkl, self._pattern, self._order, single, positive)
            self._handles[single, positive].call(ANALYSE)
        return self._handles[single, positive]


class Handle:
    """PARDISO's state for one kind of matrix, and the arguments that each of its phases takes."""

    def __init__(self, mkl: ctypes.CDLL, pattern: Pattern, order: Indices | None, single: bool, positive: bool) -> None:
        self.dtype = np.dtype(np.float32 if single else np.float64)
        self.values = np.zeros(pattern.entries, self.dtype)
        self.settings = np.zeros(64, dtype=np.int32)
        """PARDISO's iparm, counted from 0."""
        for index, value in {
            0: 1,  # no defaults
            1: 2,  # METIS, where no ordering is given
            4: order is not None,  # our ordering
            9: 14,  # perturb pivots below 1e-14 only
            17: -1,  # report the factor's entries
            20: 1,  # Bunch-Kaufman pivots
            27: single,
            34: 1,  # indices from 0
        }.items():
            self.settings[index] = value
        self._routine = mkl.pardiso
        self._head: list[NDArray[Any]] = [np.zeros(64, dtype=np.intp), *_integers(1, 1, 2 if positive else -2)]
        matrix: list[NDArray[Any]] = [*_integers(pattern.size), self.values, pattern.indptr, pattern.indices]
        permutation = np.zeros(pattern.size, np.int32) if order is None else order.copy()
        self._tail = [*matrix, permutation, *_integers(1), self.settings, *_integers(0)]
        weakref.finalize(self, _call, self._routine, self._head, FREE_ALL, self._tail).atexit = False

    def call(self, phase: int, *vectors: NDArray[Any]) -> int:
        error = _call(self._routine, self._head, phase, self._tail, *vectors)
        if error in _OUT_OF_MEMORY:
            raise MemoryError
        if error and error != _ZERO_PIVOT:
            raise HHOSolveError(f"PARDISO failed with error {error} in phase {phase}; try solver.backend: auto")
        return error


def _integers(*values: int) -> list[Indices]:
    return [np.array([value], dtype=np.int32) for value in values]


def _call(routine: Any, head: list[NDArray[Any]], phase: int, tail: list[NDArray[Any]], *vectors: NDArray[Any]) -> int:
    (error,) = _integers(0)
    arguments = [*head, *_integers(phase), *tail, *(vectors or (np.zeros(1), np.zeros(1))), error]
    routine(*(ctypes.c_void_p(argument.ctypes.data) for argument in arguments))
    return int(error[0])
