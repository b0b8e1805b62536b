"""Dead loads and the follower pressure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho import Space, reference
from hhosolve.hho.condensation import FaceRows
from hhosolve.hho.gradient import GradientOperator
from hhosolve.materials import Strain
from hhosolve.mechanics.loads.target import Target
from hhosolve.mechanics.problem import Load, SurfaceLoad
from hhosolve.mechanics.solid.plane_stress import PlaneStressPoints
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.terms import Forces, State, Tables, Tangent, Term
from hhosolve.parallel import threads

SIMPSON = ((0.0, 1 / 6), (0.5, 4 / 6), (1.0, 1 / 6))
"""The force of a pressure is quadratic in the positions, so this rule gives its work on a straight line exactly."""


class _DeadLoad(Term):
    """A load that does not follow the body. Its work is (f, v) over some cells or faces."""

    def __init__(self, space: Space, load: Load, simplices: Ints, dofs: Ints) -> None:
        self._dofs = dofs

        @lru_cache(maxsize=4)  # the step at hand, and the three that the predictor starts from
        def moments(t: float) -> Floats:
            def project(batch: Ints) -> Floats:
                return space.moments(lambda X: load(X, t), simplices[batch])

            batches = threads.each(project, space.split(np.arange(len(simplices))))
            return np.concatenate([np.zeros((0, dofs.shape[1], space.dim)), *batches])

        self._moments = moments

    def loading(self, t: float) -> Floats:
        return self._moments(t)

    def energy(self, state: State, start: State, end: State) -> float:
        return -float(np.vdot(self.loading(state.t), state.u[self._dofs]))

    def add_forces(self, state: State, forces: Forces) -> None:
        forces.external[self._dofs] += self.loading(state.t)


class BodyForce(_DeadLoad):
    def __init__(self, space: Space, load: Load) -> None:
        numbering = space.numbering
        super().__init__(space, load, space.mesh.cells, numbering.dofs[:, : numbering.per_cell])


@dataclass(frozen=True, eq=False)
class TractionLoad(SurfaceLoad):
    """Its values are a dead force per reference area."""

    def term(self, target: Target) -> Term:
        domain = target.solid.domain
        return Traction(domain.space, self.name, domain.owned_faces(self.faces), self.values)


class Traction(_DeadLoad):
    def __init__(self, space: Space, name: str, faces: Ints, load: Load) -> None:
        super().__init__(space, load, space.mesh.faces[faces], space.numbering.face_dofs(faces))
        self._name = name

    def add_forces(self, state: State, forces: Forces) -> None:
        super().add_forces(state, forces)
        forces.applied[self._name] = forces.applied.get(self._name, 0.0) + self.loading(state.t)[:, 0].sum(axis=0)


class _Wetted(NamedTuple):
    """Faces that have the same place in their cells, at the points of a rule on the face."""

    side: int
    cells: Ints
    gradient: GradientOperator
    X: Floats
    """(cells, points, dim)"""
    area_vectors: Floats
    """(cells, points, dim): N times the body's area per unit weight"""
    extrapolation: Floats
    """(cells, points, the law's points): in plane stress, from F33 in the cell to F33 on the face"""


