"""Where a converged state passes through itself, a plate or a plane of symmetry, and so needs contact."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.diagnostics.intersections import FacetTree
from hhosolve.geometry.simplices import area_vectors, facet_distances, unit_normals
from hhosolve.mechanics.contact.search import slivers
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mesh.record import TOLERANCE
from hhosolve.postprocess.corners import CLAMPED, FREE, SLIDING, face_kinds
from hhosolve.postprocess.faceted import FacetedSurface

_CONVEX = 0.3
"""The sine of the least angle by which a side falls away from a plate. Round a punch the surface goes straight on."""
_RINGS = 4
"""A side that rolls over an edge crosses its plate within this many facets of the edge."""
_CANDIDATES = 16
"""The nearest facet to a point is sought among this many with the nearest centres."""
_MOST_PAIRS = 2_000_000
_HELD_APART = 0.25
"""Flat facets may overlap by this share of their size where a contact holds the true surfaces apart."""


class Kind(Enum):
    ITSELF = "itself"
    PLATE = "plate"
    PLANE = "plane"


_MATTERS = {Kind.ITSELF: 0.02, Kind.PLANE: 0.02, Kind.PLATE: 0.1}
"""The depth from which a crossing is reported, over the largest range of a component of the displacement. A side rolls
onto its plate gradually, whereas two surfaces that meet stiffen the part at once."""
_WALLS = 2
"""In a slender part, that range counts up to this many times the mean thickness, 2 V / A."""


class Crossing(NamedTuple):
    kind: Kind
    depth: float
    place: Floats
    """The deepest point, in the undeformed body."""
    boundary: str = ""
    """The name of the plate or the plane."""


class Crossings:
    """Each kind is found once in a run."""

    def __init__(self, equilibrium: Equilibrium, known: Iterable[Kind] = ()) -> None:
        problem = equilibrium.problem
        self._comm = equilibrium.domain.comm
        kinds = face_kinds(problem)
        self._surface = surface = FacetedSurface(equilibrium.domain, kinds == CLAMPED)
        self._checks: list[_Plate | _Plane | _Itself] = []
        self._known = set(known)
        mesh = problem.mesh
        self._thickness = 2 * mesh.volumes.sum() / mesh.face_areas[mesh.boundary_faces].sum()
        tied = [side for tie in problem.ties for side in (tie.faces, tie.others)]
        free = (kinds[surface.faces] == FREE) & ~_among(surface.faces, tied)
        if self._comm.rank > 0 or not free.any():
            return
        exposed = free & ~_among(surface.faces, [pair.faces for pair in problem.contacts if pair.body])
        for name, faces in {support.name: support.faces for support in problem.supports if support.name}.items():
            own = np.isin(surface.faces, faces)
            if (clamped := own & (kinds[surface.faces] == CLAMPED)).any():
                self._checks.append(_Plate(surface, name, clamped, exposed))
            elif own.any() and (kinds[surface.faces[own]] == SLIDING).all():
                self._checks.append(_Plane(surface, name, own, free, exposed))
        narrow = mesh.boundary_faces[slivers(mesh, mesh.boundary_faces)]
        if len(wide := np.flatnonzero(free & ~np.isin(surface.faces, narrow))):
            self._checks.append(_Itself(surface, wide, problem.joined))

    def new(self, u: Floats) -> list[Crossing]:
        """The deepest crossing of each kind that matters and was not found before, on every rank."""
        x = self._surface.moved(u)
        return self._comm.on_first(lambda: self._new(x))

    def _new(self, x: Floats) -> list[Crossing]:
        X = self._surface.points
        travel = min(np.ptp(x - X, axis=0).max(), _WALLS * self._thickness)
        found: dict[Kind, Crossing] = {}
        for check in (check for check in self._checks if check.kind not in self._known):
            depths = check.depths(x)
            rival = found.get(check.kind)
            floor = 1.001 * rival.depth if rival else max(_MATTERS[check.kind] * travel, TOLERANCE * self._thickness)
            if depths.max() > floor:
                found[check.kind] = Crossing(check.kind, float(depths.max()), X[depths.argmax()], check.name)
        self._known |= set(found)
        return list(found.values())


def _among(faces: Ints, sets: list[Ints]) -> Mask:
    return np.isin(faces, np.concatenate([faces[:0], *sets]))


class _Plate:
    """A bonded boundary, continued beyond its convex edges by the planes of the facets along them."""

    kind = Kind.PLATE

    def __init__(self, surface: FacetedSurface, name: str, own: Mask, exposed: Mask) -> None:
        self.name = name
        self._surface = surface
        self._facets = surface.facets[exposed]
        X = surface.points
        self._plate = surface.facets[own]
        facet_at = np.full(len(X), -1)
        facet_at[self._plate] = np.arange(len(self._plate))[:, None]
        self._on_plate = facet_at >= 0
        side, corner = np.nonzero(self._on_plate[self._facets])
        edge = self._facets[side, corner]
        away = X[self._facets[side]].mean(axis=1) - X[edge]
        slope = (away * unit_normals(X[self._plate])[facet_at[edge]]).sum(axis=1) / np.linalg.norm(away, axis=1)
        self._nearest = np.full(len(X), -1)
        """For the points on and near a convex edge, the plate's facet that they may cross."""
        self._nearest[edge[slope < -_CONVEX]] = facet_at[edge[slope < -_CONVEX]]
        for _ in range(_RINGS):
            self._spread(self._nearest, self._nearest >= 0)

    def depths(self, x: Floats) -> Floats:
        """(points,): how far each has gone beyond the plate, within the patches that begin at its edge."""
        X = self._surface.points
        nearest = self._nearest.copy()
        depths = np.zeros(len(x))
        points = np.flatnonzero((nearest >= 0) & ~self._on_plate)
        while len(points):
            facets = self._plate[nearest[points]]
            before, now = (((y[points] - y[facets[:, 0]]) * unit_normals(y[facets])).sum(axis=1) for y in (X, x))
            depths[points] = now * (before < 0)
            points = self._spread(nearest, depths > 0)
        return depths

    def _spread(self, nearest: Ints, sources: Mask) -> Ints:
        """Hand the sources' facets to their neighbours that have none, and return those."""
        facets = self._facets[sources[self._facets].any(axis=1)]
        given = nearest[facets[np.arange(len(facets)), sources[facets].argmax(axis=1)]]
        row, corner = np.nonzero((nearest[facets] < 0) & ~self._on_plate[facets])
        nearest[facets[row, corner]] = given[row]
        return np.unique(facets[row, corner])


