"""Supernodes: runs of nodes whose columns of the factor have the same rows below, or nearly so.

Nodes are numbered here in the order of their elimination, and each stands for several rows of the matrix.
In the elimination tree, a node's parent is the first node below it in the factor.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hhosolve.arrays import Ints
from hhosolve.compiled import compiled, inlined

PADDING = 16
"""A supernode's columns are filled up to a multiple of this, so that its rows are whole registers."""


@dataclass(frozen=True, eq=False)
class Supernodes:
    """In postorder: a supernode comes right after its descendants."""

    order: Ints
    """The graph's nodes, in the order of their elimination."""
    bounds: Ints
    """(supernodes + 1,): where each starts in `order`"""
    below: sparse.csr_array
    """(supernodes, nodes): the later nodes that have rows in each, by their place in `order`"""
    parents: Ints
    """-1 for a root"""
    widths: Ints
    """The columns of each."""
    heights: Ints
    """The rows below each."""


def find_supernodes(graph: sparse.csr_array, sizes: Ints, order: Ints) -> Supernodes:
    """For a symmetric graph, whose nodes have `sizes` rows. The `order` is changed in ways that add no fill."""
    edges = _lists(graph[order][:, order])
    parent = _elimination_tree(*edges)
    heights, *_ = _row_subtrees(*edges, sizes[order], np.arange(len(order)), parent, False)
    owner, parent = _merged(parent, sizes[order], heights)
    heights, starts, groups = _row_subtrees(*edges, sizes[order], owner, parent, True)
    below = sparse.csc_array((np.ones(len(groups), bool), groups, starts), (len(parent), len(owner))).tocsr()
    final = np.argsort(owner, kind="stable")
    bounds = np.searchsorted(owner[final], np.arange(len(parent) + 1))
    largest_first = np.argsort(-np.diff(below.indptr), kind="stable")
    _gather_rows(final, bounds, *_lists(below[largest_first]))
    below = below[:, final]
    below.sort_indices()
    return Supernodes(order[final], bounds, below, parent, np.bincount(owner, sizes[order]).astype(np.int64), heights)


def _lists(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


@compiled
def _elimination_tree(indptr: Ints, indices: Ints) -> Ints:
    """Each node's parent, or -1."""
    parent, ancestor = np.full(len(indptr) - 1, -1), np.full(len(indptr) - 1, -1)
    for node in range(len(parent)):
        for entry in range(indptr[node], indptr[node + 1]):
            other = indices[entry]
            while 0 <= other < node:
                above, ancestor[other] = ancestor[other], node
                if above < 0:
                    parent[other] = node
                other = above
    return parent


@compiled
def _row_subtrees(
    indptr: Ints, indices: Ints, sizes: Ints, owner: Ints, parent: Ints, listed: bool
) -> tuple[Ints, Ints, Ints]:
    """A node has rows in the groups of columns on the paths from its earlier neighbours up to its own group.

    `owner` gives the nodes' groups, and `parent` the groups' tree. Returns the rows below each group and, if they are
    to be `listed`, each node's groups in compressed form.
    """
    starts = np.zeros(len(indptr), np.int64)
    for filling in range(1 + listed):
        heights, groups = np.zeros(len(parent), np.int64), np.zeros(starts[-1], np.int64)
        seen, count = np.full(len(parent), -1), 0
        for node in range(len(owner)):
            for entry in range(indptr[node], indptr[node + 1]):
                group = owner[indices[entry]]
                while group < owner[node] and seen[group] != node:
                    heights[group] += sizes[node]
                    if filling:
                        groups[count] = group
                    seen[group], group, count = node, parent[group], count + 1
            starts[node + 1] = count
    return heights, starts, groups


@compiled
def _merged(parent: Ints, sizes: Ints, heights: Ints) -> tuple[Ints, Ints]:
    """Join each node's group to its parent's where the zeros cost less than the two apart.

    `heights` counts the rows below each node. Returns each node's supernode, and the supernodes' parents.
    """
    count = len(parent)
    widths, joined, subtree = sizes.copy(), np.zeros(count, np.bool_), np.zeros(count + 1, np.int64)
    for node in range(count):
        above = parent[node]
        if above >= 0:
            apart = _cost(widths[node], heights[node]) + _cost(widths[above], heights[above])
            joined[node] = _cost(widths[node] + widths[above], heights[above]) <= apart
            widths[above] += joined[node] * widths[node]
        subtree[node] += not joined[node]
        subtree[above] += subtree[node]

    # From the roots down, each subtree takes the highest numbers that its parent has left.
    owner, parents, left = np.empty(count, np.int64), np.empty(subtree[-1], np.int64), subtree.copy()
    for node in range(count - 1, -1, -1):
        above = parent[node]
        left[node] = left[above] - (not joined[node])
        left[above] -= subtree[node]
        owner[node] = owner[above] if joined[node] else left[node]
        if not joined[node]:
            parents[owner[node]] = owner[above] if above >= 0 else -1
    return owner, parents


@inlined
def _cost(width: int, height: int) -> float:
    """Roughly the processor's cycles for a supernode: its products, their sums into others, and its trips to memory."""
    products = width * (width**2 / 3 + width * height + height**2) / 55
    sums = height**2 / 8 + 30 * height + 1000
    stored = -(-width // PADDING) * PADDING * (height + width / 2 + min(width, 64) / 2)
    return products + sums + 5 * stored


@compiled
def _gather_rows(order: Ints, bounds: Ints, indptr: Ints, indices: Ints) -> None:
    """Shuffle `order` within its `bounds`, so that each list of nodes lies in few runs, the first lists most of all.

    Each list splits the parts that it touches, and its nodes go to the side on which a neighbour is touched too.
    """
    size, parts = len(order), len(bounds) - 1
    place, part_of = np.empty(size, np.int64), np.empty(size, np.int64)
    start, end = np.empty(size, np.int64), np.empty(size, np.int64)
    for part in range(parts):
        start[part], end[part] = bounds[part], bounds[part + 1]
        for n in range(start[part], end[part]):
            place[order[n]], part_of[order[n]] = n, part
    hits, touched = np.zeros(size, np.int64), np.empty(size, np.int64)
    to_front, heir = np.empty(size, np.bool_), np.empty(size, np.int64)

    for row in range(len(indptr) - 1):
        nodes, count = indices[indptr[row] : indptr[row + 1]], 0
        for node in nodes:
            touched[count] = part_of[node]
            count += hits[part_of[node]] == 0
            hits[part_of[node]] += 1
        for part in touched[:count]:
            to_front[part] = start[part] > 0 and hits[part_of[order[start[part] - 1]]] > 0
        for part in touched[:count]:
            heir[part] = part
            if hits[part] < end[part] - start[part]:
                heir[part], parts = parts, parts + 1
                start[heir[part]] = end[heir[part]] = start[part] if to_front[part] else end[part]
            hits[part] = 0
        for node in nodes:
            part = part_of[node]
            if heir[part] == part:
                continue
            if to_front[part]:
                n = start[part]
                start[part] = end[heir[part]] = n + 1
            else:
                n = end[part] = start[heir[part]] = end[part] - 1
            order[place[node]], place[order[n]] = order[n], place[node]
            order[n], place[node], part_of[node] = node, n, heir[part]
