"""A relaxation test as its loading, and the part of its hold that shows the rubber and not the machine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError, Mistake
from hhosolve.fitting.measurements import Measurement
from hhosolve.fitting.viscous import stroke_time

_LOADING_ROWS, _HELD_ROWS = 60, 300
_SETTLING = 0.2
"""The machine gets this share of the ramp's time to come to rest."""
_FASTEST = 0.25
"""The shortest tau, over the ramp's time. Little of a faster term is left after the ramp, so any flaw would pass for
a large one."""


@dataclass(frozen=True, eq=False)
class Hold:
    """The rows up to the end of the loading, and then those of the hold that count."""

    test: Measurement
    time: Floats
    """From the end of the loading."""
    response: Floats
    stretch: Floats | None
    first: int
    """The first row of the hold."""
    ramp: float
    """How long the loading took."""
    left_out: int
    """The number of the test's rows after the hold."""

    @property
    def resolved(self) -> tuple[float, float]:
        """The shortest and the longest tau of which the test can tell."""
        earliest = self.time[self.time > 0][0]
        return float(max(_FASTEST * self.ramp, earliest) if self.ramp else earliest / 2), float(2 * self.time[-1])


def find_hold(test: Measurement, least: int) -> Hold:
    """`least` is the number of rows that the hold must have."""
    time = test.x
    response = test.stress
    start, stop, travel = _held_rows(test)
    ramp = stroke_time(time[: start + 1], (response if travel is None else travel)[: start + 1]) if start else 0.0
    # With no ramp on record, the clock is taken to start with the step, unless it clearly does not.
    origin = time[start] if start or not 0 <= time[0] < np.ptp(time) else 0.0
    since = time[start:stop] - origin
    falling = response[start:stop]
    kept = since >= _settled(since, falling, ramp)
    since, falling = _evenly_in_log(since[kept], falling[kept])
    if len(since) < least or since[-1] <= 0 or falling[-1] > 0.999 * falling[0]:
        message = f"found no relaxation: once the loading has ended, the response must fall over at least {least} rows"
        raise InputError(Mistake(message, file=test.source))
    rows = _loading_rows(response[: start + 1])
    stretch = None
    if travel is not None and test.stretch is not None:
        stretch = np.append(test.stretch[rows[:-1]], np.full(1 + len(since), np.median(test.stretch[start:stop])))
    path = np.concatenate([time[rows[:-1]] - origin, [0], since])
    return Hold(test, path, np.append(response[rows], falling), stretch, len(rows), ramp, len(time) - stop)


def _held_rows(test: Measurement) -> tuple[int, int, Floats | None]:
    """Where the hold starts and stops, and the travel over its held value if that is what shows them."""
    time = test.x
    response = test.stress
    if test.travel is not None:
        travel = np.interp(np.linspace(time[0], time[-1], 2001), time, test.travel)
        loaded = travel[np.abs(travel) >= 0.1 * np.abs(travel).max()]
        level = np.quantile(loaded, 0.5, method="lower")
        if level and (scatter := np.quantile(np.abs(loaded / level - 1), 0.25)) < 0.005:
            travel = test.travel / level
            band = max(10 * scatter, 1e-3)
            held = np.flatnonzero(np.abs(travel - 1) <= band)
            if len(held):
                start = int(np.argmax(travel >= 1 - band))
                stop = int(held[-1]) + 1
                return start, min(stop, start + _rows_held(time[start:], response[start:])), travel
    start = int(response.argmax()) if response[0] < 0.9 * response.max() else 0
    return start, start + _rows_held(time[start:], response[start:]), None


def _rows_held(time: Floats, response: Floats) -> int:
    """The rows before an unloading or a break. No relaxation loses 2 % of its stress while the time grows by 5 %."""
    since = time - time[0]
    lowest_yet = np.minimum.accumulate(response)
    highest_to_come = np.maximum.accumulate(response[::-1])[::-1]
    sudden = lowest_yet - np.interp(1.05 * since, since, highest_to_come) > 0.05 * response.max()
    return int(sudden.argmax()) + 1 if sudden.any() else len(time)


def _settled(since: Floats, response: Floats, ramp: float) -> float:
    """The time by which the machine has stopped ringing: from then on, some sum of decays follows the response."""
    least = min(_SETTLING * ramp, 0.2 * float(since[-1]))
    early = np.flatnonzero((since > 0) & (since < min(max(10 * ramp, 0.02 * since[-1]), 0.2 * since[-1])))
    if len(early) < 8:
        return least
    rows = early[np.unique(np.geomspace(1, len(early), 1500).round().astype(int)) - 1]
    time = since[rows]
    measured = response[rows] / response.max()
    tau = np.exp(np.arange(np.log(time[0] / 3), np.log(30 * time[-1]), 0.08))
    decays = np.exp(-time[:, None] / np.append(tau, np.inf))
    misses = np.abs(decays @ nnls(decays, measured, maxiter=5000)[0] - measured)
    last = 0.0
    for moment in time[misses > 5e-4 + 4 * _noise(response) / response.max()]:
        if moment > 2 * max(last, ramp, time[7]):  # a later flaw is not the ring
            break
        last = float(moment)
    return max(least, 1.5 * last)


def _noise(response: Floats) -> float:
    """The scatter of single readings, from the middle of a record."""
    bends = np.diff(response[len(response) // 3 : 2 * len(response) // 3], 2)
    return float(np.sqrt(np.mean(bends**2) / 6)) if len(bends) else 0.0


def _loading_rows(response: Floats) -> Ints:
    """Rows at even steps of their number and of the response, and more of them towards the end."""
    reached = np.maximum.accumulate(response)
    passages = np.searchsorted(reached, np.linspace(reached[0], reached[-1], _LOADING_ROWS))
    even = np.linspace(0, len(response) - 1, _LOADING_ROWS).round().astype(int)
    late = len(response) - np.geomspace(1, len(response), _LOADING_ROWS).round().astype(int)
    return np.unique(np.concatenate([even, late, passages, (passages - 1).clip(0)]))


def _evenly_in_log(time: Floats, response: Floats) -> tuple[Floats, Floats]:
    if len(time) <= _HELD_ROWS or time[-1] <= 0:
        return time, response
    edges = np.geomspace(time[time > 0][0], time[-1], _HELD_ROWS)
    _, interval, counts = np.unique(np.searchsorted(edges, time, side="right"), return_inverse=True, return_counts=True)
    return np.bincount(interval, time) / counts, np.bincount(interval, response) / counts
