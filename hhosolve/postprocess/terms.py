"""What the terms report of a converged state, merged: scalars, and fields on cells and on the surface."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.fields.table import ON_SURFACE
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.terms import State


def scalars(equilibrium: Equilibrium, state: State) -> dict[str, float]:
    """Each is summed over the terms and the ranks."""
    total: dict[str, float] = {}
    for shares in equilibrium.domain.comm.allgather([term.scalars(state) for term in equilibrium.terms]):
        for name, share in (item for of_term in shares for item in of_term.items()):
            total[name] = total.get(name, 0.0) + float(share)
    return total


def cell_fields(equilibrium: Equilibrium, state: State) -> dict[str, Floats]:
    """Name: (cells,), whole on rank 0."""
    domain = equilibrium.domain
    given = [term.cell_fields(state) for term in equilibrium.terms]
    return {name: domain.join(domain.cells, values) for fields in given for name, values in fields.items()}


def surface_fields(equilibrium: Equilibrium, state: State) -> tuple[Ints, dict[str, Floats]]:
    """On rank 0, the faces of the whole mesh that any term covers, and by name the values (faces, nodes of a face)."""
    domain = equilibrium.domain
    given = [term.surface_fields(state) for term in equilibrium.terms]
    own = [(domain.faces[faces], fields) for faces, fields in filter(None, given)]
    parts = [part for of_rank in domain.comm.gather(own) for part in of_rank]
    covered = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *(faces for faces, _ in parts)]))
    merged: dict[str, Floats] = {}
    for faces, fields in parts:
        rows = np.searchsorted(covered, faces)
        for name, values in fields.items():
            field = ON_SURFACE[name]
            whole = merged.setdefault(name, np.full((len(covered), values.shape[1]), field.absent))
            whole[rows] = field.merge(whole[rows], values)
    return covered, merged
