"""Mullins constants from a cyclic test."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from hhosolve.arrays import Floats
from hhosolve.fitting.families import rounded
from hhosolve.fitting.measurements import Measurement
from hhosolve.fitting.specimens import first_loading, nominal_stress, relative_weights, strains
from hhosolve.materials import Law
from hhosolve.materials.mullins import Mullins
from hhosolve.materials.principal import respond


def fit_mullins(law: Law, tests: Sequence[Measurement], compressible: bool, relative: bool) -> dict[str, float]:
    """The softening of a law that fits the first loading. Cycles of one amplitude fix only m + beta Um, so beta = 0."""
    parts = []
    for test in tests:
        U = respond(law, strains(test.mode, test.x)).energy
        later = np.flatnonzero(~first_loading(test))
        weights = relative_weights(test) if relative else np.ones_like(U) / np.abs(tests[0].stress).max()
        columns = (
            U,
            np.maximum.accumulate(U),
            nominal_stress(law, test.mode, test.x, compressible),
            test.stress,
            weights,
        )
        parts.append(np.array(columns)[:, later[:: 1 + len(later) // 3000]])
    U, Um, primary, measured, weights = np.hstack(parts)
    peaks = Um[0.8 * Um > U]
    scale = Um.max()
    amplitudes = len(peaks) and peaks.min() < 0.8 * peaks.max()

    def model(x: Floats) -> Mullins:
        return Mullins(1 / x[0], x[1] * scale, x[2] if amplitudes else 0.0)

    def residuals(x: Floats) -> Floats:
        return (model(x).factor(U, Um) * primary - measured) * weights

    starts = product((0.2, 0.5, 0.9), (0.01, 0.1, 0.5, 2), *([(0.01, 0.2, 1)] if amplitudes else []))
    best = sorted(map(np.array, starts), key=lambda x: float(np.linalg.norm(residuals(x))))[:4]
    bounds = np.array([[1e-3, 1e-6, 0], [0.999, 100, 100]])[:, : len(best[0])]
    fits = [least_squares(residuals, start, bounds=bounds, x_scale=0.1, gtol=1e-12) for start in best]
    found = model(min(fits, key=lambda each: each.cost).x)
    return {"r": rounded(found.r, 5), "m": rounded(found.m, 5), "beta": round(float(found.beta), 5)}
