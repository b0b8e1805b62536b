"""The fields of a state that people look at. They are whole on rank 0, and empty on the other ranks."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.fields.table import IN_CELLS
from hhosolve.fields.values import CellMeans
from hhosolve.hho import reference
from hhosolve.hho.space import add_at
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.problem import Problem
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.terms import State
from hhosolve.mesh.record import local_edges


def material_numbers(problem: Problem) -> Ints:
    """(cells,): each cell's place in `problem.materials`, on every rank."""
    numbers = np.zeros(len(problem.mesh.cells), dtype=np.int64)
    for number, material in enumerate(problem.materials):
        numbers[material.cells] = number
    return numbers


def nodal_displacement(equilibrium: Equilibrium, u: Floats) -> Floats:
    """(vertices + edges, dim): D_T at the vertices and the edges' midpoints, averaged over the cells around each."""
    domain = equilibrium.domain
    dim = equilibrium.space.dim
    corners = reference.corners(dim)
    at_nodes = reference.basis(domain.space.method.k + 1, np.vstack([corners, corners[local_edges(dim)].mean(axis=1)]))
    values = np.empty((len(domain.cells), len(at_nodes), dim))
    for _, batch in equilibrium.solid.batches:
        values[batch.cells] = at_nodes @ batch.reconstruct(u)
    values = domain.join(domain.cells, values)
    mesh = domain.whole
    if not len(values):
        return np.zeros((0, dim))
    nodes = np.hstack([mesh.cells, len(mesh.points) + mesh.cell_edges])
    total = np.zeros((nodes.max() + 1, dim))
    add_at(total, nodes, values)
    return total / np.bincount(nodes.ravel())[:, None]


def cell_fields(equilibrium: Equilibrium, state: State) -> dict[str, Floats]:
    """Those that have a formula in the cell means, which are several times more accurate than point pressures."""

    def cell_means(points: MaterialPoints) -> Floats:
        scalars = [points.batch.mean(values) for values in (points.J, points.energy_density)]
        return np.column_stack([*scalars, points.mean_cauchy_stress(points.pressure).reshape(-1, 9)])

    domain = equilibrium.domain
    means = domain.join(domain.cells, equilibrium.solid.by_cell(cell_means, state))
    cells = CellMeans(stress=means[:, 2:].reshape(-1, 3, 3), J=means[:, 0], energy_density=means[:, 1])
    return {name: field.formula(cells) for name, field in IN_CELLS.items() if field.formula}
