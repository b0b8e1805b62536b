"""Telling the faces that lie on the surface which a condition describes from those that only end on it.

All vertices of a cylinder's facet meet `hypot(x, y) == 1`, and its centre does not. The same is true of the rim of a
layer one cell thick and `z == 0 or z == 1`. The two differ in how the condition's misfit varies over the face.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.geometry.graphs import component_labels
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh.surface import Surface

Predicate = Callable[[Floats, float | Floats], Mask]
"""Tells which of (points, dim) meet a condition, given the distance that its comparisons forgive at each."""

_DOUBLINGS, _HALVINGS = 100, 36
_ALIGNED = np.cos(np.radians(45))
_MOST_SLIVERS = 3
_ROUNDED = 1.2
"""Where an edge fails, the misfits at the quarters over that at the middle sum to 1.5 on a chord and 1 on a bridge."""


def lie_on(surface: Surface, chosen: Mask, condition: Predicate, tolerance: float) -> Mask:
    """Of the `chosen` faces, whose vertices meet the condition, those that it means.

    A face is meant if its centre meets the condition too, or if it is a facet of a curved surface that does: that
    surface then has no kink, lies within half the face's diameter along its normal, and is about parallel to it.
    """
    mesh = surface.mesh
    doubtful = chosen & ~condition(surface.centres, tolerance)
    if mesh.is_curved:
        centres = mesh.positions(np.full((1, mesh.dim - 1), 1 / mesh.dim), surface.vertices)[:, 0]
        doubtful &= ~condition(centres, tolerance)
    if not doubtful.any():
        return chosen
    rounded, parallel = np.zeros((2, len(chosen)), dtype=bool)
    with np.errstate(all="ignore"):
        rounded[doubtful], parallel[doubtful] = _misfit_shape(surface.corners[doubtful], condition, tolerance)
    meant = (chosen & ~doubtful) | (rounded & parallel)
    return meant | _slivers(surface, rounded & ~parallel, meant) if mesh.dim == 3 else meant


def _slivers(surface: Surface, askew: Mask, meant: Mask) -> Mask:
    """Thin facets may stand at any angle to their surface. Unlike a flat end, they come in small enclosed groups."""
    joints = surface.joints
    group = component_labels(len(askew), joints[askew[joints].all(axis=1)])
    open_groups = group[joints[~(askew | meant)[joints].all(axis=1)]]
    return askew & (np.bincount(group)[group] <= _MOST_SLIVERS) & ~np.isin(group, open_groups)


def _misfit_shape(corners: Floats, condition: Predicate, tolerance: float) -> tuple[Mask, Mask]:
    """For faces (faces, dim, dim): whether the misfit is rounded along their edges, and grows along their normals."""
    count = len(corners)
    dim = corners.shape[2]
    centres = corners.mean(axis=1, keepdims=True)
    spans = np.roll(corners, 1, axis=1) - corners
    steps = tolerance / 10 * np.eye(dim)
    middles = corners + spans / 2
    starts, ends = (_last_failing(middles, end, condition, tolerance) for end in (corners, corners + spans))
    samples = [centres + steps, centres - steps, *(starts + share * (ends - starts) for share in (0.25, 0.5, 0.75))]
    misfits = _misfit(np.concatenate(samples).reshape(-1, dim), condition, tolerance / 1000)
    ahead, behind, first, middle, last = misfits.reshape(5, count, dim)

    gradients = (ahead - behind) / (2 * steps[0, 0])
    normals = area_vectors(corners)
    slopes = np.abs((gradients * normals).sum(axis=1)) / np.linalg.norm(normals, axis=1)
    near = ahead.mean(axis=1) <= slopes * np.linalg.norm(spans, axis=2).max(axis=1) / 2
    parallel = slopes >= _ALIGNED * np.linalg.norm(gradients, axis=1)
    worst = np.arange(count), middle.argmax(axis=1)
    return (first + last)[worst] >= _ROUNDED * middle[worst], near & parallel


def _last_failing(starts: Floats, ends: Floats, condition: Predicate, tolerance: float) -> Floats:
    """Where the condition begins to hold on the way to the `ends`. An inequality fails on only a part of a chord."""
    for _ in range(_HALVINGS):
        middles = (starts + ends) / 2
        met = condition(middles.reshape(-1, middles.shape[-1]), tolerance).reshape(*middles.shape[:-1], 1)
        starts = np.where(met, starts, middles)
        ends = np.where(met, middles, ends)
    return starts


def _misfit(points: Floats, condition: Predicate, least: float) -> Floats:
    """(points,): the smallest tolerance with which each point meets the condition, by doubling and then bisection."""
    high = np.full(len(points), least)
    for _ in range(_DOUBLINGS):
        if (met := condition(points, high)).all():
            break
        high[~met] *= 2
    low = high / 2
    for _ in range(_HALVINGS):
        met = condition(points, middle := (low + high) / 2)
        low = np.where(met, low, middle)
        high = np.where(met, middle, high)
    return high
