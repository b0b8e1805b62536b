"""Rigid bodies as a result holds them: a drawing at rest, which each step moves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.rotations import rotation


@dataclass(frozen=True, eq=False)
class BodyDrawing:
    name: str
    about: Floats
    """(dim,): the reference point at rest"""
    points: Floats
    """(points, dim)"""
    facets: Ints
    """(facets, dim): segments or triangles. A body that is only bonded to may have none."""

    def moved(self, motion: Mapping[str, Any]) -> Floats:
        """(points, dim): x = about + displacement + R (X - about), from the body's entry in `rigid_bodies`."""
        dim = len(self.about)
        vector = np.array(motion.get("rotation", 0.0), dtype=float, ndmin=1)
        R = rotation(np.pad(vector, (3 - len(vector), 0)))[:dim, :dim]  # a lone component turns about z
        return self.about + np.asarray(motion.get("displacement", 0.0)) + (self.points - self.about) @ R.T
