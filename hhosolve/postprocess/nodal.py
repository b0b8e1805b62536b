"""Stress, strain and energy at the nodes, and their peaks."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.fields.table import AT_NODES, PEAKS
from hhosolve.fields.values import NodalValues
from hhosolve.hho import reference
from hhosolve.hho.space import add_at
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.terms import State
from hhosolve.mesh.nodes import node_coordinates, node_positions, split_nodes
from hhosolve.postprocess.corners import RigidCorners, beside_singular_corner
from hhosolve.postprocess.fields import material_numbers
from hhosolve.postprocess.recovery import Recovery

_UPPER = np.triu_indices(3)
_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
"""Where each component of a symmetric tensor stands among those of its upper triangle."""

_RUBBER = 50
"""The least ratio of the bulk to the shear modulus that counts as nearly incompressible."""


class NodalFields:
    """The Cauchy stress, F and the energy density are fitted in each cell, by polynomials of degree k, to their values
    at the law's points. Only there does a law with a history have a stress. At each node the cells of one material are
    then averaged, and the invariants are those of the averages.

    With k = 1 the slope of a rubber's pressure within a cell is mostly noise, so it is recovered from the cells around.
    """

    def __init__(self, equilibrium: Equilibrium) -> None:
        self._equilibrium = equilibrium
        self._domain = equilibrium.domain
        problem = equilibrium.problem
        space = equilibrium.space
        self._split = split_nodes(problem.mesh, material_numbers(problem))
        self._rigid_corners = RigidCorners(equilibrium, self._split)
        rubber = problem.by_cell(lambda law: law.bulk_modulus > _RUBBER * law.shear_modulus).astype(bool)
        self._noisy = rubber[self._domain.cells, None]
        noisy = space.method.k == 1 and rubber.any() and not problem.model.plane_stress
        self._recovery = Recovery(self._domain, self._split) if noisy else None
        degree = min(space.method.k, space.method.law_order // 2)
        at_nodes = reference.basis(degree, node_coordinates(space.dim)[:, 1:])
        self._extrapolation = (at_nodes @ reference.projector(degree, space.rule)).T
        nodes = self._split.cells[self._domain.cells]
        self._rows = np.unique(nodes)
        self._places = np.searchsorted(self._rows, nodes)
        self._cells_around = np.bincount(self._split.cells.ravel())[self._rows, None]

    def of(self, state: State) -> dict[str, Floats]:
        """Name: (split nodes,) or (split nodes, 3, 3), on rank 0. The other ranks get none."""
        in_cells = self._equilibrium.solid.by_cell(self._at_cell_nodes, state)
        if self._recovery:
            mean_stress = in_cells[..., _SYMMETRIC.diagonal()].mean(axis=2)
            correction = self._noisy * (self._recovery(mean_stress) - mean_stress)
            in_cells[..., _SYMMETRIC.diagonal()] += correction[..., None]
        sums = np.zeros((len(self._rows), in_cells.shape[2]))
        add_at(sums, self._places, in_cells)
        parts = self._domain.comm.gather((self._rows, sums / self._cells_around))
        if not parts:
            return {}
        values = np.zeros((len(self._split.origin), in_cells.shape[2]))
        for rows, part in parts:
            values[rows] += part
        nodes = NodalValues(
            stress=values[:, :6][:, _SYMMETRIC], B=values[:, 6:12][:, _SYMMETRIC], energy_density=values[:, 12]
        )
        return {name: field.formula(nodes) for name, field in AT_NODES.items()}

    def peaks(self, fields: dict[str, Floats], state: State, motions: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """The table `peaks` of the fields that `of` gave, on every rank. `motions` is the table `rigid_bodies`."""
        pressed = self._rigid_corners.beside(state.u, motions)
        return self._domain.comm.on_first(
            lambda: {peak.key: self._peak(fields[name], self._singular | pressed) for name, peak in PEAKS.items()}
        )

    def _peak(self, values: Floats, singular: Mask) -> dict[str, Any]:
        """Of nodes that tie but for round-off, the first counts, so that the place does not depend on the ranks."""
        values = np.nan_to_num(values, nan=-np.inf)
        peak = values.max()
        tied = values >= peak - 1e-7 * abs(peak)
        at = self._positions[self._split.origin[tied.argmax()]]
        return {"value": float(peak), "at": at, "singular": bool(singular[tied].all())}

    @cached_property
    def _positions(self) -> Floats:
        return node_positions(self._domain.whole)

    @cached_property
    def _singular(self) -> Mask:
        return beside_singular_corner(self._equilibrium.problem, self._split)

    def _at_cell_nodes(self, points: MaterialPoints) -> Floats:
        """(cells, nodes, 13): the upper triangles of sigma = P F^T / J and of B = F F^T, and the energy density."""
        shape = (3, 3, *points.J.shape)
        W = points.energy_density
        P = points.stress(points.pressure).reshape(shape)
        F = points.strain.F.reshape(shape)
        sigma = np.array([(P[i] * F[j]).sum(axis=0) for i, j in zip(*_UPPER, strict=True)]) / points.J
        F = F @ self._extrapolation
        B = [(F[i] * F[j]).sum(axis=0) for i, j in zip(*_UPPER, strict=True)]
        W = np.maximum(W @ self._extrapolation, W.min(axis=1, keepdims=True).clip(max=0))
        return np.stack([*(sigma @ self._extrapolation), *B, W], axis=2)
