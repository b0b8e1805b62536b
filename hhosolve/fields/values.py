"""What the formula of a field may draw on, in cells and at nodes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats


@dataclass(frozen=True, eq=False)
class CellMeans:
    stress: Floats
    """(cells, 3, 3): the Cauchy stress, as a mean over the deformed cell"""
    J: Floats
    energy_density: Floats
    """(cells,) each: means over the reference cell"""

    @cached_property
    def pressure(self) -> Floats:
        """(cells,): -tr(sigma) / 3"""
        return -np.einsum("cii->c", self.stress) / 3

    @property
    def von_mises(self) -> Floats:
        """(cells,): sqrt(3/2 s : s), with s the deviator of the stress"""
        deviator = self.stress + self.pressure[:, None, None] * np.eye(3)
        return np.sqrt(1.5 * np.einsum("cij,cij->c", deviator, deviator))


@dataclass(frozen=True, eq=False)
class NodalValues:
    stress: Floats
    B: Floats
    """(nodes, 3, 3) each: the Cauchy stress and F F^T"""
    energy_density: Floats
    """(nodes,)"""

    @cached_property
    def principal_stresses(self) -> Floats:
        """(nodes, 3), ascending"""
        return _eigenvalues(self.stress)

    @cached_property
    def principal_strains(self) -> Floats:
        """(nodes, 3), ascending: the logarithms of the principal stretches"""
        return np.log(np.maximum(_eigenvalues(self.B), np.finfo(float).tiny)) / 2

    @property
    def von_mises(self) -> Floats:
        """(nodes,): sqrt(((s1 - s2)^2 + (s2 - s3)^2 + (s3 - s1)^2) / 2), in the principal stresses"""
        stresses = self.principal_stresses
        return np.linalg.norm(stresses - np.roll(stresses, 1, axis=1), axis=1) / np.sqrt(2)


def _eigenvalues(tensors: Floats) -> Floats:
    """(n, 3), ascending, of symmetric tensors (n, 3, 3). NaN for a tensor that is not finite."""
    finite = np.asarray(np.isfinite(tensors).all(axis=(1, 2)))
    return np.where(finite[:, None], np.linalg.eigvalsh(np.where(finite[:, None, None], tensors, 0)), np.nan)
