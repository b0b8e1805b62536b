"""The weight of the stabilisation: fixed, or the least that is safe under the stress around each cell."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.points import MaterialPoints
from hhosolve.mechanics.solid import Solid
from hhosolve.mechanics.terms import State

RESTING_BETA0 = 50.0


def stress_factor(k: int) -> float:
    """150, 300, 500, ...: four to six times the weight at which a uniform pressure makes the tangent indefinite."""
    return 25.0 * (k + 1) * (k + 2)


def automatic_weights(domain: Domain, solid: Solid, state: State, boost: float) -> Floats:
    """beta_T = 50 mu + boost c_k sigma_T.

    sigma_T is the largest principal value, in size, of the cell-mean Cauchy stress, times sqrt(J) in a cell that has
    swollen. It is taken over the cells of the same material that share a vertex with T: the stress in a steel insert
    says nothing of the rubber beside it.
    """

    def largest_stress(points: MaterialPoints) -> Floats:
        mean = np.nan_to_num(points.mean_cauchy_stress(points.lagged_pressure), posinf=0, neginf=0)
        J = points.J @ domain.space.rule.weights
        return np.abs(np.linalg.eigvalsh(mean)).max(axis=1) * np.maximum(J, 1.0) ** 0.5

    sigma = solid.by_cell(largest_stress, state.u, state.dilatation)
    for material in solid.materials:
        sigma[material.cells] = domain.largest_around(material.cells, sigma[material.cells])
    return RESTING_BETA0 * solid.shear_modulus + boost * stress_factor(domain.space.method.k) * sigma
