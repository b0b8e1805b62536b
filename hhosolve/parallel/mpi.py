"""The communicator of MPI ranks."""

from __future__ import annotations

import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from mpi4py import MPI

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import HHOSolveError
from hhosolve.parallel.communicator import Communicator, Halo, Value


class MPIHalo(Halo):
    """All rows that lie between ranks travel in one reduction. The lowest rank that holds a row owns it."""

    def __init__(self, comm: MPI.Comm, numbers: Ints) -> None:
        self._comm = comm
        lowest = np.full(comm.allreduce(int(numbers.max()), MPI.MAX) + 1, comm.size, dtype=np.int32)
        highest = np.full_like(lowest, -1)
        lowest[numbers] = highest[numbers] = comm.rank
        comm.Allreduce(MPI.IN_PLACE, lowest, MPI.MIN)
        comm.Allreduce(MPI.IN_PLACE, highest, MPI.MAX)
        shared = highest > lowest
        self.owned = lowest[numbers] == comm.rank
        self._rows = np.flatnonzero(shared[numbers])
        self._slots = (np.cumsum(shared) - 1)[numbers[self._rows]]
        self._count = int(shared.sum())

    def add(self, values: Floats) -> Floats:
        return self._reduce(values, MPI.SUM, 0.0)

    def maximum(self, values: Floats) -> Floats:
        return self._reduce(values, MPI.MAX, -np.inf)

    def _reduce(self, values: Floats, operation: MPI.Op, neutral: float) -> Floats:
        shared = np.full((self._count, *values.shape[1:]), neutral)
        shared[self._slots] = values[self._rows]
        self._comm.Allreduce(MPI.IN_PLACE, shared, operation)
        values[self._rows] = shared[self._slots]
        return values


class MPICommunicator(Communicator):
    def __init__(self) -> None:
        self._comm = MPI.COMM_WORLD
        self.rank = self._comm.rank
        self.size = self._comm.size
        self._interrupted = False

    def allgather(self, value: Value) -> list[Value]:
        return self._comm.allgather(value)

    def gather(self, value: Value) -> list[Value]:
        return self._comm.gather(value) or []

    def broadcast(self, value: Value) -> Value:
        return self._comm.bcast(value)

    def halo(self, numbers: Ints) -> Halo:
        return MPIHalo(self._comm, numbers)

    def check_interrupt(self) -> None:
        if any(self.allgather(self._interrupted)):
            self._interrupted = False
            raise KeyboardInterrupt

    @contextmanager
    def together(self) -> Iterator[None]:
        error = None
        try:
            yield
        except HHOSolveError as caught:
            error = caught
        if errors := [error for error in self.allgather(error) if error]:
            raise errors[0]

    @contextmanager
    def working(self) -> Iterator[None]:
        def note(*_: object) -> None:
            self._interrupted = True

        # mpirun passes Ctrl-C on as SIGTERM.
        handlers = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        except HHOSolveError:
            raise
        except Exception as error:  # the other ranks know nothing of it, and would wait for ever
            message = "out of memory" if isinstance(error, MemoryError) else traceback.format_exc()
            print(f"error on rank {self.rank}: {message}", file=sys.stderr, flush=True)
            self._comm.Abort(1)
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
