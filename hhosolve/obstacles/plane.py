"""The surface of a half space."""

from __future__ import annotations

from itertools import product

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.obstacles.surface import Distance, Drawing, Surface

_MARGIN = 0.1
"""How far a drawing reaches beyond the rubber, over the rubber's size."""


class Plane(Surface):
    """The normal points towards the rubber."""

    def __init__(self, point: Floats, normal: Floats) -> None:
        normal = normal / np.abs(normal).max()
        self.dim = len(point)
        self.point = point
        self.normal = normal / np.linalg.norm(normal)

    def distance(self, x: Floats) -> Distance:
        normal = np.tile(self.normal, (len(x), 1))
        return Distance((x - self.point) @ self.normal, normal, np.zeros((len(x), self.dim, self.dim)))

    def crossing(self, x0: Floats, x1: Floats) -> Floats:
        return np.ones(len(x0))

    @property
    def thickness(self) -> float:
        return np.inf

    def corners(self, spacing: float) -> tuple[Floats, Floats]:
        return np.zeros((0, self.dim)), np.zeros((0, self.dim))

    def drawing(self, box: Floats) -> Drawing:
        tangents = tangents_of(self.normal)
        along = (np.array(list(product(*np.transpose(box)))) - self.point) @ tangents.T
        margin = _MARGIN * np.linalg.norm(box[1] - box[0])
        ends = zip(along.min(axis=0) - margin, along.max(axis=0) + margin, strict=True)
        cells = [[0, 1]] if self.dim == 2 else [[0, 2, 3], [0, 3, 1]]
        return Drawing(self.point + np.array(list(product(*ends))) @ tangents, np.array(cells))


def tangents_of(normal: Floats) -> Floats:
    """(dim - 1, dim): orthonormal rows that follow the unit normal in a right-handed frame."""
    if len(normal) == 2:
        return np.array([[-normal[1], normal[0]]])
    first = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(normal, first)])
