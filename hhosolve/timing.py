"""Wall-clock time by phase."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Adds up the time inside `with stopwatch("phase"):` blocks. That of an inner block counts for its phase alone."""

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._phases: defaultdict[str, float] = defaultdict(float)

    @contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        counted = sum(self._phases.values())
        try:
            yield
        finally:
            inner = sum(self._phases.values()) - counted
            self._phases[phase] += time.perf_counter() - start - inner

    @property
    def seconds(self) -> dict[str, float]:
        return {**self._phases, "total": time.perf_counter() - self._start}
