"""What a linearisation knows of contact: gaps and slips that are linear in the update, and a law that is not."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Mask
from hhosolve.linalg.blocks import Sparse, diagonal
from hhosolve.mechanics.coulomb import Coulomb


class Conditions(NamedTuple):
    """For the constraints that may close, in the scaling and the shapes of `Coulomb`."""

    law: Coulomb
    forces: Floats
    values: Floats
    sizes: Floats
    """(constraints,): that of the cells, scaled as a gap"""
    acting: Sparse
    """(flattened forces, surface dofs): its transpose spreads the forces over the surface dofs"""
    slopes: Sparse
    """The derivative of the flattened values. It differs from `acting` only by terms of the order of a gap."""
    multipliers: Callable[[Floats], Mapping[str, Floats]]
    """From forces to entries of `State.multipliers`."""

    @property
    def held(self) -> Mask:
        """The closed gaps, and their slips if they have friction. Stability is that of the body with these held.

        Sliding friction has an unsymmetric tangent, whose pivots would tell nothing.
        """
        closed = self.law.closed(self.forces, self.values)
        rubbing = closed & (self.law.friction > 0)
        tangents = self.forces.shape[1] - 1
        return np.column_stack([closed] + [rubbing] * tangents)

    def after(self, motion: Floats) -> Floats:
        """The values after a motion of the surface dofs."""
        return self.values + (self.slopes @ motion).reshape(self.values.shape)

    def matrices(self, stiffness: Floats) -> tuple[Sparse, Sparse]:
        """The coupling and the remainder on the surface dofs for a linear law.

        That a pressure drags its friction along makes the symmetric part indefinite, so it is left in the remainder.
        """
        own = stiffness.copy()
        own[:, 1:, 0] = 0
        symmetric = diagonal(own) @ self.acting
        rest = diagonal(stiffness) @ self.slopes - symmetric
        return Sparse(self.acting.T @ symmetric), Sparse(self.acting.T @ rest)


def joined(parts: Sequence[Conditions]) -> Conditions:
    if len(parts) == 1:
        return parts[0]
    ends = np.cumsum([len(part.forces) for part in parts])

    def multipliers(forces: Floats) -> Mapping[str, Floats]:
        pieces = zip(parts, np.split(forces, ends[:-1]), strict=True)
        return {key: values for part, own in pieces for key, values in part.multipliers(own).items()}

    laws, forces, values, sizes, acting, slopes, _ = zip(*parts, strict=True)
    friction, compliance, noise = zip(*laws, strict=True)
    law = Coulomb(np.hstack(friction), np.vstack(compliance), max(noise))
    acting_rows, slope_rows = (Sparse(sparse.vstack(rows, format="csr")) for rows in (acting, slopes))
    return Conditions(law, np.vstack(forces), np.vstack(values), np.hstack(sizes), acting_rows, slope_rows, multipliers)
