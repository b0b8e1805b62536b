"""The best constants of a law, with no starting guess and nothing random.

For a given shape the moduli follow from linear least squares (variable projection). The shape is searched on a grid,
and the best distinct points of the grid are refined. Drucker's condition is linear in the moduli, so the best stable
moduli are those of the same least squares within a cone.
"""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import least_squares, nnls

from hhosolve.arrays import Floats
from hhosolve.fitting.families import Family
from hhosolve.fitting.specimens import Samples
from hhosolve.materials.principal import respond

_STARTS = 8
_CHECKS = 60
"""The strains in each mode at which stability is imposed."""
_MARGIN = 0.02
"""The least tangent modulus that counts as stable, over the one at rest. It covers the strains between the checks."""
_RIDGE = 1e-6
"""Tikhonov's weight. Terms that are nearly alike would otherwise take huge moduli that cancel."""


class Search:
    def __init__(self, family: Family, samples: Samples, stable: bool) -> None:
        self._family = family
        self._samples = samples
        self._stable = stable
        self._I1 = samples.largest_I1
        checks = (samples.reach[..., None] * np.linspace(0, 1, _CHECKS)).reshape(3, -1)
        self._strains = np.hstack([samples.strains, checks]) if stable else samples.strains
        self._target = samples.target / np.linalg.norm(samples.target)
        self._terms: dict[float, tuple[Floats, Floats]] = {}

    def constants(self) -> dict[str, Any]:
        family = self._family
        shape = self._best_shape(family.terms) if family.fixed_shape is None else family.fixed_shape
        return family.constants(shape, self._solve(shape)[0] * np.linalg.norm(self._samples.target), self._I1)

    def _best_shape(self, terms: int) -> Floats:
        grid = self._family.grid
        if terms <= 3:
            starts = self._grid_starts(terms)
        else:
            fewer = self._best_shape(terms - 1)
            starts = sorted((np.append(fewer, value) for value in grid[::2]), key=self._cost)[:3]
        rough = sorted((self._refined(start, 12) for start in starts), key=self._cost)
        return min((self._refined(start, 60) for start in rough[:2]), key=self._cost)

    def _grid_starts(self, terms: int) -> list[Floats]:
        """The best combinations of the grid's values, no two of them neighbours. Positive moduli are always stable."""
        grid = self._family.grid
        A = np.column_stack([self._term(value)[0] for value in grid])
        A /= np.linalg.norm(A, axis=0)
        chosen = np.array(list(combinations(range(len(grid)), terms)))
        gram = (A.T @ A)[chosen[:, :, None], chosen[:, None]] + 1e-10 * np.eye(terms)
        right = (self._target @ A)[chosen]
        moduli = np.linalg.solve(gram, right[..., None])[..., 0]
        order = np.argsort(-(moduli * right).sum(axis=1), kind="stable")
        starts = []
        for left in (chosen[order], chosen[order][(moduli[order] > 0).all(axis=1)]):
            for _ in range(_STARTS // 2 if terms > 1 else 1):
                if len(left):
                    starts.append(tuple(grid[left[0]]))
                    left = left[np.abs(left - left[0]).max(axis=1) > 3]
        return [np.array(start) for start in dict.fromkeys(starts)]

    def _refined(self, start: Floats, steps: int) -> Floats:
        bounds = self._family.grid[[0, -1]]
        options = {"max_nfev": steps, "ftol": 1e-7, "xtol": 1e-9, "gtol": 1e-14, "diff_step": 1e-6}
        return least_squares(lambda shape: self._solve(shape)[1], start, bounds=bounds, **options).x

    def _cost(self, shape: Floats) -> float:
        return float(np.linalg.norm(self._solve(shape)[1]))

    def _solve(self, shape: Floats) -> tuple[Floats, Floats]:
        """The best moduli for a shape, and their residuals."""
        columns, tangents = zip(*map(self._term, shape), strict=True)
        sizes = np.linalg.norm(columns, axis=1)
        A = np.vstack([np.transpose(columns) / sizes, _RIDGE * np.eye(len(sizes))])
        Q, R = np.linalg.qr(A)
        to_moduli = np.linalg.inv(R) / sizes[:, None]
        y = self._target @ Q[: -len(sizes)]
        if self._stable:
            y = _nearest_stable(y, np.tensordot(to_moduli, tangents, (0, 0)))
        return to_moduli @ y, Q @ y - np.append(self._target, np.zeros(len(sizes)))

    def _term(self, shape: float) -> tuple[Floats, Floats]:
        """A term's weighted stresses (points,), and its tangents (checks, 2, 2) less the margin."""
        if shape not in self._terms:
            if len(self._terms) > 200:
                self._terms.clear()
            count = len(self._target)
            _, tau, tangent = respond(self._family.term(shape, self._I1), self._strains)
            at_checks = tangent[..., count:].transpose(2, 0, 1)
            self._terms[shape] = (tau[0] - tau[2])[:count] * self._samples.factor, at_checks - _MARGIN * at_checks[:1]
        return self._terms[shape]


def _nearest_stable(y: Floats, tangents: Floats) -> Floats:
    """The nearest x to y for which all sums of x_n tangents[n] are positive semidefinite, by cutting planes.

    `tangents` is (n, checks, 2, 2). The projection on the cone G x >= 0 is y + G^T z, with z >= 0 making that shortest.
    """
    x = y
    cuts = np.zeros((0, len(y)))
    for _ in range(15):
        directions = np.linalg.eigh(np.tensordot(x, tangents, 1))[1][..., 0]
        new = np.einsum("ci,ncij,cj->cn", directions, tangents, directions)
        new /= np.linalg.norm(new, axis=1, keepdims=True) + 1e-300
        if not (violated := new @ x < -1e-9).any():
            break
        cuts = np.vstack([cuts, new[violated]])
        x = y + cuts.T @ nnls(cuts.T, -y, maxiter=50 * len(cuts) + 100)[0]
    return x
