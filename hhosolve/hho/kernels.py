"""Two compiled loops for the forces, where batched NumPy calls showed in the profile."""

from __future__ import annotations

from hhosolve.arrays import Floats, Ints
from hhosolve.compiled import compiled
from hhosolve.compiled.primitives import at


@compiled
def penalise(jumps: Floats, v: Floats, beta: Floats, forces: Floats, room: Floats) -> float:
    """Fill `forces` with beta jumps^T jumps v, and return the sum of beta / 2 |jumps v|^2. v is (cells, dofs, dim)."""
    cells, count, dofs = jumps.shape
    component, force, energy = room[0], room[1], 0.0
    for c in range(cells):
        for i in range(v.shape[2]):
            for a in range(dofs):
                component[a], force[a] = v[c, a, i], 0.0
            for r in range(count):
                row, jump = at(jumps, (c * count + r) * dofs), 0.0
                for a in range(dofs):
                    jump += row[a] * component[a]
                energy += beta[c] * jump**2 / 2
                for a in range(dofs):
                    force[a] += jump * row[a]
            for a in range(dofs):
                forces[c, a, i] = beta[c] * force[a]
    return energy


@compiled
def add_rows(target: Floats, rows: Ints, values: Floats) -> None:
    """target[rows] += values, where rows may repeat."""
    for n, row in enumerate(rows):
        for i in range(values.shape[1]):
            target[row, i] += values[n, i]
