"""Patch recovery of a field that is linear in each cell, and whose means are far better than its slopes."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mechanics.domain import Domain
from hhosolve.mesh.nodes import SplitNodes, node_positions

_OWN = 0.01
"""The weight of a cell's own slope, which decides only where the cells around it span no volume."""


class Recovery:
    """Each cell keeps its mean, and takes the slope of the least-squares plane through the means of the cells of its
    material around its vertices."""

    def __init__(self, domain: Domain, split: SplitNodes) -> None:
        mesh = domain.whole
        self._domain = domain
        self._vertices = split.cells[:, : mesh.dim + 1]
        self._count = len(split.origin)
        self._centres = c = mesh.centroids - mesh.centroids.mean(axis=0)
        nodes = node_positions(mesh)[split.origin[split.cells[domain.cells]]]
        self._arms = nodes - mesh.centroids[domain.cells, None]
        self._neighbours = self._sum_around(np.ones((len(c), 1)))
        self._middle = self._sum_around(c) / self._neighbours
        squares = self._sum_around((c[:, :, None] * c[:, None]).reshape(len(c), -1)) / self._neighbours
        spread = squares.reshape(-1, mesh.dim, mesh.dim) - self._middle[:, :, None] * self._middle[:, None]
        self._inverse = np.linalg.inv(spread + _OWN * self._arms.mT @ self._arms / nodes.shape[1])

    def __call__(self, values: Floats) -> Floats:
        """From and to (this rank's cells, nodes of a cell). Every rank must call it."""
        domain = self._domain
        own = values.mean(axis=1, keepdims=True)
        means = np.empty((len(self._centres), 1))
        for cells, part in domain.comm.allgather((domain.cells, own)):
            means[cells] = part
        moments = self._sum_around(np.hstack([means, means * self._centres])) / self._neighbours
        covariance = moments[:, 1:] - moments[:, :1] * self._middle
        covariance += _OWN * ((values - own)[..., None] * self._arms).mean(axis=1)
        return own + (self._arms @ (self._inverse @ covariance[..., None]))[..., 0]

    def _sum_around(self, values: Floats) -> Floats:
        """(this rank's cells, columns): of `values` (all cells, columns), once for each vertex that a cell shares."""
        vertices = self._vertices
        sums = [np.bincount(vertices.ravel(), column.repeat(vertices.shape[1]), self._count) for column in values.T]
        return np.column_stack(sums)[vertices[self._domain.cells]].sum(axis=1)
