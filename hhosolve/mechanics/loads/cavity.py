"""A pressure on the watertight surface: a given one, or the one that sweeps a given volume."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho import reference
from hhosolve.linalg.blocks import Sparse, summed
from hhosolve.mechanics.loads.direct import SIMPSON, Pressure
from hhosolve.mechanics.loads.target import Target
from hhosolve.mechanics.problem import SurfaceLoad
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mechanics.terms import Arrays, Forces, State, Tables, Tangent, Term
from hhosolve.mesh import mapping, nodes


@dataclass(frozen=True, eq=False)
class PressureLoad(SurfaceLoad):
    """Its value is a pressure on all of its faces."""

    is_pressure = True

    def term(self, target: Target) -> Term:
        if target.watertight is None:
            return self.on_faces(target.solid)
        return WatertightPressure(target.watertight, self)

    def on_faces(self, solid: Solid) -> Term:
        """The term that needs no watertight surface."""
        return Pressure(solid, self.name, solid.domain.owned_faces(self.faces), self.values)


@dataclass(frozen=True, eq=False)
class VolumeLoad(SurfaceLoad):
    """Its value is the volume that a uniform pressure makes the faces sweep."""

    is_pressure = True
    prescribes_force = False
    global_unknowns = 1

    def term(self, target: Target) -> Term:
        assert target.watertight is not None
        return Cavity(target.watertight, self, target.stiffness)


class Points(NamedTuple):
    """A surface at the points of a rule on its faces."""

    tangents: Floats
    """(faces, points, dim, dim - 1)"""
    normals: Floats
    """(faces, points, dim): outward, and as long as the point's weight in the mesh"""
    depth: Floats
    """(faces, points): 2 pi r, or the thickness"""


class WatertightPressure(Term):
    """Its force on a node a of the watertight surface is the integral of -p N_a n over the deformed faces.

    On a closed surface, a uniform pressure is then the derivative of the enclosed volume, and has no resultant.
    """

    def __init__(self, watertight: WatertightSurface, load: SurfaceLoad) -> None:
        self._watertight = watertight
        self._surface_dofs = watertight.surface_dofs
        self._load = load
        space = watertight.surface_dofs.space
        self._faces: Ints = np.searchsorted(watertight.faces, load.faces)
        self._rule = reference.quadrature(watertight.dim - 1, max(3 * watertight.degree - 1, space.method.data_order))
        self._shape = watertight.shape(self._rule.points)
        self._nodes = watertight.nodes[self._faces]
        self._X = space.positions(self._rule.points, space.mesh.faces[load.faces])
        self._weights = watertight.orientation[self._faces, None] * self._rule.weights / (watertight.dim - 1)

    def loading(self, t: float) -> Floats:
        return self._load.values(self._X, t)

    def pressure(self, state: State) -> Floats:
        """(faces, points)"""
        return self._load.values(self._X, state.t)[..., 0]

    def energy(self, state: State, start: State, end: State) -> float:
        return self._surface_dofs.once(-self._work(self._positions(start), self._positions(state), self.pressure(end)))

    def add_forces(self, state: State, forces: Forces) -> None:
        local = self._forces(self._positions(state), self.pressure(state))
        self._surface_dofs.add_external(forces, self._on_surface_dofs(local))
        total = self._surface_dofs.once(local.sum(axis=(0, 1)))
        forces.applied[self._load.name] = forces.applied.get(self._load.name, 0.0) + total

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        watertight = self._watertight
        columns = self._watertight.columns(self._faces)
        blocks = self._stiffness(self._positions(state), self.pressure(state))
        tangent.couplings.append(
            watertight.slope.T @ summed(blocks, columns, columns, watertight.slope.shape[0]) @ watertight.slope
        )

    def report(self, state: State, out_of_balance: Floats) -> Tables:
        _, normals, depth = self._points(self._positions(state))
        areas = np.linalg.norm(normals, axis=2) * depth
        mean = float(np.vdot(areas, self.pressure(state)) / areas.sum())
        return {"cavities": {self._load.name: {"pressure": mean, "volume_change": self._swept(state)}}}

    def surface_fields(self, state: State) -> tuple[Ints, Arrays] | None:
        at_nodes = reference.basis(1, nodes.node_coordinates(self._watertight.dim - 1)[:, 1:])
        values = self.pressure(state) @ (at_nodes @ reference.projector(1, self._rule)).T
        return self._surface_dofs.own_rows(self._load.faces, {"fluid_pressure": values})

    def _positions(self, state: State) -> Floats:
        """(faces, nodes, dim)"""
        return self._watertight.positions(state.u)[self._nodes]

    def _points(self, x: Floats) -> Points:
        tangents = np.moveaxis(self._shape.slopes @ x[:, None], 2, 3)
        depth = self._surface_dofs.space.model.depth(self._shape.values @ x)
        return Points(tangents, mapping.cross(tangents) * self._weights[..., None], depth)

    def _forces(self, x: Floats, pressure: Floats | float) -> Floats:
        """(faces, nodes, dim)"""
        _, normals, depth = self._points(x)
        return -self._shape.values.T @ (normals * (pressure * depth)[..., None])

    def _stiffness(self, x: Floats, pressure: Floats | float) -> Floats:
        """(faces, nodes * dim, nodes * dim): less the derivative of `_forces`."""
        tangents, normals, depth = self._points(x)
        N, slopes, _ = self._shape
        dim = self._watertight.dim
        axes = np.eye(dim)
        if dim == 2:  # d normal_i / d tangent_js, as (faces, points, s, j, i)
            turning = np.broadcast_to(mapping.cross(axes[..., None]), (*depth.shape, 1, 2, 2))
        else:
            first = tangents[:, :, None, :, 0]
            second = tangents[:, :, None, :, 1]
            turning = np.stack([np.cross(axes, second), np.cross(first, axes)], axis=2)
        weighted = turning * (pressure * depth * self._weights)[..., None, None, None]
        products = np.einsum("qa,qsb->abqs", N, slopes).reshape(N.shape[1] ** 2, -1)
        blocks = (products @ weighted.reshape(len(x), -1, dim * dim)).reshape(len(x), *[N.shape[1]] * 2, dim, dim)
        if self._surface_dofs.space.model.axisymmetric:
            blocks[..., 0, :] += (
                2 * np.pi * np.einsum("qa,qb,fqi->fabi", N, N, normals * np.asarray(pressure)[..., None])
            )
        return blocks.transpose(0, 1, 4, 2, 3).reshape(len(x), x[0].size, -1)

    def _work(self, start: Floats, end: Floats, pressure: Floats | float) -> float:
        way = end - start
        return float(sum(w * np.vdot(self._forces(start + s * way, pressure), way) for s, w in SIMPSON))

    def _swept(self, state: State) -> float:
        """The volume that the faces have swept into the body, each point on a straight line."""
        return self._work(self._watertight.X[self._nodes], self._positions(state), 1.0)

    def _on_surface_dofs(self, local: Floats) -> Floats:
        slope = self._watertight.slope
        return np.bincount(self._watertight.columns(self._faces).ravel(), local.ravel(), slope.shape[0]) @ slope


