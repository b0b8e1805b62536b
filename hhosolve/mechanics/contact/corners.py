"""The sharp corners of a rigid body against the rubber. They would pass between the points of its faces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.rotations import generators, turning_stiffness
from hhosolve.linalg.blocks import Sparse, summed
from hhosolve.mechanics.contact.projection import project
from hhosolve.mechanics.contact.search import Probes, Search
from hhosolve.mechanics.contact.weighted import Sites, WatertightPairing
from hhosolve.mechanics.problem import ContactPair
from hhosolve.mechanics.rigid.body import RigidBody
from hhosolve.mechanics.surface.points import face_sizes
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Arrays, State
from hhosolve.mesh import mapping
from hhosolve.mesh.proximity import Balls, face_frames

_FOUND, _KEPT = 0.05, 0.2
"""How far outside a face a point may lie to be paired with it, and to stay so. Without the band between the two, a
point at an edge could change faces at every iteration."""


class Pairs(NamedTuple):
    """What each point of the corners lies opposite."""

    faces: Ints
    """(points,): an index into the surface's faces, or -1 for none"""
    xi: Floats
    """(points, dim - 1): the place on that face"""

    @staticmethod
    def none(count: int, dim: int) -> Pairs:
        return Pairs(np.full(count, -1), np.full((count, dim - 1), -1.0))

    @staticmethod
    def unpacked(stored: Floats) -> Pairs:
        return Pairs(stored[:, 0].astype(np.int64), stored[:, 1:])

    def packed(self) -> Floats:
        """(points, dim): the face and then xi, as a state and a checkpoint hold them."""
        return np.column_stack([self.faces, self.xi])

    def sites(self) -> Sites:
        points = np.flatnonzero(self.faces >= 0)
        ones = np.ones((len(points), 1))
        return Sites(
            groups=points,
            basis=ones,
            faces=self.faces[points],
            xi=self.xi[points],
            weights=ones,
            densities=np.zeros_like(ones),
            by_own=np.zeros((len(points), 1 + self.xi.shape[1])),
            by_vertices=np.zeros_like(ones),
        )


