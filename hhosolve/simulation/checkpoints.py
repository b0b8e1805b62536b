"""The stepper's progress as arrays in the numbering of the whole mesh, from which any number of ranks can go on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.solve.stepper import Progress

Arrays = Mapping[str, NDArray[Any]]


def pack(equilibrium: Equilibrium, progress: Progress) -> Arrays:
    """`t` and `u` hold the saved state first, then the earlier ones that the predictor uses."""
    domain, states = equilibrium.domain, (progress.state, *progress.earlier)
    return {
        "t": np.array([state.t for state in states]),
        "u": np.array([domain.join(domain.dofs, state.u) for state in states]),
        "beta": domain.join(domain.cells, progress.state.beta),
        "step": np.array(progress.step),
        "boost": np.array(progress.boost),
        "negative_pivots": np.array(progress.negative_pivots),
    }


def unpack(equilibrium: Equilibrium, arrays: Arrays) -> Progress:
    domain = equilibrium.domain
    pairs = zip(arrays["t"].tolist(), arrays["u"], strict=True)
    state, *earlier = (equilibrium.state(t, u[domain.dofs], arrays["beta"][domain.cells]) for t, u in pairs)
    return Progress(
        state, tuple(earlier), float(arrays["step"]), float(arrays["boost"]), int(arrays["negative_pivots"])
    )
