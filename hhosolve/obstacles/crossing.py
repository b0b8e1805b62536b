"""How far a point can move before it passes through a wall or round a corner. Only the signed distance is used."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hhosolve.arrays import Floats, Ints

SignedDistance = Callable[[Floats], tuple[Floats, Floats, Floats]]

_ANOTHER_SURFACE = 0.6
"""The cosine between two normals below which they belong to different surfaces."""
_SHALLOW = 1e-3
"""The depth, over the thinnest wall, down to which a point that slides along the surface may cut a corner."""
_PRECISION = 0.02
"""Of a crossing's place, over its depth."""
_MOST_HALVINGS, _MOST_SAMPLES = 30, 2_000_000
_WALL_SAMPLES, _WALL_DEPTHS = 400, 15


def first_crossings(distance: SignedDistance, x0: Floats, x1: Floats, thickness: float) -> Floats:
    """See `Surface.crossing`. A point that an earlier step left at a crossing may pass it."""
    shares, depths = _search(distance, x0, x1, thickness)
    lengths = np.linalg.norm(x1 - x0, axis=1)
    passing = 3 * _PRECISION * np.maximum(depths, _SHALLOW * thickness)
    if len(stuck := np.flatnonzero((shares < 1) & (shares * lengths < passing))):
        skip = np.minimum(2 * passing[stuck] / lengths[stuck], 1)
        onward = _search(distance, x0[stuck] + skip[:, None] * (x1 - x0)[stuck], x1[stuck], thickness)[0]
        shares[stuck] = np.where(onward < 1, skip + (1 - skip) * onward, 1)
    return shares


def _search(distance: SignedDistance, x0: Floats, x1: Floats, thickness: float) -> tuple[Floats, Floats]:
    """The share of each segment just before its first crossing, and the depth there."""
    segment, share, gap, normal = _samples(distance, x0, x1, thickness)
    inside = gap < 0
    continues = np.concatenate([[False], inside[:-1] & (segment[1:] == segment[:-1])])
    entry = np.maximum.accumulate(np.where(continues & inside, 0, np.arange(len(gap))))
    agreement = np.einsum("pi,pi->p", normal, normal[entry])
    # Normals turn forwards across a wall's middle or a convex corner, and backwards round a concave one.
    convex = np.einsum("pi,pi->p", normal - normal[entry], (x1 - x0)[segment]) > 0
    deep = (gap < -_SHALLOW * thickness) | (agreement < -_ANOTHER_SURFACE)
    crossed = np.flatnonzero(inside & convex & deep & (agreement < _ANOTHER_SURFACE))
    which, first = np.unique(segment[crossed], return_index=True)
    shares, depths = np.ones(len(x0)), np.zeros(len(x0))
    shares[which] = share[crossed[first] - 1]
    depths[which] = -gap[crossed[first]]
    return shares, depths


def _samples(distance: SignedDistance, x0: Floats, x1: Floats, thickness: float) -> tuple[Ints, Floats, Floats, Floats]:
    """The segment, share, gap and normal of points along the segments, in order.

    An interval is halved until it is clear of the solid, or is too short to hold a wall and has like normals at its
    ends, or is as short as the precision asks.
    """
    count = len(x0)
    lengths = np.linalg.norm(x1 - x0, axis=1)
    segment = np.tile(np.arange(count), 2)
    share = np.repeat([0.0, 1.0], count)
    gap, normal, _ = distance(np.concatenate([x0, x1]))
    a = np.arange(count)
    b = count + np.arange(count)
    for _ in range(_MOST_HALVINGS):
        length = (share[b] - share[a]) * lengths[segment[a]]
        depth = -np.minimum(gap[a], gap[b])
        unlike = np.einsum("pi,pi->p", normal[a], normal[b]) < 0.95
        coarse = length > np.maximum(_PRECISION * depth, _PRECISION * _SHALLOW * thickness)
        split = (gap[a] + gap[b] < length) & ((length > thickness / 2) | (unlike & coarse))
        if not split.any() or len(gap) > _MOST_SAMPLES:
            break
        a, b = a[split], b[split]
        owner = segment[a]
        middle = (share[a] + share[b]) / 2
        new = len(gap) + np.arange(len(a))
        gaps, normals, _ = distance(x0[owner] + middle[:, None] * (x1[owner] - x0[owner]))
        segment = np.concatenate([segment, owner])
        share = np.concatenate([share, middle])
        gap = np.concatenate([gap, gaps])
        normal = np.concatenate([normal, normals])
        a = np.concatenate([a, new])
        b = np.concatenate([new, b])
    order = np.lexsort((share, segment))
    return segment[order], share[order], gap[order], normal[order]


def thinnest_wall(distance: SignedDistance, facets: Floats) -> float:
    """The least depth below a facet's centre, among powers of 2, at which an opposite surface is the nearest.

    `facets` is (facets, dim, dim). With no such depth, the result is the size of the surface.
    """
    size = float(np.linalg.norm(np.ptp(facets, axis=(0, 1))))
    picked = np.random.default_rng(0).permutation(len(facets))[:_WALL_SAMPLES]
    centres = facets[picked].mean(axis=1)
    gap, normal, _ = distance(centres)
    depths = size * 0.5 ** np.arange(_WALL_DEPTHS)
    below = centres - (gap + depths[:, None])[..., None] * normal
    beyond = distance(below.reshape(-1, centres.shape[1]))[1].reshape(below.shape)
    opposite = np.einsum("dpi,pi->dp", beyond, normal) < -_ANOTHER_SURFACE
    return float(depths[opposite.any(axis=1)].min(initial=size))
