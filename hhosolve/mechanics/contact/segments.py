"""Quadrature points on the pieces in which deformed faces cover the watertight surface opposite.

The pieces are cut on the flat faces between the corners. An integral over them changes, by Reynolds's theorem, with
its integrand and as the surface's edges sweep over the face. The rules are of so high an order that their sums do too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.simplices import area_vectors
from hhosolve.hho import reference
from hhosolve.mechanics.contact.search import FACING, Probes, Search
from hhosolve.mechanics.contact.shadows import Shadows
from hhosolve.mechanics.contact.sight import Sight
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mesh import mapping
from hhosolve.mesh.overlay import cut
from hhosolve.mesh.proximity import Balls, face_frames
from hhosolve.mesh.record import local_faces

_TURN, _FAR, _FADE = 0.2, 1.25, 0.5
"""So that no force jumps, a pair fades out: over the last `_TURN` of the cosine before `FACING`, and over the last
`_FADE` of its least distance before `_FAR`, both over the size of the face."""
_INSIDE = 1e-9
"""An edge of the watertight surface that lies on the face's own edge, to within this, sweeps over nothing."""
_FURTHER = 2
"""The order of the rules above that of a pressure times a shape function of the watertight surface."""


class Segments(NamedTuple):
    """Points inside the pieces, and points on those of their edges that are edges of the surface. With d = dim - 1:"""

    groups: Ints
    """The face that each point lies on."""
    own: Floats
    """(points, d): its place there"""
    faces: Ints
    xi: Floats
    """The face of the watertight surface opposite each point, and the place there."""
    weights: Floats
    """As a share of the face. They are 0 on the edges."""
    weight_slopes: Floats
    """(points, 2, dim, dim): the share that each point gains, by the corners of its face and of the surface's"""


def find_segments(
    watertight: WatertightSurface,
    search: Search,
    sight: Sight,
    probes: Probes,
    nodes: Floats,
    fitting: bool,
    near: float,
) -> Segments:
    """The `probes` of a face start with its corners.

    A face whose gap is everywhere over `near` times its size is left out.
    """
    dim = watertight.dim
    extra = search.overlap * fitting
    corners = probes.x[:, : watertight.dim]
    others = nodes[search.vertices]
    orientation = np.sign(np.einsum("fi,fi->f", area_vectors(corners), probes.normals[:, -1]))
    frames = face_frames(corners, orientation)
    other_frames = face_frames(others, watertight.orientation)
    sizes = sight.sizes
    prisms = np.hstack([corners, corners + _FAR * sizes[:, None, None] * frames[:, -1:]])
    balls = Balls.around(prisms), Balls.around(others, search.depth + extra)
    i, j = search.near(Probes(corners, frames[:, -1:]), *balls, other_frames[:, -1])
    seen = (others[j] - corners[i, :1]) @ frames[i].swapaxes(1, 2)
    by_corner = np.concatenate([1 - seen[..., :-1].sum(axis=2).T[None], np.ascontiguousarray(seen.T)])
    low = by_corner[-1].min(axis=0)
    high = by_corner.max(axis=1)
    over = (high[:-1].min(axis=0) > 0) & (low < _FAR * sizes[i]) & (high[-1] > -search.depth[j] - extra)
    over &= np.isin(i, i[over & (low < near * sizes[i])])
    i, j, seen = i[over], j[over], seen[over]
    pairs = Shadows(i, j, np.stack([frames[i], other_frames[j]], axis=1), seen[..., :-1], seen[..., -1])

    piece, in_first, in_second, shares = cut(pairs.corners)
    covering, piece = np.unique(piece, return_inverse=True)
    pairs = pairs.take(covering)
    starts = np.searchsorted(piece, np.arange(len(covering)))
    centres = np.add.reduceat(shares[:, None] * in_first.mean(axis=1), starts) / np.bincount(piece, shares)[:, None]
    heights = (mapping.barycentric(in_second) @ pairs.heights[piece, :, None]).ravel()
    least = np.lexsort((heights, piece.repeat(dim)))[dim * starts]
    lowest = heights[least]
    highest = np.maximum.reduceat(heights, dim * starts)
    size = sizes[pairs.groups]

    kept = (lowest < _FAR * size) & (highest > -search.depth[pairs.faces] - extra)
    kept[kept] = sight.visible(pairs.take(kept), centres[kept], corners, others, other_frames)
    kept &= np.isin(pairs.groups, pairs.groups[kept & (lowest < near * size)])

    pairs = pairs.take(kept)
    used = kept[piece]
    order = watertight.surface_dofs.space.method.k + watertight.degree + _FURTHER
    fades, fade_slopes = _fades(pairs, lowest[kept], in_first.reshape(-1, dim - 1)[least[kept]], size[kept])
    rule = reference.quadrature(dim - 1, order)
    piece = (np.cumsum(kept) - 1)[piece[used]]
    own = mapping.barycentric(rule.points) @ in_first[used]
    weights = shares[used, None] * rule.weights
    weight_slopes = weights[..., None, None, None] * fade_slopes[piece, None]
    inside = _flattened(pairs.take(piece), own, weights * fades[piece, None], weight_slopes)
    edges = _edges(pairs, fades, order)
    return Segments(*(np.concatenate(parts) for parts in zip(inside, edges, strict=True)))


