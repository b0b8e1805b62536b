"""Supernodes: runs of nodes whose columns of the factor have the same rows below, or nearly so.

Nodes are numbered here in the order of their elimination, and each stands for several rows of the matrix.
In the elimination tree, a node's parent is the first node below it in the factor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.compiled import compiled, inlined
from hhosolve.linalg.graph import Graph

PADDING = 16
"""A supernode's columns are filled up to a multiple of this, so that its rows are whole registers."""


class Supernodes(NamedTuple):
    """The supernodes in postorder: a supernode comes right after its descendants."""

    order: Ints
    """The graph's nodes, in the order of their elimination."""
    bounds: Ints
    """(supernodes + 1,): where each starts in `order`"""
    below: Graph
    """The later nodes that have rows in each, by their place in `order`"""
    parents: Ints
    """Each supernode's parent in the elimination tree; -1 for a root"""
    widths: Ints
    """The number of columns of each supernode."""
    heights: Ints
    """The number of rows below each supernode."""


def find_supernodes(graph: Graph, sizes: Ints, order: Ints) -> Supernodes:
    """The supernodes of a symmetric graph whose nodes have `sizes` rows. `order` is changed, but gains no fill."""
    count = len(order)
    sizes = sizes[order]
    first, neighbours = graph.of_nodes(order)
    graph = Graph(first, np.argsort(order)[neighbours])
    parent = np.full(count, -1)
    _elimination_tree(graph, parent, np.full(count, -1))
    owner, parent = _merged(parent, sizes, _heights(graph, sizes, np.arange(count), parent)[0])
    heights, above = _heights(graph, sizes, owner, parent, listed=True)
    below = Graph.of_edges(above.neighbours, above.tails(), len(parent))
    final = np.argsort(owner, kind="stable")
    bounds = np.searchsorted(owner[final], np.arange(len(parent) + 1))
    largest_first = np.argsort(-np.diff(below.first), kind="stable")
    _gather_rows(final, bounds, below.of_nodes(largest_first), np.zeros((8, count), np.int64))
    below = Graph.of_edges(below.tails(), np.argsort(final)[below.neighbours], len(parent))
    return Supernodes(order[final], bounds, below, parent, np.bincount(owner, sizes).astype(np.int64), heights)


@compiled
def _elimination_tree(graph: Graph, parent: Ints, ancestor: Ints) -> None:
    """Fill in each node's parent. Both arrays start as -1."""
    indptr, indices = graph
    for node in range(len(parent)):
        for entry in range(indptr[node], indptr[node + 1]):
            other = indices[entry]
            while 0 <= other < node:
                above, ancestor[other] = ancestor[other], node
                if above < 0:
                    parent[other] = node
                other = above


def _heights(graph: Graph, sizes: Ints, owner: Ints, parent: Ints, listed: bool = False) -> tuple[Ints, Graph]:
    """The rows below each group of columns and, if they are to be `listed`, the groups in which each node has rows.

    `owner` gives the nodes' groups, and `parent` the groups' tree.
    """
    first = np.zeros(len(owner) + 1, np.int64)
    for _ in range(1 + listed):  # the first pass counts
        heights = np.zeros_like(parent)
        groups = Graph(first, np.empty(first[-1], np.int64))
        _row_subtrees(graph, sizes, owner, parent, np.full_like(parent, -1), heights, groups)
    return heights, groups


@compiled
def _row_subtrees(
    graph: Graph, sizes: Ints, owner: Ints, parent: Ints, seen: Ints, heights: Ints, groups: Graph
) -> None:
    """A node has rows in the groups of columns on the paths from its earlier neighbours up to its own group."""
    count = 0
    for node in range(len(owner)):
        for entry in range(graph.first[node], graph.first[node + 1]):
            group = owner[graph.neighbours[entry]]
            while group < owner[node] and seen[group] != node:
                heights[group] += sizes[node]
                if count < len(groups.neighbours):
                    groups.neighbours[count] = group
                seen[group], group, count = node, parent[group], count + 1
        groups.first[node + 1] = count


def _merged(parent: Ints, sizes: Ints, heights: Ints) -> tuple[Ints, Ints]:
    """Join each node's group to its parent's where the zeros cost less than the two apart.

    `heights` counts the rows below each node. Returns each node's supernode, and the supernodes' parents.
    """
    owner = np.empty_like(parent)
    parents = np.empty_like(parent)
    work = np.zeros((3, len(parent) + 1), np.int64)
    count = _merge(parent, sizes.copy(), heights, owner, parents, work)
    return owner, parents[:count]


@compiled
def _merge(parent: Ints, widths: Ints, heights: Ints, owner: Ints, parents: Ints, work: Ints) -> int:
    count, joined, subtree, left = len(parent), work[0], work[1], work[2]
    for node in range(count):
        above = parent[node]
        if above >= 0:
            apart = _cost(widths[node], heights[node]) + _cost(widths[above], heights[above])
            joined[node] = _cost(widths[node] + widths[above], heights[above]) <= apart
            widths[above] += joined[node] * widths[node]
        subtree[node] += not joined[node]
        subtree[above] += subtree[node]

    # From the roots down, each subtree takes the highest numbers that its parent has left.
    left[-1] = subtree[-1]
    for node in range(count - 1, -1, -1):
        above = parent[node]
        left[node] = left[above] - (not joined[node])
        left[above] -= subtree[node]
        owner[node] = owner[above] if joined[node] else left[node]
        if not joined[node]:
            parents[owner[node]] = owner[above] if above >= 0 else -1
    return subtree[-1]


@inlined
def _cost(width: int, height: int) -> float:
    """Roughly the processor's cycles for a supernode: its products, their sums into others, and its trips to memory."""
    products = width * (width**2 / 3 + width * height + height**2) / 55
    sums = height**2 / 8 + 30 * height + 1000
    stored = -(-width // PADDING) * PADDING * (height + width / 2 + min(width, 64) / 2)
    return products + sums + 5 * stored


@compiled
def _gather_rows(order: Ints, bounds: Ints, lists: Graph, work: Ints) -> None:
    """Shuffle `order` within its `bounds`, so that each list of nodes lies in few runs, the first lists most of all.

    Each list splits the parts that it touches, and its nodes go to the side on which a neighbour is touched too.
    """
    (indptr, indices), parts = lists, len(bounds) - 1
    place, part_of, start, end = work[0], work[1], work[2], work[3]
    hits, touched, to_front, heir = work[4], work[5], work[6], work[7]
    for part in range(parts):
        start[part], end[part] = bounds[part], bounds[part + 1]
        for n in range(start[part], end[part]):
            place[order[n]], part_of[order[n]] = n, part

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
