"""The warning that a run has strained a law past the end of its stability by Drucker's test."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.materials import Law
from hhosolve.materials.drucker import stable_share
from hhosolve.materials.formula import Formula
from hhosolve.materials.inelastic import Dissipative
from hhosolve.materials.principal import PLANE
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.solid.points import MaterialPoints
from hhosolve.mechanics.terms import State
from hhosolve.mesh.record import format_point

_ANGLES = np.linspace(0, np.pi / 3, 25)
"""Lode's angles, from uniaxial tension through pure shear to equibiaxial tension."""
_FARTHEST = 4.0
"""The largest norm of the logarithmic strain that is tested. In uniaxial tension it is a stretch of 26."""


class DruckerWatch:
    """A cell is past the limit if its law is unstable anywhere on the straight way from rest to the cell's mean strain.

    So a long step cannot jump over an unstable range. An anisotropic law is not tested.
    """

    def __init__(self, equilibrium: Equilibrium, names: Sequence[str]) -> None:
        self._equilibrium = equilibrium
        pairs = zip(names, equilibrium.solid.materials, strict=True)
        limits = [(name, material.cells, _limits(material.law)) for name, material in pairs]
        self._watched = [(name, cells, limit) for name, cells, limit in limits if limit.max() > 0]

    def warnings(self, state: State, stopped: bool = False) -> Iterator[str]:
        """Each law is told of once. A run that has `stopped` may have done so just short of the limit."""
        if not self._watched:
            return
        domain = self._equilibrium.domain
        watched = self._watched
        self._watched = []
        x, y = self._equilibrium.solid.by_cell(_strain_in_plane, state).T
        for name, cells, limit in watched:
            used = np.zeros(len(x))
            used[cells] = np.hypot(x, y)[cells] * np.interp(np.arctan2(y, x)[cells], _ANGLES, limit)
            most, place = domain.peak(used)
            if most < (0.8 if stopped else 1):
                self._watched.append((name, cells, limit))
                continue
            yield (
                f"the law {name} is unstable by Drucker's test {'just beyond' if most < 1 else 'within'} the strains "
                f"reached at t = {state.t:.6g}, near {format_point(place)}: its stability ends {_ends(limit)}. The "
                "result may be wrong there; use stable constants, such as `hhosolve fit` finds"
            )


def _limits(law: Law) -> Floats:
    """At each of Lode's angles, 1 over the norm of the logarithmic strain at which stability ends, or else 0."""
    law = law.elastic if isinstance(law, Dissipative) else law
    if isinstance(law, Formula) and not law.isotropic:
        return np.zeros_like(_ANGLES)
    ends = _FARTHEST * PLANE.T @ [np.cos(_ANGLES), np.sin(_ANGLES)]
    return 1 / np.maximum(_FARTHEST * stable_share(law, ends), 1e-6)


def _strain_in_plane(points: MaterialPoints) -> Floats:
    """(cells, 2): the principal logarithmic strains of the mean F, largest first, in the basis `PLANE`."""
    weights = points.batch.weights
    F = np.einsum("ijcq,cq->cij", points.strain.F.reshape(3, 3, *weights.shape), weights)
    return np.log(np.linalg.eigvalsh(F.mT @ F)[:, ::-1].clip(1e-300)) / 2 @ PLANE.T


def _ends(limit: Floats) -> str:
    modes = ("uniaxial", limit[0], 1.5), ("planar", limit[len(limit) // 2], 2), ("equibiaxial", limit[-1], 6)
    ends = [
        f"{np.exp(1 / (inverse * np.sqrt(square))):.3g} in {mode} tension" for mode, inverse, square in modes if inverse
    ]
    return f"at a stretch of {', '.join(ends)}" if ends else "between the usual modes of testing"
