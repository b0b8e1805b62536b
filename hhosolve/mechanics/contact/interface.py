"""The results of one contact of a deck, which may be made of several sets of constraints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho import reference
from hhosolve.mechanics.contact.term import Contact
from hhosolve.mechanics.problem import ContactPair
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.surface.points import FacePoints, contact_rule
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Arrays, Forces, State, Tables, Term
from hhosolve.mesh import nodes


class Sampled(NamedTuple):
    """Values at the points of `contact_rule` on the faces of both sides, as (faces, points)."""

    area: Floats
    pressure: Floats
    """Both are those of the deformed surface."""
    constrained: Mask
    """False on the second side of a contact, whose pressure is only the mean of what presses on each face."""
    gap: Floats
    slip: Floats
    sticking: Mask


class Interface(Term):
    """A term with no forces of its own."""

    def __init__(self, surface_dofs: SurfaceDofs, solid: Solid, pair: ContactPair, sets: Sequence[Contact]) -> None:
        self._surface_dofs = surface_dofs
        self._solid = solid
        self._pair = pair
        self._sets = sets
        self.faces: Ints = pair.all_faces
        self.partner = pair.body or pair.name
        """The same for all contacts with one rigid body."""
        self._rule = contact_rule(surface_dofs)
        self._points = FacePoints(surface_dofs, self.faces, self._rule.points)
        places = nodes.node_coordinates(surface_dofs.dim - 1)[:, 1:]
        k = surface_dofs.space.method.k
        self._nodes = nodes.face_nodes(surface_dofs.space.mesh, self.faces)
        self._to_nodes = (reference.basis(k, places) @ reference.projector(k, self._rule)).T
        self._nearest = np.linalg.norm(places[:, None] - self._rule.points, axis=2).argmin(axis=1)

    def add_forces(self, state: State, forces: Forces) -> None:
        pass

    def report(self, state: State, out_of_balance: Floats) -> Tables:
        surface_dofs = self._surface_dofs
        sampled = self.sample(state)
        now = [each.at(state) for each in self._sets]
        force = sum((part.force for part in now if len(part.possible)), np.zeros(surface_dofs.size))
        force = force[: surface_dofs.first_global].reshape(-1, surface_dofs.dim)
        row: dict[str, Floats | float] = {
            "force": force[surface_dofs.face_dofs(self._pair.faces)[:, 0]].sum(axis=0) + self._on_vertices(force),
            "normal_force": float(sum(part.gaps.area @ (part.gaps.cover * part.pressure) for part in now)),
            "area": float(sampled.area[sampled.constrained & (sampled.pressure > 0)].sum()),
            "max_pressure": self._peak(sampled),
            "penetration": max(each.penetration(state) for each in self._sets),
        }
        if overlap := max(each.overlap for each in self._sets):
            row["initial_overlap"] = overlap
        return {"contacts": {self._pair.name: row}}

    def surface_fields(self, state: State) -> tuple[Ints, Arrays] | None:
        sampled = self.sample(state)
        to_nodes = self._to_nodes
        nearest = self._nearest
        closed = (sampled.pressure > 0)[:, nearest]
        fields = {
            "contact_pressure": self._at_nodes(sampled.pressure)[0],
            "gap": np.where(closed, 0.0, np.maximum(sampled.gap @ to_nodes, 0)),
            "slip": np.maximum(sampled.slip @ to_nodes, 0),
            "contact_status": closed * (1.0 + sampled.sticking[:, nearest]),
        }
        return self._surface_dofs.own_rows(self.faces, fields)

    def sample(self, state: State) -> Sampled:
        shape = len(self.faces), len(self._rule.weights)
        own, borne, slip, sticking = np.zeros((4, *shape))
        gap = np.full(shape, np.nan)
        areas = self._points.measure * self._rule.weights
        for each in self._sets:
            now = each.at(state)
            pairing = each.pairing
            pressure = now.pressure
            traction = np.linalg.norm(now.traction, axis=1)
            faces, force = now.gaps.on_other_side(now.gaps.area * pressure)
            by_face = np.bincount(np.searchsorted(self.faces, faces), force, shape[0])
            spread = (by_face / areas.sum(axis=1))[:, None]
            if not len(pairing.faces):  # the corners of a rigid body
                own += spread
            else:
                borne += spread
                rows = np.searchsorted(self.faces, pairing.faces)
                stuck = traction < 0.999 * each.law.friction * pressure
                mean_gap = now.gap / np.where(now.gaps.cover > 0, now.gaps.cover, np.nan)
                values = pressure * now.gaps.cover, mean_gap, each.worn(state)[:, 0], stuck
                at_points = np.reshape(values, (4, len(rows), -1)) @ pairing.to_points.T
                own[rows] += at_points[0]
                gap[rows], slip[rows], sticking[rows] = at_points[1:]
        stretch = self._points.stretch(self._surface_dofs.positions(state.u)).reshape(shape) * self._thinning(state)
        constrained = own > 0
        true_pressure = np.where(constrained, own, borne) / stretch
        return Sampled(areas * stretch, true_pressure, constrained, gap, slip, sticking > 0.5)

    def _at_nodes(self, pressure: Floats) -> tuple[Floats, Ints]:
        """(faces, nodes): the mean over the closed faces at each node, and their number.

        The highest mode of a face's pressure is far less accurate than the others, and mostly cancels in that mean.
        """
        closed = (pressure > 0)[:, self._nearest]
        places = self._nodes.ravel()
        values = pressure @ self._to_nodes * closed
        sums = np.bincount(places, values.ravel())[self._nodes]
        counts = np.bincount(places, closed.ravel())[self._nodes]
        return np.maximum(sums, 0) / np.maximum(counts, 1) * closed, counts * closed

    def _peak(self, sampled: Sampled) -> float:
        """The largest pressure at a node between closed faces, or within a face without its highest mode."""
        pressure = sampled.pressure * sampled.constrained
        lower = self._surface_dofs.space.method.k - 1
        values, counts = self._at_nodes(pressure)
        within = pressure @ (reference.basis(lower, self._rule.points) @ reference.projector(lower, self._rule)).T
        return float(max(values[counts >= self._surface_dofs.dim].max(initial=0.0), within.max()))

    def _on_vertices(self, force: Floats) -> Floats:
        """The watertight surface passes a little of a force to the vertex unknowns."""
        if not self._surface_dofs.space.method.has_vertex_unknowns:
            return np.zeros(self._surface_dofs.dim)
        return force[np.unique(self._surface_dofs.vertex_dofs(self._pair.faces))].sum(axis=0)

    def _thinning(self, state: State) -> Floats | float:
        """(faces, 1): in plane stress, the mean stretch of the thickness in each face's cell."""
        domain = self._surface_dofs.domain
        if not domain.space.model.plane_stress:
            return 1.0
        whole = np.zeros(len(domain.whole.cells))
        whole[domain.cells] = self._solid.thinning(state)
        return domain.comm.sum(whole)[domain.whole.face_cells[self.faces, :1]]
