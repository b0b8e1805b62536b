"""The stabilisation parameter: fixed, or the least that is safe under the stress around each cell."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho.method import Method
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.problem import Problem
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.terms import State

RESTING_BETA0 = 35.0
"""A higher one makes thin walls too stiff, and a lower one makes bonded edges too soft."""
_CRITICAL = 5.0
"""Times (k + 1)(k + 2) and a uniform pressure, about the parameter at which the tangent turns indefinite."""
_CRITICAL_HDG = 2.5
"""The same for the HDG stabilisation, which bears twice the pressure of tHHO."""
HDG_BETA0 = 100.0
"""The paper's value."""


def stress_factor(k: int) -> float:
    """120, 180, 300, ...: two to three times the parameter at which a uniform pressure makes the tangent indefinite.

    For k = 1 a factor of 90 would be as stable, but lets the rubber of a coarse pad slip at its bonded edge.
    """
    return max(120.0, 15.0 * (k + 1) * (k + 2))


def spectral_radius(sigma: Floats) -> Floats:
    """The largest eigenvalue, in size, of symmetric matrices (cells, 3, 3), from the roots of the cubic.

    It is good to 1e-8, at a tenth of the cost of `eigvalsh`.
    """
    sigma = np.ascontiguousarray(sigma.reshape(-1, 9).T[[0, 4, 8, 5, 2, 1]])
    unit = np.abs(sigma).max(axis=0) + np.finfo(float).tiny
    xx, yy, zz, yz, xz, xy = sigma / unit
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    radius = np.sqrt((a**2 + b**2 + c**2) / 6 + (yz**2 + xz**2 + xy**2) / 3)
    determinant = a * b * c + 2 * yz * xz * xy - a * yz**2 - b * xz**2 - c * xy**2
    angle = np.arccos(np.clip(determinant / (2 * radius * radius**2 + 1e-60), -1, 1)) / 3
    return unit * np.maximum(mean + 2 * radius * np.cos(angle), 2 * radius * np.cos(np.pi / 3 - angle) - mean)


def default_beta0(method: Method) -> float | None:
    """None follows the stress. The HDG form may not: a higher parameter locks it, which raises the stress in turn."""
    return HDG_BETA0 if method.penalises_whole_jump else None


def is_automatic(problem: Problem) -> bool:
    return problem.method.stabilised and problem.beta0 is None


def resting_parameter(problem: Problem, solid: Solid) -> Floats:
    return (problem.beta0 or RESTING_BETA0) * problem.method.stabilised * solid.shear_modulus


def automatic_parameter(domain: Domain, solid: Solid, state: State, factor: float) -> Floats:
    """beta_T = 35 mu + factor c_k sigma_T, with sigma_T from `_stress_around`.

    In a law that relaxes, mu is the relaxed modulus. The instantaneous one would stiffen a relaxed body.
    """
    by_stress = stress_factor(domain.space.method.k) * _stress_around(domain, solid, state)
    return RESTING_BETA0 * solid.relaxed_modulus(state) + factor * by_stress


def too_low_at(problem: Problem, domain: Domain, solid: Solid, state: State) -> Floats | None:
    """Where a fixed parameter is farthest below the one at which a cell loses stability, if it is anywhere."""
    method = problem.method
    if problem.beta0 is None or not method.bears_pressure:
        return None
    factor = _CRITICAL_HDG if method.penalises_whole_jump else _CRITICAL
    critical = factor * (method.k + 1) * (method.k + 2) * _stress_around(domain, solid, state)
    ratio, place = domain.peak(critical / state.beta)
    return place if ratio > 1 else None


def _stress_around(domain: Domain, solid: Solid, state: State) -> Floats:
    """(cells,): the largest principal value, in size, of the cell-mean Cauchy stress, times sqrt(J) in a swollen cell.

    The largest is taken over the cells of the same material that share a vertex: the stress in a steel insert says
    nothing of the rubber beside it.
    """

    def mean_stress(points: MaterialPoints) -> Floats:
        swelling = np.sqrt(np.maximum(points.batch.mean(points.J), 1.0))
        return points.mean_cauchy_stress(points.lagged_pressure) * swelling[:, None, None]

    mean = solid.by_cell(mean_stress, state, lagged=True)
    mean[~np.isfinite(mean)] = 0
    sigma = spectral_radius(mean)
    for material in solid.materials:
        sigma[material.cells] = domain.largest_around(material.cells, sigma[material.cells])
    return sigma