def _fades(pairs: Shadows, lowest: Floats, places: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The weight of each pair and its derivative, from the least height of its overlap and the place of that."""
    turned = np.minimum((FACING - pairs.cosines()) / _TURN, 1)
    apart = np.minimum((_FAR - lowest / sizes) / _FADE, 1)
    slopes = -((turned < 1) * apart / _TURN)[:, None, None, None] * pairs.cosine_slopes()
    far = apart < 1
    slopes[far] -= (turned / (_FADE * sizes))[far, None, None, None] * pairs.take(far).height_slopes(places[far])
    return turned * apart, slopes


def _edges(pairs: Shadows, fades: Floats, order: int) -> Segments:
    """The parts of the watertight surface's edges that lie over the faces. In 2D these are points."""
    d = pairs.corners.shape[2]
    ends = pairs.corners[:, local_faces(d)].reshape(-1, d, d)
    inside = mapping.barycentric(ends) - _INSIDE
    if d == 1:
        own = ends
        lengths = (inside.min(axis=2) > 0) * 1.0
    else:
        start, stop = inside.swapaxes(0, 1)
        with np.errstate(all="ignore"):
            crossing = start / (start - stop)
        leaves = np.where(stop < 0, crossing, 1).min(axis=1).clip(0, 1)
        crossing[stop < 0] = 1  # an edge that starts outside and ends outside never enters
        enters = np.where(start < 0, crossing, 0).max(axis=1).clip(0, 1)
        rule = reference.quadrature(1, order)
        way = ends[:, 1] - ends[:, 0]
        along = enters[:, None] + (leaves - enters)[:, None] * rule.points.T
        own = ends[:, :1] + along[..., None] * way[:, None]
        lengths = 2 * ((leaves - enters) * np.linalg.norm(way, axis=1))[:, None] * rule.weights
    over = np.flatnonzero(lengths[:, 0] > 0)
    inwards = pairs.gradients().reshape(-1, d)[over]
    pair = over // (d + 1)
    own = own[over]
    outwards = -inwards / np.linalg.norm(inwards, axis=1, keepdims=True)
    pairs = pairs.take(pair)
    weights = lengths[over] * fades[pair, None]
    sweep = pairs.slopes(own, (outwards[:, None] @ pairs.frames[:, 0, :-1])[:, 0])
    return _flattened(pairs, own, 0 * weights, weights[..., None, None, None] * sweep)


def _flattened(pairs: Shadows, own: Floats, weights: Floats, weight_slopes: Floats) -> Segments:
    """From arrays by pair and point."""
    each, d = own.shape[1:]
    return Segments(
        pairs.groups.repeat(each),
        own.reshape(-1, d),
        pairs.faces.repeat(each),
        pairs.locate(own)[..., 1:].reshape(-1, d),
        weights.ravel(),
        weight_slopes.reshape(-1, 2, d + 1, d + 1),
    )
