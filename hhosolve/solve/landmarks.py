"""The loads at which a step must end if straight steps are to follow a prescribed path."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hhosolve.arrays import Floats, Ints

_BEND = 0.1
"""How far a path may stray from a step's chord, over the chord's length. A rotation then takes 45 degrees a step."""
_DETAIL = 2e-3
"""A smaller share of a signal's range is not followed."""


def turning_points(signals: Sequence[Floats], given: Ints) -> list[int]:
    """The samples to add to the `given` ones, so that between any two no signal turns back and the path is straight.

    Each signal is (samples, components), and is measured against its own range. This is Douglas and Peucker's scheme.
    """
    ranges = [float(np.linalg.norm(np.ptp(signal, axis=0))) for signal in signals]
    scaled = [signal / size for signal, size in zip(signals, ranges, strict=True) if size > 0]
    found: list[int] = []
    spans = list(pairwise(given.tolist())) if scaled else []
    while spans:
        first, last = spans.pop()
        parts = [signal[first : last + 1] - signal[first] for signal in scaled]
        cuts = (*map(_reversal, parts), *map(_bend, parts), _bend(np.hstack(parts)))
        if cut := next((cut for cut in cuts if cut), 0):
            found.append(first + cut)
            spans += [(first, first + cut), (first + cut, last)]
    return sorted(found)


def _reversal(path: Floats) -> int:
    """The sample at which a path from the origin turns back along its chord, or 0 if it does not."""
    length = np.linalg.norm(path[-1])
    if length < _DETAIL:
        return 0
    along = path @ path[-1] / length
    fall = np.maximum.accumulate(along) - along
    trough = int(fall.argmax())
    if fall[trough] <= _DETAIL:
        return 0
    return int(along[:trough].argmax()) or trough


def _bend(path: Floats) -> int:
    """The sample at which a path from the origin is farthest from its chord, or 0 if that is near enough."""
    chord = path[-1]
    share = np.clip(path @ chord / (chord @ chord or 1.0), 0, 1)
    distance = np.linalg.norm(path - share[:, None] * chord, axis=1)
    return int(distance.argmax()) if distance.max() > max(_BEND * np.linalg.norm(chord), _DETAIL) else 0
