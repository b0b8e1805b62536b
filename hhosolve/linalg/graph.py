"""Lists of neighbours. SciPy's sparse arrays could hold them, but take as long to import as a small solve."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Ints, Mask, bounds, distinct, ranges


class Graph(NamedTuple):
    """Node n has the neighbours `neighbours[first[n] : first[n + 1]]`."""

    first: Ints
    neighbours: Ints

    @staticmethod
    def of_edges(tails: Ints, heads: Ints, nodes: int) -> Graph:
        """With each list in ascending order. The ends broadcast; repeated edges, and those with an end at -1, go."""
        keys = distinct(tails << 32 | heads)
        keys = keys[np.searchsorted(keys, 0) :]
        return Graph(np.searchsorted(keys, np.arange(nodes + 1) << 32), keys & 0xFFFFFFFF)

    @property
    def nodes(self) -> int:
        return len(self.first) - 1

    def tails(self) -> Ints:
        """The node that has each of `neighbours` in its list."""
        return np.arange(self.nodes).repeat(np.diff(self.first))

    def keeping(self, kept: Mask) -> Graph:
        """With the `neighbours` that a mask marks."""
        return Graph(bounds(kept)[self.first], self.neighbours[kept])

    def of_nodes(self, nodes: Ints) -> Graph:
        """The lists of these nodes, in this order."""
        lengths = np.diff(self.first)[nodes]
        return Graph(bounds(lengths), self.neighbours[ranges(self.first[nodes], lengths)])
