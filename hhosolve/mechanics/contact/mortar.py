"""Faces of the rubber against other faces of it, by a mortar method.

The constraints of a face are the means of its gap, weighted by the Bernstein polynomials of degree k. So the pressure
is a polynomial of that degree that is nowhere negative. The means are integrated on the pieces in which the faces cover
each other, anew for each state. A fixed rule would not do: its error changes as the surfaces slide, and that makes
small bumps in the energy, which hold a slender part like friction and show as instabilities.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho import reference
from hhosolve.linalg.blocks import components, for_vectors
from hhosolve.mechanics.contact.pairing import Gaps
from hhosolve.mechanics.contact.projection import project
from hhosolve.mechanics.contact.search import Probes, Search, slivers
from hhosolve.mechanics.contact.segments import find_segments
from hhosolve.mechanics.contact.sight import Sight
from hhosolve.mechanics.contact.weighted import Sites, WatertightPairing
from hhosolve.mechanics.problem import ContactPair, Problem
from hhosolve.mechanics.surface.points import FacePoints, contact_rule, face_sizes
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Arrays, State
from hhosolve.mesh import bodies, mapping

_NEAR = 0.5
"""A face that is farther from the other side, over its own size, is open and needs no integrals."""
_BESIDE = 0.02
"""A point whose foot is farther outside a face, in barycentric coordinates, lies beside that face and not behind it."""
_OBLIQUE = np.array([0.53, 0.79, 0.31])
"""A direction that is unlikely to lie in a part's planes."""


def ranks(problem: Problem, first: Ints, second: Ints) -> Ints:
    """(faces of the mesh,): of two faces that meet, the one of lower rank bears the constraints.

    That is the one that is free to move, or else the softer, or else the one on the side with the finer mesh. Otherwise
    their places decide. The order in which a deck names the sides never does. In a self contact each body is a side.
    """
    mesh = problem.mesh
    stiffness = np.round(np.log(problem.by_cell(lambda law: law.shear_modulus)) / np.log(3))[mesh.face_cells[:, 0]]
    place = mesh.points[mesh.faces].mean(axis=1) @ _OBLIQUE[: mesh.dim]
    coarseness = np.zeros(len(mesh.faces))
    side_place = np.zeros(len(mesh.faces))
    both = np.union1d(first, second)
    body = bodies(mesh)[mesh.face_cells[both, 0]]
    is_self_contact = np.isin(first, second).any()
    sides = [both[body == each] for each in np.unique(body)] if is_self_contact else [first, second]
    for side in sides:
        coarseness[side] = np.round(np.log(np.median(face_sizes(mesh, side))), 1)
        side_place[side] = place[side].mean()
    return np.argsort(np.lexsort((place, side_place, coarseness, stiffness, problem.is_supported)))


