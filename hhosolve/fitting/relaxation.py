"""A Prony series from a relaxation test, whatever the law.

In a uniaxial test the law enters only through its own stress along the loading. For a given series, that follows from
the measured stress; for a given loading, the series follows from the hold. The fit takes the two in turn.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares, nnls

from hhosolve.arrays import Floats
from hhosolve.fitting.families import rounded
from hhosolve.fitting.holds import Hold
from hhosolve.fitting.viscous import overstresses
from hhosolve.materials.prony import Prony

_MOST_TERMS = 10
_GOOD_ENOUGH = 3e-4
"""An error, over the peak of the response, for which no further term is added."""


@dataclass(frozen=True, eq=False)
class Loading:
    """A hold with the stress that its loading gives in the law alone, over that at the held strain."""

    hold: Hold
    elastic: Floats

    def response(self, prony: Prony) -> Floats:
        """At the rows of the hold, over the response to a sudden strain."""
        return (prony.lasting * self.elastic + prony.g @ self._terms(prony.tau, self.elastic))[self.hold.first :]

    def solve(self, log_tau: Floats) -> tuple[Floats, Floats]:
        """The sizes of the lasting part and of each term, and the residuals; all over the peak of the response."""
        first = self.hold.first
        measured = self.hold.response[first:] / self.hold.response.max()
        # A thousandth of each term lasts, so that the sum of g stays below 1.
        A = np.column_stack([np.ones_like(measured), 1e-3 + self._terms(np.exp(log_tau), self.elastic)[:, first:].T])
        amounts = nnls(A, measured, maxiter=5000)[0]
        return np.append(amounts[0] + 1e-3 * amounts[1:].sum(), amounts[1:]), A @ amounts - measured

    def error(self, log_tau: Floats) -> float:
        return float(np.sqrt(np.mean(self.solve(log_tau)[1] ** 2)))

    def refined(self, log_tau: Floats) -> Floats:
        options = {"bounds": np.log(self.hold.resolved), "max_nfev": 60, "gtol": 1e-12, "ftol": 1e-6}
        return least_squares(lambda x: self.solve(x)[1], log_tau, **options).x

    def followed(self, log_tau: Floats) -> Loading:
        """The loading with which the best series of these times gives the measured ramp."""
        rows = self.hold.first
        amounts = self.solve(log_tau)[0]
        if rows == 1:
            return self
        used = amounts[1:] > 0
        each_row = np.eye(rows)
        operator = amounts[0] * each_row
        if used.any():
            operator += np.tensordot(amounts[1:][used], self._terms(np.exp(log_tau[used]), each_row), 1)
        ramp = solve_triangular(operator.T, self.hold.response[:rows] / self.hold.response.max(), lower=True)
        return Loading(self.hold, np.append(ramp / ramp[-1], self.elastic[rows:]))

    def _terms(self, tau: Floats, P: Floats) -> Floats:
        """(terms, ..., rows): each term's nominal stress over its g, where the law's is P (..., rows)."""
        time = self.hold.time[: P.shape[-1]]
        if self.hold.stretch is None:
            return overstresses(tau, time, P)
        stretch = self.hold.stretch[: len(time)]
        Q = overstresses(tau, time, np.array([2 * P / stretch, P * stretch**2]) / 3)
        return stretch * Q[:, 0] + Q[:, 1] / stretch**2


def fit_prony(hold: Hold, terms: int | None) -> tuple[Prony, Loading]:
    """Without `terms`, the series has the fewest that come close to the best one."""
    low, high = np.log(hold.resolved)
    elastic = hold.response / hold.response[: hold.first].max()
    elastic[hold.first - 1 :] = 1
    loading = Loading(hold, elastic)
    grid = np.linspace(low, high, 60)
    log_tau = np.zeros(0)
    for _ in range(5):
        loading = loading.followed(grid)
    enough = max(1.05 * loading.error(grid), _GOOD_ENOUGH)
    for count in range(1, 1 + (terms or min(_MOST_TERMS, (len(hold.time) - hold.first - 1) // 2))):
        added = min((np.append(log_tau, new) for new in grid), key=loading.error)
        log_tau = min(map(loading.refined, (added, np.linspace(low, high, count + 2)[1:-1])), key=loading.error)
        if not terms and loading.error(log_tau) <= enough:
            break
    for _ in range(3):
        loading = loading.followed(log_tau)
        log_tau = loading.refined(log_tau)
    amounts = loading.solve(log_tau)[0]
    return Prony(amounts[1:] / amounts.sum(), np.exp(log_tau)), loading


def written(prony: Prony) -> list[dict[str, float]]:
    """The value of a deck's `prony`."""
    pairs = sorted(zip(prony.tau, prony.g, strict=True))
    return [{"g": rounded(g, 5), "tau": rounded(tau, 5)} for tau, g in pairs if g > 1e-6]