class Cavity(WatertightPressure):
    """The pressure is the Lagrange multiplier of the swept volume, so it may fall while the volume grows."""

    def __init__(self, watertight: WatertightSurface, load: VolumeLoad, stiffness: float) -> None:
        """`stiffness` is the order of the body's, as a force per length."""
        super().__init__(watertight, load)
        space = watertight.surface_dofs.space
        area = float(space.model.measures(space.mesh, space.mesh.faces[load.faces]).sum())
        self._index = watertight.surface_dofs.global_dofs.claim(True, stiffness / area, multiplier=True).start
        self._penalty = 1e3 * stiffness / area**2

    def pressure(self, state: State) -> Floats:
        return np.full(self._X.shape[:2], state.globals[self._index])

    def energy(self, state: State, start: State, end: State) -> float:
        return super().energy(state, start, end) + self._surface_dofs.once(
            self._penalty / 2 * self._shortfall(state) ** 2
        )

    def add_forces(self, state: State, forces: Forces) -> None:
        super().add_forces(state, forces)
        forces.globals[self._index] += self._shortfall(state)

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        """The derivative of the swept volume differs from the force of a unit pressure where the rim moves."""
        super().add_tangent(state, tangent)
        X = self._watertight.X[self._nodes]
        x = self._positions(state)
        way = (x - X).reshape(len(x), 1, -1)
        slope = np.zeros_like(x)
        for share, weight in SIMPSON:
            between = X + share * (x - X)
            slope += weight * (
                self._forces(between, 1.0) - share * (way @ self._stiffness(between, 1.0)).reshape(x.shape)
            )
        unit = Sparse(np.eye(1, self._surface_dofs.size, self._surface_dofs.first_global + self._index))
        column, row = (Sparse(self._on_surface_dofs(local)[None]) for local in (self._forces(x, 1.0), slope))
        tangent.couplings.append(-column.T @ unit - unit.T @ row)

    def _shortfall(self, state: State) -> float:
        return float(self._load.values(self._X[0, 0], state.t)[0]) - self._swept(state)
