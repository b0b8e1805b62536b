"""The stepper's progress as arrays in the numbering of the whole mesh, so that any number of ranks can go on from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.solve.stepper import Progress

Arrays = Mapping[str, NDArray[Any]]


def pack(equilibrium: Equilibrium, progress: Progress) -> Arrays:
    domain, state, earlier = equilibrium.domain, progress.state, progress.earlier
    arrays: dict[str, NDArray[Any]] = {
        "u": domain.join(domain.dofs, state.u),
        "beta": domain.join(domain.cells, state.beta),
        "step": np.array(progress.step),
        "boost": np.array(progress.boost),
        "negative_pivots": np.array(progress.negative_pivots),
    }
    if earlier:
        arrays |= {"earlier_t": np.array(earlier.t), "earlier_u": domain.join(domain.dofs, earlier.u)}
    return arrays


def unpack(equilibrium: Equilibrium, t: float, arrays: Arrays) -> Progress:
    domain, earlier = equilibrium.domain, None
    if "earlier_u" in arrays:
        earlier = equilibrium.state(float(arrays["earlier_t"]), arrays["earlier_u"][domain.dofs])
    state = equilibrium.state(t, arrays["u"][domain.dofs], arrays["beta"][domain.cells])
    return Progress(state, earlier, float(arrays["step"]), float(arrays["boost"]), int(arrays["negative_pivots"]))