class Pressure(Term):
    """A follower pressure, whose work is -(p cof(F_T) N, v_F).

    The normal comes from the cell's gradient, which is one order more accurate than the slope of the face's own
    polynomial. The tangent then ties a face's equations to its whole cell, and is not symmetric. In plane stress the
    pressure acts on the thinned edge, whose F33 is the projection on P^k of that in the cell.
    """

    def __init__(self, solid: Solid, name: str, faces: Ints, load: Load) -> None:
        self._solid = solid
        self._space = space = solid.space
        self._name = name
        self._load = load
        self._rule = reference.quadrature(space.dim - 1, space.method.data_order)
        self._projector = reference.projector(space.method.k, self._rule)
        cells = space.mesh.face_cells[faces, 0]
        sides = (space.mesh.cell_faces[cells] == faces[:, None]).argmax(axis=1)
        self._batches = [
            self._wetted(side, batch) for side in range(space.dim + 1) for batch in space.split(cells[sides == side])
        ]
        self._X = space.positions(self._rule.points, space.mesh.faces[faces])

    def loading(self, t: float) -> Floats:
        return self._load(self._X, t)

    def energy(self, state: State, start: State, end: State) -> float:
        """Less the work on the straight line from `start`, by Simpson's rule, which is exact but in plane stress."""
        du = state.u - start.u
        work = 0.0
        for share, weight in SIMPSON:
            forces = Forces(self._space.zeros(), self._space.zeros(), self._space.zeros())
            self.add_forces(replace(state, u=start.u + share * du), forces)
            work += weight * np.vdot(forces.external, du)
        return -float(work)

    def add_forces(self, state: State, forces: Forces) -> None:
        space = self._space
        total = np.zeros(self._space.dim)
        for wetted, _, _, traction, thinning in self._surfaces(state):
            local = -self._projector @ (thinning * traction)
            forces.external[space.numbering.face_dofs(space.mesh.cell_faces[wetted.cells, wetted.side])] += local
            total += local[:, 0].sum(axis=0)
        forces.applied[self._name] = forces.applied.get(self._name, 0.0) + total

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        space = self._space
        dim = self._space.dim
        slopes = self._solid.by_cell(_thinning_slope, state) if space.model.plane_stress else None
        for wetted, strain, push, traction, thinning in self._surfaces(state):
            cells = wetted.cells
            size = strain.dim
            turning = strain.second(strain.J)[:dim, :dim].reshape(dim, dim, size, size, *push.shape[:2])
            by_dof = wetted.gradient.chain(np.einsum("ijklcq,cqj->cqikl", turning, thinning * push))
            if slopes is not None:
                in_cell = space.gradient(space.rule.points, cells).chain(slopes[cells, :, None])[:, :, 0]
                by_dof += np.einsum("cqi,cqp,cpak->cqiak", traction, wetted.extrapolation, in_cell, optimize=True)
            rows = self._projector @ by_dof.reshape(*push.shape[:2], -1)
            tangent.faces.append(FaceRows(cells, wetted.side, rows.reshape(len(cells), len(self._projector) * dim, -1)))

    def report(self, state: State, out_of_balance: Floats) -> Tables:
        """The mean pressure by deformed area, and the volume that the faces sweep, each point on a straight line."""
        space = self._space
        area = 0.0
        force = 0.0
        swept = 0.0
        for wetted, strain, _, _, thinning in self._surfaces(state):
            u = state.u[space.numbering.face_dofs(space.mesh.cell_faces[wetted.cells, wetted.side])]
            for share, weight in SIMPSON:
                normals = _carried(Strain(wetted.gradient.deformation(share * state.u)), wetted.area_vectors)
                swept -= weight * np.vdot(self._projector @ (normals * (1 + share * (thinning - 1))), u)
            areas = np.linalg.norm(thinning * _carried(strain, wetted.area_vectors), axis=2) * self._rule.weights
            area += areas.sum()
            force += np.vdot(areas, self._load(wetted.X, state.t))
        area, force, swept = self._solid.domain.comm.sum([area, force, swept]).tolist()
        return {"cavities": {self._name: {"pressure": force / area, "volume_change": swept}}}

    def _wetted(self, side: int, cells: Ints) -> _Wetted:
        space = self._space
        points = reference.face_points(self._rule.points)[side]
        X, _, normals, measure = space.face_geometry(space.mesh.cell_faces[cells, side], self._rule.points)
        extrapolation = np.zeros(0)
        if space.model.plane_stress:
            weights = space.model.density(space.mesh, space.rule.points, space.mesh.cells[cells]) * space.rule.weights
            extrapolation = reference.basis(space.method.k, points) @ space.fit(weights)
        return _Wetted(side, cells, space.gradient(points, cells), X, normals * measure[..., None], extrapolation)

    def _surfaces(self, state: State) -> Iterator[tuple[_Wetted, Strain, Floats, Floats, Floats | float]]:
        """For each batch: the strain, p N dA and p cof(F) N dA as (cells, points, dim), and any F33 that F lacks."""
        stretches = self._solid.by_cell(_thinning, state) if self._space.model.plane_stress else None
        for wetted in self._batches:
            strain = Strain(wetted.gradient.deformation(state.u))
            push = self._load(wetted.X, state.t) * wetted.area_vectors
            thinning = 1.0 if stretches is None else wetted.extrapolation @ stretches[wetted.cells, :, None]
            yield wetted, strain, push, _carried(strain, push), thinning


def _carried(strain: Strain, vectors: Floats) -> Floats:
    """(cells, points, dim): cof(F) times area vectors."""
    *shape, dim = vectors.shape
    return np.einsum("ijcq,cqj->cqi", strain.first(strain.J)[:dim, :dim].reshape(dim, dim, *shape), vectors)


def _thinning(points: MaterialPoints) -> Floats:
    """(cells, points): F33"""
    return points.strain.F[2, 2].reshape(points.batch.weights.shape)


def _thinning_slope(points: MaterialPoints) -> Floats:
    """(cells, points, 2, 2): dF33/dF"""
    return cast(PlaneStressPoints, points).thinning_slope.transpose(2, 0, 1).reshape(*points.batch.weights.shape, 2, 2)
