"""The solver's Prony series along a test's whole record at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from hhosolve.arrays import Floats
from hhosolve.materials.prony import Prony


def overstresses(tau: Floats, time: Floats, S: Floats) -> Floats:
    """(terms, ..., rows): each term's Q over its g, for stresses S (..., rows). The first row is reached suddenly.

    The solver's steps, Q = e Q_old + b (S - S_old), make a bidiagonal system.
    """
    _, e, b = (each.T for each in Prony(np.ones_like(tau), tau).decay(np.diff(time, prepend=time[0])[:, None]))
    e[:, 0] = 0
    change = np.diff(S, prepend=0).reshape(-1, 1, len(time))
    bands = np.array([np.ones(e.size), -np.roll(e.ravel(), -1)])
    Q = dtbtrs(bands, (b * change).reshape(len(change), -1).T, uplo="L", diag="U")[0]
    return Q.T.reshape(len(change), *e.shape).swapaxes(0, 1).reshape(len(tau), *S.shape)


class Memory(NamedTuple):
    """A material's relaxation, at the times of a test's rows."""

    prony: Prony
    long_term: bool
    """Whether the law's constants are the long-term ones."""
    time: Floats

    def relaxed(self, S: Floats) -> Floats:
        """The material's stress, for the stress S (components, rows) of its law. Both are pulled back."""
        g = self.prony.g
        lasting = self.prony.lasting
        total = lasting * S + np.tensordot(g, overstresses(self.prony.tau, self.time, S), 1)
        return total / lasting if self.long_term else total


def stroke_time(time: Floats, rise: Floats) -> float:
    """How long a rise to its largest value takes at its usual speed, whatever pauses it has."""
    reached = np.maximum.accumulate(rise)[: rise.argmax() + 1]
    passages = np.interp(np.linspace(reached[0], reached[-1], 21), reached, time[: len(reached)])
    return float(20 * np.median(np.diff(passages)))
