"""An estimate of the error that the mesh leaves in the body's stiffness, and of where it sits.

The relative error of the stiffness is taken to be that of the stored energy. The constants were fitted to problems
with known answers; docs/accuracy.md has the formula and the comparison.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.hho import reference
from hhosolve.mechanics.contact.term import Contact
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.terms import State
from hhosolve.mesh import Mesh
from hhosolve.postprocess.obstacles import Missed, obstacle_surveys

_VERTICES = {2: 1.2, 3: 2.4}
"""The weight of the vertex and edge jumps, by dimension. Continuity constrains tetrahedra more than triangles."""
_FACES, _TRACTIONS = 0.2, 1 / 150
_MOST_UNBALANCED = 4.0
"""Over the stabilising energy. Under a high pressure much of beta only offsets the pressure's negative stiffness."""
_CONTACT = {2: 0.0022, 3: 0.001}
_AT_CORNER = 3.5
"""The factor on the error of a cell under a sharp rigid corner. The jumps do not show that the dent is too wide."""
_FEW_POINTS = 8.0
"""With n closed points across a contact zone, the part of contact is 1 + this / n^3 times as large."""
_LEAST_BETA0 = {"tHHO": 20.0, "sHHO": 3.0, "uHHO": 12.0}
"""A jump that the method penalises less than this, or not at all, is valued with this parameter."""
_UNTOUCHED = 0.01
"""A face whose mean traction is below this share of its neighbour's lies outside the contact zone."""
_SHARP = 0.5
"""Faces whose unit normals differ by more in a component meet at a corner, where a traction may jump."""
_ROUND_OFF = 1e-14
"""Of the energy, over mu times the volume."""
_UNLOADED = 1e-4
"""Below this share of the greatest energy so far, errors are measured against that share."""


class Estimate(NamedTuple):
    error: float
    """Relative, over the whole body."""
    by_cell: Floats
    """(cells of this rank,): its parts, whose sum over all ranks it is"""


