"""The stepper's progress as arrays in the numbering of the whole mesh, from which any number of ranks can go on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.terms import Stored
from hhosolve.solve.stepper import Progress

Arrays = Mapping[str, NDArray[Any]]

_HISTORY = "history of "


def pack(equilibrium: Equilibrium, progress: Progress) -> Arrays:
    """`t` and `u` hold the saved state first, then the earlier one that the predictor uses."""
    domain = equilibrium.domain
    states = [state for state in (progress.state, progress.earlier) if state]
    return {
        "t": np.array([state.t for state in states]),
        "u": np.array([domain.join(domain.dofs, state.u) for state in states]),
        "globals": np.array([state.globals for state in states]),
        "beta": domain.join(domain.cells, progress.state.beta),
        "step": np.array(progress.step),
        "boost": np.array(progress.factor),
        "negative_pivots": np.array(progress.negative_pivots),
        **{
            _HISTORY + name: domain.join(stored.rows, progress.state.history[name])
            for name, stored in equilibrium.history_at_rest.items()
        },
    }


def unpack(equilibrium: Equilibrium, arrays: Arrays) -> Progress:
    domain = equilibrium.domain
    pairs = zip(arrays["t"].tolist(), arrays["u"], strict=True)
    state, *earlier = (equilibrium.state(t, u[domain.dofs], arrays["beta"][domain.cells]) for t, u in pairs)
    history = dict(state.history)
    for name, stored in equilibrium.history_at_rest.items():
        if _fits(saved := arrays.get(_HISTORY + name), stored):
            history[name] = saved[stored.rows]
    values = arrays.get("globals", np.zeros((0, 0)))
    if values.shape == (1 + len(earlier), len(state.globals)):
        state, *earlier = (replace(each, globals=row) for each, row in zip((state, *earlier), values, strict=True))
    if equilibrium.has_contact:  # the contact forces of the earlier states are not saved
        earlier = []
    state = equilibrium.unlagged(replace(state, history=history, since=state.t, multipliers={}, sets={}, records={}))
    return Progress(
        state,
        earlier[0] if earlier else None,
        float(arrays["step"]),
        float(arrays["boost"]),
        int(arrays["negative_pivots"]),
    )


def lost_history(equilibrium: Equilibrium, arrays: Arrays) -> list[str]:
    """The names of the histories that start anew, because the saved run had none or had another."""
    kept = equilibrium.history_at_rest.items()
    lost = [name for name, stored in kept if not _fits(arrays.get(_HISTORY + name), stored)]
    return sorted({name for names in equilibrium.domain.comm.allgather(lost) for name in names})


def _fits(saved: NDArray[Any] | None, stored: Stored) -> TypeGuard[NDArray[Any]]:
    return saved is not None and saved.shape[1:] == stored.values.shape[1:] and len(saved) > stored.rows.max(initial=-1)
