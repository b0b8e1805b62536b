"""The infinitesimal rigid motions."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats


def rigid_modes(X: Floats) -> Floats:
    """(modes, ..., dim) at the points X, (..., dim): the translations, then the rotations about the origin."""
    dim = X.shape[-1]
    translations = [np.broadcast_to(axis, X.shape) for axis in np.eye(dim)]
    rotations = [np.cross(axis, X) for axis in np.eye(3)] if dim == 3 else [X[..., ::-1] * [-1, 1]]
    return np.array([*translations, *rotations])