class ErrorEstimator:
    """Follows a run from step to step. Every rank must call each method."""

    def __init__(self, equilibrium: Equilibrium) -> None:
        self._equilibrium = equilibrium
        self._domain = equilibrium.domain
        self._space = equilibrium.space
        space = self._space
        solid = equilibrium.solid
        with np.errstate(all="ignore"):
            table = solid.by_cell(_energies_and_volumes, equilibrium.state(0.0, space.zeros()))
        self._at_rest = np.nan_to_num(table[:, 0])
        self._volumes = table[:, 1]
        self._floor = _ROUND_OFF * float(self._domain.comm.sum(solid.shear_modulus @ self._volumes))
        self._misfit = _shape_misfit(space.mesh)
        problem = equilibrium.problem
        faces = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *(c.all_faces for c in problem.contacts)]))
        faces = np.setdiff1d(faces[~problem.is_supported[faces]], space.model.axis_faces(problem.mesh))
        self._contact = _ContactEdges(equilibrium, self._domain.local_faces(faces)) if len(faces) else None
        self._greatest_energy = 0.0
        self._envelope = np.zeros(len(self._volumes))
        self._obstacles = obstacle_surveys(equilibrium)
        self._error = 0.0

    @property
    def error(self) -> float:
        """The run's estimate: that of the step with the greatest energy, which after unloading is not the last.

        A contact that the mesh misses counts in full, however small its energy is beside the rest.
        """
        return max([self._error, *(survey.unresolved for survey in self._obstacles)])

    @property
    def unresolved(self) -> list[str]:
        """The contacts whose body lies mostly between the contact points."""
        return [survey.name for survey in self._obstacles if survey.unresolved]

    def resume(self, steps: Sequence[tuple[float, float]], indicators: Floats) -> None:
        """Go on from an earlier run: the energy and the estimate of each of its steps, and its `indicators`."""
        at_rest = float(self._domain.comm.sum(self._at_rest.sum()))
        for energy, error in steps:
            self._note(abs(energy - at_rest), error)
        self._envelope = indicators[self._domain.cells] * max(self._greatest_energy, self._floor)

    def add(self, state: State, residual: Residual) -> Estimate:
        """The estimate of a converged step."""
        errors, energies = self._cell_errors(state, residual)
        missed, at_corner = self._at_obstacles(state)
        errors = errors * np.where(at_corner, _AT_CORNER, 1) + missed
        energies = energies + missed
        error, energy = np.abs(self._domain.comm.sum([errors.sum(), energies.sum()])).tolist()
        scale = max(energy, _UNLOADED * self._greatest_energy, self._floor)
        self._note(energy, error / scale)
        self._envelope = np.maximum(self._envelope, errors)
        return Estimate(error / scale, errors / scale)

    def indicators(self) -> Floats:
        """(cells,), on rank 0: each cell's greatest error over the steps, as a share of the greatest energy."""
        shares = self._envelope / max(self._greatest_energy, self._floor)
        for survey in self._obstacles:
            if survey.unresolved:
                shares = np.maximum(shares, survey.unresolved * survey.worst[self._domain.cells] / survey.worst.sum())
        return self._domain.join(self._domain.cells, shares)

    def _at_obstacles(self, state: State) -> Missed:
        """Of all contacts with rigid bodies, for the cells of this rank."""
        cells = self._domain.cells
        energy = np.zeros(len(cells))
        at_corner = np.zeros(len(cells), dtype=bool)
        for survey in self._obstacles:
            missed = survey.add(state)
            energy += missed.energy[cells]
            at_corner |= missed.at_corner[cells]
        return Missed(energy, at_corner)

    def _note(self, energy: float, error: float) -> None:
        if energy >= (1 - 1e-6) * self._greatest_energy:
            self._greatest_energy = energy
            self._error = error

    def _cell_errors(self, state: State, residual: Residual) -> tuple[Floats, Floats]:
        """(cells,) twice: the error of each cell's energy, and that energy.

        With f and t the squared jumps on faces and at vertices and edges, and mu the secant shear modulus, the error is
        beta / 2 (0.2 f + a t) + beta^2 (f + t) / (300 k mu), plus the parts of the shape and of contact. The first
        term is the field's want of continuity. In the second, beta times a jump is the traction's want of balance.
        """
        method = self._space.method
        beta = state.beta
        faces, vertices, mu, energies = self._equilibrium.solid.by_cell(self._survey, state).T
        energies = energies - self._at_rest
        least = _LEAST_BETA0[method.name] * mu
        unbalanced = np.minimum(_TRACTIONS / method.k * beta / mu, _MOST_UNBALANCED) * beta * (faces + vertices)
        at_vertices = (
            np.maximum(beta, least) * vertices if method.has_vertex_unknowns else least * self._vertex_jumps(state)
        )
        errors = (_FACES * np.maximum(beta, least) * faces + _VERTICES[self._space.dim] * at_vertices + unbalanced) / 2
        errors += self._misfit * np.abs(energies)
        if self._contact:
            jumps = self._contact.jumps(residual.forces.external)
            errors += _CONTACT[self._space.dim] * self._sparseness(state) * jumps / mu
        return np.nan_to_num(errors), energies

    def _sparseness(self, state: State) -> Floats:
        """(cells,): the factor for a contact that has few closed points."""
        factors = np.ones(len(self._equilibrium.problem.mesh.cells))
        for term in self._equilibrium.terms:
            if isinstance(term, Contact) and len(term.pairing.faces):
                cells = term.pairing.cells[term.at(state).pressure > 0]
                across = max(len(cells), 1) ** (1 / (self._space.dim - 1))
                factors[cells] = np.maximum(factors[cells], 1 + _FEW_POINTS / across**3)
        return factors[self._domain.cells]

    def _survey(self, points: MaterialPoints) -> Floats:
        """(cells, 4): the squared jumps on faces and at vertices and edges, the secant shear modulus, the energy."""
        batch = points.batch
        numbering = self._space.numbering
        squares = ((batch.jumps @ points.u[batch.dofs]) ** 2).sum(axis=2)
        faces, vertices = np.hsplit(squares, [numbering.per_cell_and_faces - numbering.per_cell])
        return np.column_stack(
            [faces.sum(1), vertices.sum(1), _secant_modulus(points), _energies_and_volumes(points)[:, 0]]
        )

    def _vertex_jumps(self, state: State) -> Floats:
        """(cells,): without vertex unknowns, |T| / h^2 times the squared distances of D_T from its vertex means."""
        mesh = self._space.mesh
        at_corners = reference.basis(self._space.method.k + 1, reference.corners(self._space.dim))
        values = self._equilibrium.solid.by_cell(lambda points: at_corners @ points.batch.reconstruct(points.u), state)
        sums = np.zeros((len(mesh.points), mesh.dim + 1))
        np.add.at(sums, mesh.cells, np.pad(values, ((0, 0), (0, 0), (0, 1)), constant_values=1))
        sums = self._domain.vertex_halo.add(sums)[mesh.cells]
        squared_edges = (np.diff(mesh.points[mesh.edges], axis=1) ** 2).sum(axis=(1, 2))
        squares = ((values - sums[..., :-1] / sums[..., -1:]) ** 2).sum(axis=(1, 2))
        return squares * self._volumes / squared_edges[mesh.cell_edges].max(axis=1)