class CornerPairing(WatertightPairing):
    """Some points of the body, which are given with their outward directions, against the faceted surface.

    A corner presses a valley into the surface, and rests in it against several faces. So each has `dim` constraints.
    The full surface would not do here: a single force dents its highest modes, and the dents hold the corner. Nor would
    the faces' own polynomials: a corner falls into the cracks between them.
    """

    def __init__(
        self,
        surface_dofs: SurfaceDofs,
        key: str,
        pair: ContactPair,
        body: RigidBody,
        corners: tuple[Floats, Floats],
        fit_end: float,
    ) -> None:
        mesh = surface_dofs.space.mesh
        self._body = body
        self.places, self._directions = (each.repeat(surface_dofs.dim, axis=0) for each in corners)
        centres = mesh.points[mesh.faces[pair.faces]].mean(axis=1)
        nearest = pair.faces[scipy.spatial.KDTree(centres).query(self.places)[1]]
        self.faces = pair.faces[:0]
        self.length = face_sizes(mesh, nearest)
        self.cells = mesh.face_cells[nearest, 0]
        self.areas = surface_dofs.space.model.measures(mesh, mesh.faces[nearest]) / mesh.dim
        self.to_points = np.ones((1, 1))
        self.each = 1
        self._key = f"{key} pairs"
        self._fit_end = fit_end
        watertight = WatertightSurface(surface_dofs, pair.faces, faceted=True)
        rest = Probes(self.places[:, None], self._directions[:, None])
        nearby = Search(watertight, rest, np.full(len(nearest), -1), lambda groups, _: np.ones(len(groups), dtype=bool))
        super().__init__(watertight, nearby, pair.friction > 0)

    def probes(self, state: State) -> Probes:
        pose = self._body.pose(state.globals)
        return Probes(pose.forward(self.places)[:, None], (self._directions @ pose.R.T)[:, None])

    def search(self, state: State) -> Arrays:
        """The packed `Pairs`. A point keeps its face while it can, and each free one takes a further face."""
        watertight = self.watertight
        nearby = self.nearby
        probes = self.probes(state)
        nodes = self.watertight.positions(state.u)
        x = probes.x[:, 0]
        corners = nodes[nearby.vertices]
        extra = nearby.overlap * (state.since < self._fit_end)
        frames = face_frames(corners, watertight.orientation)
        balls = Balls.around(probes.x), Balls.around(corners, nearby.depth + nearby.sizes / 2 + extra)
        points, faces = nearby.near(probes, *balls, frames[:, -1])
        xi = (frames[faces, :-1] @ (x[points] - corners[faces, 0])[..., None])[..., 0]
        over = mapping.barycentric(xi).min(axis=1) > -0.3
        points, faces = points[over], faces[over]
        foot, outside = project(watertight, nodes, faces, x[points], xi[over])
        stays = self._latest_pairs(state).faces[points] == faces
        size = nearby.sizes[faces]
        corner = points // watertight.dim
        valid = (outside <= np.where(stays, _KEPT, _FOUND)) & (foot.gap > -nearby.depth[faces] - extra)
        nearest = np.full(len(x), np.inf)
        np.minimum.at(nearest, corner[valid], np.abs(foot.gap[valid]))
        valid &= np.abs(foot.gap) < nearest[corner] + size / 4
        pairs = Pairs.none(len(x), watertight.dim)
        kept = valid & stays
        pairs.faces[points[kept]] = faces[kept]
        pairs.xi[points[kept]] = foot.xi[kept]
        for slot in range(watertight.dim):
            taken = (pairs.faces.reshape(-1, watertight.dim)[corner] == faces[:, None]).any(axis=1)
            vacant = (points % watertight.dim == slot) & (pairs.faces[points] < 0)
            new = np.flatnonzero(valid & ~taken & vacant)
            new = new[np.argsort(-outside[new])]  # of several for one slot the last stands
            pairs.faces[points[new]] = faces[new]
            pairs.xi[points[new]] = foot.xi[new]
        return {self._key: pairs.packed()}

    def anchors(self, state: State) -> Arrays:
        return {self._key: state.sets[self._key]}

    def sites(self, state: State) -> Sites:
        return Pairs.unpacked(state.sets[self._key]).sites()

    def committed_sites(self, state: State) -> Sites:
        return Pairs.unpacked(state.history[self._key]).sites()

    def points(self, state: State, groups: Ints, basis: Floats) -> Floats:
        return self._body.pose(state.globals).forward(self.places[groups])

    def point_slopes(self, state: State, groups: Ints, basis: Floats) -> tuple[Floats, Ints]:
        dim = self.watertight.dim
        turning = np.einsum("kij,nj->nik", generators(dim), self._arms(state, groups))
        blocks = np.concatenate([np.tile(np.eye(dim), (len(groups), 1, 1)), turning], axis=2)
        return blocks, np.tile(self._body.columns, (len(groups), 1))

    def point_curvature(self, state: State, groups: Ints, forces: Floats) -> Sparse:
        columns = self._body.columns[None, self.watertight.dim :]
        stiffness = turning_stiffness(forces, self._arms(state, groups))
        return summed(stiffness[None], columns, columns, self.watertight.surface_dofs.size)

    def _latest_pairs(self, state: State) -> Pairs:
        """Those of the last iterate, or else of the last commit."""
        stored = state.sets.get(self._key, state.history.get(self._key))
        return Pairs.none(len(self.places), self.watertight.dim) if stored is None else Pairs.unpacked(stored)

    def _arms(self, state: State, groups: Ints) -> Floats:
        return (self.places[groups] - self._body.body.about) @ self._body.pose(state.globals).R.T
