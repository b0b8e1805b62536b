"""The signed distance from a solid that is bounded by curved triangles.

A triangle's sides are cubics that are tangent to the surface at both ends. Rational terms of Gregory's kind, whose form
is in `nearest.py`, give two neighbours one tangent plane all along their side wherever they share their normals.
"""

from __future__ import annotations

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints, ranges
from hhosolve.obstacles.nearest import build_tree, nearest
from hhosolve.obstacles.shells import Shells, dot, following, unit
from hhosolve.obstacles.surface import BLUNT, Distance, Drawing, Surface

_SMOOTH = 1e-6
"""The angle up to which two normals are one."""
_ROUND_OFF = 1e-11
_SIDES = np.array([[1.0, 0.0], [-1.0, 1.0], [0.0, -1.0]])
"""The change of (u, v) along each side."""
_POINTED = np.radians(20)
"""How much less than a full turn the surface must have round a vertex for that to be a tip."""


class Patches(Surface):
    """`normals` is (triangles, 3, 3), at the corners. An edge is sharp where its two triangles' normals differ."""

    dim = 3

    def __init__(self, shells: Shells, normals: Floats) -> None:
        self.shells = shells
        self.size = float(np.linalg.norm(np.ptp(shells.points, axis=0)))
        self.facet_normals = shells.facet_normals
        edges = np.arange(len(shells.twin))
        chords = shells.chords
        own = normals.reshape(-1, 3)
        other = own[following(shells.twin)]
        ends = following(edges)
        self.leaving = _tangents(chords, own, other)
        self.arriving = -self.leaving[shells.twin]
        self.tree = build_tree(_coefficients(shells, own, self.leaving, self.arriving))

        kinks = np.arctan2(dot(np.cross(own, other), unit(self.leaving)), dot(own, other))
        self.kinks = np.column_stack([kinks, kinks[shells.twin]])
        """(half-edges, 2): the angle between the normals at each end, which is positive for a convex edge."""
        self.bisectors = np.stack([own + other, own[ends] + own[shells.twin]], axis=1)
        self.sharp = np.abs(self.kinks).max(axis=1) > _SMOOTH

        vertex = shells.triangles.ravel()
        angles = np.arccos(np.clip(-dot(unit(self.leaving), unit(self.arriving[following(edges, 2)])), -1, 1))
        self.vertex_normals = unit(np.column_stack([np.bincount(vertex, angles * n) for n in own.T]))
        self.vertex_sharp = np.bincount(vertex, np.abs(kinks) > _SMOOTH) > 0
        self.tips = (np.bincount(vertex, angles) < 2 * np.pi - _POINTED) & (np.bincount(vertex, kinks) > 0)

    def distance(self, x: Floats) -> Distance:
        """With J the tangents at the foot, G = J^T J and B = -n . S'', the Hessian is J G^-1 B (G + g B)^-1 J^T."""
        triangle, place, jet = nearest(self.tree, x)
        offset = x - jet[:, 0]
        J = jet[:, 1:3]
        normal = unit(np.cross(J[:, 0], J[:, 1]))
        normal *= np.copysign(1, dot(normal, self.facet_normals[triangle]))[:, None]
        gap = dot(offset, normal)
        second = jet[:, [[3, 4], [4, 5]]]
        G = J @ J.mT
        B = -dot(second, normal[:, None, None])
        curvature = J.mT @ (_inverse(G) @ B @ _inverse(G + gap[:, None, None] * B)) @ J

        # A foot on a sharp edge or vertex can move along the edge at most, and its offset is no normal of the face.
        barycentric = np.column_stack([1 - place.sum(axis=1), place])
        side = (barycentric.argmin(axis=1) + 1) % 3
        corner = barycentric.argmax(axis=1)
        edge = 3 * triangle + side
        vertex = self.shells.triangles[triangle, corner]
        at_vertex = barycentric.max(axis=1) > 1 - _ROUND_OFF
        sharp = np.where(
            at_vertex, self.vertex_sharp[vertex], self.sharp[edge] & (barycentric.min(axis=1) < _ROUND_OFF)
        )
        askew = np.linalg.norm(offset - gap[:, None] * normal, axis=1) > _ROUND_OFF * self.size
        if len(i := np.flatnonzero(sharp & askew)):
            share = barycentric[i, (side[i] + 1) % 3, None]
            bisector = (1 - share) * self.bisectors[edge[i], 0] + share * self.bisectors[edge[i], 1]
            outward = np.where(at_vertex[i, None], self.vertex_normals[vertex[i]], bisector)
            gap[i] = np.copysign(np.linalg.norm(offset[i], axis=1), dot(offset[i], outward))
            normal[i] = offset[i] / gap[i, None]
            along = _SIDES[side[i]]
            tangent = np.einsum("pa,pai->pi", along, J[i])
            bend = np.einsum("pa,pb,pabi->pi", along, along, second[i])
            stiffness = np.maximum(dot(tangent, tangent) - dot(offset[i], bend), _ROUND_OFF * dot(tangent, tangent))
            sliding = _outer(tangent) * (~at_vertex[i] / stiffness)[:, None, None]
            curvature[i] = (np.eye(3) - _outer(normal[i]) - sliding) / gap[i, None, None]
        return Distance(gap, normal, (curvature + curvature.mT) / 2)

    def corners(self, spacing: float) -> tuple[Floats, Floats]:
        """Tips, then sharp edges, then tight rounds. A point is dropped if an earlier one is near and alike."""
        shells = self.shells
        edges = np.arange(len(self.sharp))
        creased = self.kinks.min(axis=1) > BLUNT
        centres = shells.points[shells.triangles].mean(axis=1)
        tight = np.linalg.eigvalsh(self.distance(centres).curvature)[:, -1] * spacing > 1
        rounded = tight[edges // 3] & tight[shells.twin // 3] & ~self.sharp
        chosen = np.concatenate([np.flatnonzero(kind & (edges < shells.twin)) for kind in (creased, rounded)])
        points, directions = self._along(chosen, spacing / 4)
        points = np.vstack([shells.points[self.tips], points])
        directions = np.vstack([self.vertex_normals[self.tips], directions])

        places = np.hstack([points / spacing, directions])
        near = scipy.spatial.KDTree(places)
        kept = np.ones(len(points), bool)
        for i in range(len(points)):
            if kept[i]:
                kept[[j for j in near.query_ball_point(places[i], 0.85) if j > i]] = False
        return points[kept], directions[kept]

    def drawing(self, box: Floats) -> Drawing:
        return Drawing(self.shells.points, self.shells.triangles)

    def _along(self, edges: Ints, spacing: float) -> tuple[Floats, Floats]:
        """Points on the edges, and the bisectors there."""
        chords = self.shells.chords
        counts = np.ceil(np.linalg.norm(chords[edges], axis=1) / spacing).astype(int)
        edge = edges.repeat(counts)
        s = ((ranges(0 * counts, counts) + 0.5) / counts.repeat(counts))[:, None]
        bulge = (1 - s) * (self.leaving - chords)[edge] + s * (chords - self.arriving)[edge]
        points = self.shells.points[self.shells.triangles.ravel()[edge]] + s * chords[edge] + s * (1 - s) * bulge
        return points, unit((1 - s) * self.bisectors[edge, 0] + s * self.bisectors[edge, 1])


def _tangents(chords: Floats, own: Floats, other: Floats) -> Floats:
    """(half-edges, 3): the cubic's derivative at its start, where the two triangles have these normals.

    A sharp edge lies in both tangent planes. The length is that with which the cubic best follows a circle.
    """
    direction = unit(chords)
    mean = unit(own + other)
    crease = np.cross(own, other)
    lean = dot(unit(crease), direction)[:, None]
    creased = (np.linalg.norm(crease, axis=1, keepdims=True) > 1e-3) & (np.abs(lean) > 0.7)
    tangent = unit(np.where(creased, crease * lean, direction - dot(direction, mean)[:, None] * mean))
    return tangent * (2 * np.linalg.norm(chords, axis=1) / (1 + dot(tangent, direction)))[:, None]


def _coefficients(shells: Shells, normals: Floats, leaving: Floats, arriving: Floats) -> Floats:
    """(triangles, 15, 3): see `nearest.py`.

    R makes the derivative D across each side equal to alpha T + beta W. T is the side's tangent, W runs linearly
    between the unit vectors n x T at its ends, and alpha and beta are linear. Two neighbours share T and W.
    """
    chords = shells.chords
    edges = np.arange(len(normals))
    after = following(edges)
    before = following(edges, 2)
    Qab = leaving - chords
    Qba = chords - arriving
    Qac = Qba[before]
    Qca = Qab[before]
    Qbc = Qab[after]
    Qcb = Qba[after]

    def cubic_part(a: float, b: float) -> Floats:
        bulge = Qac * a * (1 + a) + Qbc * b * (1 + b) + (Qca + Qcb) * a * b - Qab * a - Qba * b
        return (chords[after] - chords[before] + bulge) / 2

    W = unit(np.cross(normals, leaving)), unit(np.cross(normals[after], arriving))
    D = cubic_part(1, 0), cubic_part(0, 1)
    alpha = [(dot(d, T) / dot(T, T))[:, None] for d, T in zip(D, (leaving, arriving), strict=True)]
    beta = [dot(d, w)[:, None] for d, w in zip(D, W, strict=True)]

    def shortfall(a: float, b: float) -> Floats:
        """Of the cubic part, over a b: this is a R_ab + b R_ba."""
        T = chords + Qab * a * (a - 2 * b) + Qba * b * (2 * a - b)
        wanted = (a * alpha[0] + b * alpha[1]) * T + (a * beta[0] + b * beta[1]) * (a * W[0] + b * W[1])
        return (wanted - cubic_part(a, b)) / (a * b)

    first = shortfall(2 / 3, 1 / 3)
    second = shortfall(1 / 3, 2 / 3)
    Q, R = (np.stack(pair, axis=1).reshape(-1, 6, 3) for pair in ((Qab, Qba), (2 * first - second, 2 * second - first)))
    return np.concatenate([shells.points[shells.triangles], Q, R], axis=1)


def _inverse(matrices: Floats) -> Floats:
    """Of symmetric (points, 2, 2). At a centre of curvature, where there is none, the result is large but finite."""
    a = matrices[:, 0, 0]
    b = matrices[:, 0, 1]
    d = matrices[:, 1, 1]
    determinant = np.maximum(a * d - b * b, 1e-15 * (a + d) ** 2 + 1e-300)
    return np.stack([d, -b, -b, a], axis=1).reshape(-1, 2, 2) / determinant[:, None, None]


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None]
