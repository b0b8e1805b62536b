"""The limits on a deck's shapes and bodies, which are checked before any is built."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hhosolve.deck.bodies import RigidBody
from hhosolve.deck.controls import Limits
from hhosolve.deck.geometry import Polygon, ShapeStep
from hhosolve.deck.record import Record
from hhosolve.errors import Mistake

Key = tuple[str | int, ...]

LARGEST_LENGTH = 1e12
"""Beyond it, rounding leaves nothing of a part's shape."""


def body_limits(bodies: Mapping[str, RigidBody], limits: Limits) -> Iterator[Mistake]:
    yield from _count(len(bodies), "bodies", limits, ("rigid_bodies",), "give those that move together as one")
    for name, body in bodies.items():
        key = ("rigid_bodies", name)
        yield from shape_limits(body.shapes or (), limits, (*key, "shapes"))
        yield from _length(body.about, (*key, "about"))
        yield from _length(body.scale, (*key, "scale"))
        yield from _length(body.plane.point if body.plane else None, (*key, "plane", "point"))


def shape_limits(steps: Sequence[ShapeStep], limits: Limits, key: Key) -> Iterator[Mistake]:
    yield from _count(len(steps), "shapes", limits, key, "draw the part in CAD")
    for index, step in enumerate(steps):
        yield from _within(step, limits, (*key, index))


def _within(record: Record, limits: Limits, key: Key) -> Iterator[Mistake]:
    if isinstance(record, Polygon):
        advice = "thin them out, and round the corners with `fillet`"
        yield from _count(len(record.points), "points", limits, (*key, "points"), advice)
    for name, value in record:
        if isinstance(value, Record):
            yield from _within(value, limits, (*key, name))
        elif isinstance(value, float | tuple):
            yield from _length(value, (*key, name))


def _count(count: int, name: str, limits: Limits, key: Key, advice: str) -> Iterator[Mistake]:
    if count > (limit := getattr(limits, name)):
        yield Mistake(f"{count:,} {name} are above the limit of {limit:,}; {advice}, or raise limits.{name}", key)


def _length(value: float | tuple[float, ...] | None, key: Key) -> Iterator[Mistake]:
    numbers = np.hstack(value) if value and isinstance(value, tuple) else value or 0.0
    if (largest := np.abs(numbers).max()) > LARGEST_LENGTH:
        yield Mistake(f"{largest:g} is above the limit of {LARGEST_LENGTH:g} for a coordinate or a length", key)