class _Plane:
    """A flat sliding support with the whole body on one side: a plane of symmetry, or a smooth plate.

    If free faces lie in the plane too, it is a smooth punch or the ligament of a crack, and is not checked.
    """

    kind = Kind.PLANE

    def __init__(self, surface: FacetedSurface, name: str, own: Mask, free: Mask, exposed: Mask) -> None:
        X = surface.points
        self.name = name
        self._own = surface.touched(own)
        self._normal = unit_normals(X[surface.facets[own]])[0]
        heights = self._heights(X) / np.ptp(X, axis=0).max()
        bounding = heights.max() < 10 * TOLERANCE and heights[self._own].min() > -10 * TOLERANCE
        punch = (heights[surface.facets[free]] > -10 * TOLERANCE).all(axis=1).any()
        self._exposed = surface.touched(exposed) & ~self._own & bool(bounding and not punch)

    def depths(self, x: Floats) -> Floats:
        heights = self._heights(x)
        return np.where(self._exposed, heights - heights[self._own].max(), 0.0)

    def _heights(self, x: Floats) -> Floats:
        return (x - x[self._own].mean(axis=0)) @ self._normal


class _Itself:
    """The free surface against itself, whether of one body or of several."""

    kind, name = Kind.ITSELF, ""

    def __init__(self, surface: FacetedSurface, free: Ints, in_contact: list[tuple[Ints, Ints]]) -> None:
        self._X = surface.points
        self._facets = surface.facets[free]
        self._tree = FacetTree(surface.points, self._facets)
        self._in_contact = [(np.isin(surface.faces[free], a), np.isin(surface.faces[free], b)) for a, b in in_contact]

    def depths(self, x: Floats) -> Floats:
        """(points,): how far each lies behind the surface that faces it, within the patches that begin at a cut."""
        pairs = self._tree.cutting(x)
        depths = np.zeros(len(x))
        seen = np.zeros(len(x), dtype=bool)
        for a, b in self._in_contact:
            pairs = pairs[~((a[pairs] & b[pairs[:, ::-1]]).any(axis=1))]
        points = np.unique(self._facets[pairs])
        while len(points):
            seen[points] = True
            points = points[:: 1 + len(points) * len(self._facets) // _MOST_PAIRS]
            depths[points] = self._behind(x, points)
            around = np.unique(self._facets[(depths > 0)[self._facets].any(axis=1)])
            points = around[~seen[around]]
        return depths

    def _behind(self, x: Floats, points: Ints) -> Floats:
        """The depth of some points behind the nearest facet that faces them and is not the far side of their own wall.

        A point was behind that far side at rest too, and was about as near to it, but for the wall's thinning.
        """
        X = self._X
        facets = self._facets
        N = unit_normals(X[facets])
        n = unit_normals(x[facets])
        C = X[facets].mean(axis=1)
        c = x[facets].mean(axis=1)
        outward = np.column_stack([np.bincount(facets.ravel(), m.repeat(x.shape[1]), len(x)) for m in n.T])[points]
        then = scipy.spatial.distance.cdist(X[points], C)
        now = scipy.spatial.distance.cdist(x[points], c)
        was_in_front = X[points] @ N.T - (C * N).sum(axis=1) > -0.1 * then
        before, after = (np.linalg.norm(area_vectors(y[facets]), axis=1) for y in (X, x))
        was_far = then > 3 * now * np.maximum(after / before, 1)
        now[(outward @ n.T > -1e-3) | ~(was_in_front | was_far)] = np.inf
        candidates = np.argpartition(now, min(_CANDIDATES, len(facets)) - 1, axis=1)[:, :_CANDIDATES]
        rows = np.arange(len(points))
        exact = facet_distances(x[points, None], x[facets[candidates]])
        exact[np.isinf(now[rows[:, None], candidates])] = np.inf
        nearest = candidates[rows, exact.argmin(axis=1)]
        distance = exact.min(axis=1)
        depth = ((c[nearest] - x[points]) * n[nearest]).sum(axis=1)
        sizes = np.linalg.norm(x[facets[:, 0]] - c, axis=1) * 2
        close = exact <= np.maximum(distance[:, None], _HELD_APART * sizes[candidates])
        held = (close & self._have_contact(points, candidates)).any(axis=1)
        return np.where((depth > 0.7 * distance) & ~held, depth, 0.0)

    def _have_contact(self, points: Ints, facets: Ints) -> Mask:
        """(points, candidates): whether a contact joins each point to those facets."""
        joined = np.zeros(facets.shape, dtype=bool)
        for a, b in self._in_contact:
            for own, other in (a, b), (b, a):
                joined |= np.isin(points, self._facets[own])[:, None] & other[facets]
        return joined