class _ContactEdges:
    """The edge of a contact zone may lie inside a face, where no jump of the displacement shows it.

    The traction of such a face does not join that of its neighbours.
    """

    def __init__(self, equilibrium: Equilibrium, faces: Ints) -> None:
        space = equilibrium.space
        mesh = equilibrium.space.mesh
        k = equilibrium.space.method.k
        self._halo = equilibrium.domain.vertex_halo
        self._mesh = mesh
        self._faces = faces
        self._dofs = space.numbering.face_dofs(faces)
        rule = reference.quadrature(space.dim - 1, 2 * k + 2)
        corners = reference.corners(space.dim - 1)
        weights = space.face_geometry(faces, rule.points).measure * rule.weights
        basis = reference.basis(k, rule.points)
        self._to_corners = reference.basis(k, corners) @ np.linalg.inv((basis.T * weights[:, None]) @ basis)
        smooth = self._spread(space.face_geometry(faces, corners).normals).max(axis=2, initial=0) < _SHARP
        sizes = mesh.face_areas[faces] ** (1 / (space.dim - 1))
        self._areas = weights.sum(axis=1)
        self._weights = smooth * (self._areas * sizes / space.dim)[:, None]

    def jumps(self, forces: Floats) -> Floats:
        """(cells,): |F| h_F times the mean over a face's vertices of the squared jump of the traction.

        At a vertex on the edge of the zone, the square of the last face's mean traction is added. That still shows the
        edge when the traction happens to end at zero.
        """
        tractions = self._to_corners @ forces[self._dofs]
        means = np.linalg.norm(forces[self._dofs[:, 0]], axis=1) / self._areas
        least, most = self._range(means[:, None, None].repeat(self._mesh.dim, axis=1))
        at_edge = np.where(least <= _UNTOUCHED * most, most, 0)[..., 0]
        squares = (self._spread(tractions) ** 2).sum(axis=2) + at_edge**2
        by_cell = np.zeros(len(self._mesh.cells))
        np.add.at(by_cell, self._mesh.face_cells[self._faces, 0], (self._weights * squares).sum(axis=1))
        return by_cell

    def _spread(self, values: Floats) -> Floats:
        least, most = self._range(values)
        return most - least

    def _range(self, values: Floats) -> tuple[Floats, Floats]:
        """For values (faces, corners, n), the smallest and the largest at each vertex, in the same shape."""
        vertices = self._mesh.faces[self._faces]
        dim = values.shape[2]
        largest = np.full((len(self._mesh.points), 2 * dim), -np.inf)
        np.maximum.at(largest, vertices, np.concatenate([values, -values], axis=2))
        largest = np.column_stack([self._halo.maximum(column.copy()) for column in largest.T])[vertices]
        return -largest[..., dim:], largest[..., :dim]


def _energies_and_volumes(points: MaterialPoints) -> Floats:
    weights = points.batch.weights
    return np.column_stack([(weights * points.energy_density).sum(axis=1), weights.sum(axis=1)])


def _secant_modulus(points: MaterialPoints) -> Floats:
    """(cells,): |dev tau| / |dev B| of the cell means, which is mu for a neo-Hookean law and at small strains."""
    weights = points.batch.weights
    F = points.strain.F.reshape(3, 3, *weights.shape).transpose(2, 0, 1, 3)
    B = (F * weights[:, None, None]).reshape(len(F), 3, -1) @ F.reshape(len(F), 3, -1).swapaxes(1, 2)
    tensors = np.array(
        [points.mean_cauchy_stress(points.pressure), B / (weights * points.J).sum(axis=1)[:, None, None]]
    )
    tensors -= np.einsum("tcii->tc", tensors)[..., None, None] / 3 * np.eye(3)
    stress, strain = np.linalg.norm(tensors, axis=(2, 3))
    return (stress + 0.1 * points.law.shear_modulus) / (strain + 0.1)


def _shape_misfit(mesh: Mesh) -> Floats:
    """(cells,): the share of each cell's volume that lies between its curved faces and the surface they stand for.

    A parabola of chord L and height d lies a mean of 8 d^3 / (15 L^2) off the circle through its three nodes.
    """
    if not mesh.is_curved:
        return np.zeros(len(mesh.cells))
    chords = np.diff(mesh.points[mesh.edges], axis=1)[:, 0]
    squares = (chords**2).sum(axis=1)
    heights = np.linalg.norm(mesh.offsets - chords * ((mesh.offsets * chords).sum(axis=1) / squares)[:, None], axis=1)
    between = (8 / 15 * heights**3 / squares)[mesh.edges_of(mesh.faces)].mean(axis=1) * mesh.face_areas
    return (mesh.dim - 1) * between[mesh.cell_faces].sum(axis=1) / mesh.volumes