class MortarPairing(WatertightPairing):
    is_dear = True

    def __init__(self, surface_dofs: SurfaceDofs, problem: Problem, key: str, pair: ContactPair) -> None:
        mesh = problem.mesh
        k = problem.method.k
        both = pair.all_faces
        rank = ranks(problem, pair.faces, pair.others)
        in_first, in_second = np.isin(both, pair.faces), np.isin(both, pair.others)
        own_rank = rank[both]
        first_ranks = rank[pair.faces]
        second_ranks = rank[pair.others]
        bears = in_first & (own_rank < second_ranks.max()) | in_second & (own_rank < first_ranks.max())
        meets = in_first & (own_rank > second_ranks.min()) | in_second & (own_rank > first_ranks.min())
        own = np.flatnonzero(bears & ~problem.is_supported[both] & ~slivers(mesh, both))
        other = np.flatnonzero(meets)

        def allowed(groups: Ints, faces: Ints) -> Mask:
            i = own[groups]
            j = other[faces]
            return (own_rank[i] < own_rank[j]) & (in_first[i] & in_second[j] | in_second[i] & in_first[j])

        self.faces = both[own]
        self._surface_dofs = surface_dofs
        self._k = k
        self._key = f"{key} positions"
        rule = contact_rule(surface_dofs)
        self._dofs = surface_dofs.face_dofs(self.faces)
        self._fit_end = problem.fit_end
        self.to_points = _bernstein(k, rule.points)
        self.each = self._dofs.shape[1]
        self.length = face_sizes(mesh, self.faces).repeat(self.each)
        self.cells = mesh.face_cells[self.faces, 0].repeat(self.each)
        self.places = mesh.centroids[self.cells]
        owners = bodies(mesh)[mesh.face_cells[self.faces, 0]]
        whole = reference.quadrature(mesh.dim - 1, k + 3)
        measure = surface_dofs.space.face_geometry(self.faces, whole.points).measure
        self.areas = ((measure * whole.weights) @ _bernstein(k, whole.points)).ravel()

        inner = reference.quadrature(mesh.dim - 1, 2).points
        self._points = FacePoints(surface_dofs, self.faces, np.vstack([reference.corners(mesh.dim - 1), inner]))
        watertight = WatertightSurface(surface_dofs, both[other])
        rest = self._probes(surface_dofs.X)
        super().__init__(watertight, Search(watertight, rest, owners, allowed), pair.friction > 0)
        self._sight = Sight(watertight, self.nearby, self.faces, rest)
        self._sites_of = lru_cache(maxsize=4)(self._find)

    def probes(self, state: State) -> Probes:
        return self._probes(self._surface_dofs.positions(state.u))

    def anchors(self, state: State) -> Arrays:
        return {self._key: self._surface_dofs.positions(state.u)} if self.friction else {}

    def sites(self, state: State) -> Sites:
        return self._sites_of(_Same(self._surface_dofs.positions(state.u)), state.since < self._fit_end, _NEAR)

    def committed_sites(self, state: State) -> Sites:
        return self._sites_of(_Same(state.history[self._key]), state.since < self._fit_end, np.inf)

    def points(self, state: State, groups: Ints, basis: Floats) -> Floats:
        return (basis[:, None] @ self._surface_dofs.positions(state.u)[self._dofs[groups]])[:, 0]

    def point_slopes(self, state: State, groups: Ints, basis: Floats) -> tuple[Floats, Ints]:
        return for_vectors(basis, self.watertight.dim), components(self._dofs[groups], self.watertight.dim)

    def penetration(self, state: State, gaps: Gaps) -> float:
        """Both sides are taken watertight, since a face's own polynomial cuts through curves and creases."""
        sites = self.sites(state)
        watertight = self._both_sides
        rule = contact_rule(self._surface_dofs)
        inner = np.flatnonzero(sites.weights.any(axis=1))
        if not len(inner):
            return 0.0
        sites = sites.take(inner)
        nodes = watertight.positions(state.u)
        own = np.searchsorted(watertight.faces, self.faces[sites.groups])
        other = np.searchsorted(watertight.faces, self.watertight.faces[sites.faces])
        shape = watertight.shape(sites.basis @ reference.projector(self._k, rule) @ rule.points).values
        x = (shape[:, None] @ nodes[watertight.nodes[own]])[:, 0]
        foot, outside = project(watertight, nodes, other, x, sites.xi)
        return float(-foot.gap.min(where=outside < _BESIDE, initial=0.0))

    @cached_property
    def _both_sides(self) -> WatertightSurface:
        return WatertightSurface(self._surface_dofs, np.union1d(self.faces, self.watertight.faces))

    def _probes(self, x: Floats) -> Probes:
        shape = len(self.faces), -1, self._surface_dofs.dim
        return Probes(self._points.positions(x).reshape(shape), self._points.normals(x).reshape(shape))

    def _find(self, positions: _Same, fitting: bool, near: float) -> Sites:
        x = positions.array
        watertight = self.watertight
        found = find_segments(watertight, self.nearby, self._sight, self._probes(x), watertight.map @ x, fitting, near)
        measure = self._surface_dofs.space.face_geometry(self.faces[found.groups], found.own[:, None]).measure
        functions = measure * _bernstein(self._k, found.own) / self.areas.reshape(-1, self.each)[found.groups]
        basis = reference.basis(self._k, found.own) if len(found.own) else functions
        by_own = reference.basis(self._k, reference.corners(watertight.dim - 1)).T @ found.weight_slopes[:, 0]
        return Sites(
            found.groups,
            basis,
            found.faces,
            found.xi,
            functions * found.weights[:, None],
            functions,
            by_own.reshape(-1, self.each * watertight.dim),
            found.weight_slopes[:, 1].reshape(-1, watertight.dim**2),
        )


class _Same:
    """An array as the key of a cache, by its identity."""

    def __init__(self, array: Floats) -> None:
        self.array = array

    def __hash__(self) -> int:
        return id(self.array)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.array is self.array


def _bernstein(k: int, points: Floats) -> Floats:
    """(points, functions): the basis of P^k whose functions are not negative and have the sum 1."""
    powers = np.array([each for each in product(range(k + 1), repeat=points.shape[1] + 1) if sum(each) == k])
    counts = [math.factorial(k) / math.prod(map(math.factorial, each)) for each in powers]
    return counts * (mapping.barycentric(points)[:, None] ** powers).prod(axis=2)
