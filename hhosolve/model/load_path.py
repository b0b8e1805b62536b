"""The path that a deck's loads take as t grows, and the steps that follow it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.deck import Deck
from hhosolve.expressions.curve import Curve
from hhosolve.mechanics.problem import Body, Problem
from hhosolve.model.fields import Field, sample_points
from hhosolve.solve.landmarks import turning_points
from hhosolve.solve.stepper import Schedule

_TIMES = 4001
_PLACES = 12
_MOST_CORNERS = 200
"""A table with more is a sampled smooth curve. It is followed like an expression, and not row by row."""


class _Sampled(NamedTuple):
    field: Field
    points: Floats
    """(places, dim)"""


def schedule(deck: Deck, problem: Problem) -> Schedule:
    steps = deck.load_steps
    solver = deck.solver
    return Schedule(steps.times, landmarks(deck, problem), steps.adaptive, solver.min_step, solver.max_iterations)


def landmarks(deck: Deck, problem: Problem) -> list[float]:
    """The corners of tables, the peaks of cycles, and points along a path that bends; none is a saved load."""
    saved = np.array([0.0, *deck.load_steps.times])
    fields = list(_fields(problem))
    turning = [body for body in problem.bodies if body.motion(body.about, saved[-1])[len(body.about) :].any()]
    if not turning and not any(sampled.field.varies for sampled in fields):
        return []
    near = 1e-9 * saved[-1]
    even = np.linspace(0, saved[-1], _TIMES)
    corners = np.unique([t for use in _curves_in_time(problem, even) for t in _crossings(*use, even)])
    corners = _apart(corners[np.diff(corners, prepend=0.0) > near], saved, near)
    exact = np.union1d(saved, corners)
    times = np.union1d(exact, _apart(even, exact, near))
    signals = [signal for sampled in fields for signal in _signals(sampled, times)]
    signals += [_turn(body, times) for body in turning]
    given = exact if len(corners) <= _MOST_CORNERS else saved
    turns = times[turning_points(signals, np.searchsorted(times, given))]
    return np.setdiff1d(np.union1d(given, turns), saved).tolist()


def farthest_arguments(problem: Problem) -> list[tuple[Curve, float]]:
    """Each use of a curve whose argument depends on t alone, with the largest value that the argument reaches."""
    times = np.linspace(0, problem.end, _TIMES)
    return [(curve, argument.max()) for curve, argument in _curves_in_time(problem, times)]


def _apart(times: Floats, others: Floats, near: float) -> Floats:
    """Those that are not near any of the ascending `others`."""
    return times[np.searchsorted(others, times - near) == np.searchsorted(others, times + near)]


def _fields(problem: Problem) -> Iterator[_Sampled]:
    mesh = problem.mesh
    loads = [(support.values, mesh.faces[support.faces]) for support in problem.supports]
    loads += [(load.values, mesh.faces[load.faces]) for load in problem.surface_loads]
    for load, simplices in [*loads, (problem.body_force, mesh.cells)]:
        if isinstance(load, Field) and len(simplices):
            some = simplices[np.linspace(0, len(simplices) - 1, _PLACES).astype(int)]
            yield _Sampled(load, sample_points(mesh, some)[:, 0])
    for body in problem.bodies:
        yield from (_Sampled(load, body.about[None]) for load in (body.motion, body.loads) if isinstance(load, Field))


def _turn(body: Body, times: Floats) -> Floats:
    """(times, 2): a point on the unit circle, turned by the length of the body's rotation vector."""
    angle = np.linalg.norm(body.motion(body.about, times)[:, len(body.about) :], axis=1)  # type: ignore[arg-type]
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _signals(sampled: _Sampled, times: Floats) -> list[Floats]:
    """A field's mean and the rest of it, each (times, components). So a long pull does not hide a twist."""
    values = np.nan_to_num(sampled.field(sampled.points, times[:, None]), posinf=0.0, neginf=0.0)
    mean = values.mean(axis=1)
    signals = mean, (values - mean[:, None]).reshape(len(times), -1)
    return [signal for signal in signals if np.abs(signal).max() > 1e-9 * np.abs(values).max()]


def _curves_in_time(problem: Problem, times: Floats) -> Iterator[tuple[Curve, Floats]]:
    """Each use of a curve whose argument depends on t alone, with that argument at the times."""
    for field, points in _fields(problem):
        for curve, argument in field.curves(points, times[:, None]):
            if argument.shape == (len(times), 1):
                yield curve, argument[:, 0]


def _crossings(curve: Curve, argument: Floats, times: Floats) -> Iterator[float]:
    """The times at which the argument passes a corner of the curve. They are exact for an argument linear in t."""
    low = np.minimum(argument[:-1], argument[1:])
    high = np.maximum(argument[:-1], argument[1:])
    corners = curve.corners
    first = np.searchsorted(corners, low)
    last = np.searchsorted(corners, high, side="right")
    for n in np.flatnonzero((last > first) & (high > low)):
        share = (corners[first[n] : last[n]] - argument[n]) / (argument[n + 1] - argument[n])
        yield from times[n] + share * (times[n + 1] - times[n])
