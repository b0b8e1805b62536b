"""Where the entries of the factor stand, and which panel waits for which."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Ints, bounds, path_ends, ranges
from hhosolve.linalg.pattern import Indices, Pattern
from hhosolve.linalg.supernodal.tree import PADDING, Supernodes

WIDTH = 64
"""The most columns of a panel. A tile of that size stays in the L1 cache while the rows of a panel stream by."""


class Panels(NamedTuple):
    """Each supernode is cut into panels of columns. A panel is dense and stored by rows, its diagonal block first.

    Rows and columns are numbered with the padding of the supernodes. An array of bounds has one entry more than there
    are panels.
    """

    columns: Ints
    """Bounds of each panel's columns. Their differences are the lengths of the stored rows."""
    widths: Ints
    """The number of each panel's columns without the padding."""
    entries: Ints
    """Bounds of each panel's entries in the factor."""
    row_bounds: Ints
    rows: Indices
    """The rows of all panels, each panel's in ascending order."""
    update_bounds: Ints
    updates: Ints
    """(updates, 3): an earlier panel, and the range in `rows` of its rows that are the updated one's columns"""
    panel_of: Ints
    """The panel of each group of `PADDING` columns."""
    parents: Ints
    """The next panel of the supernode, or the first of the supernode's parent, or -1. They are in postorder."""


class Blocks(NamedTuple):
    """The matrix's blocks, by the panel that takes them. One that straddles two is listed for both."""

    bounds: Ints
    blocks: Ints
    """(blocks, 3): the node of its rows, that of its columns, and its offset in the pattern"""
    columns: Ints
    """Each node's first column in the factor."""
    starts: Ints
    sizes: Ints
    indptr: Indices
    """This array and the two before it are those of the `Pattern`."""


def shapes(tree: Supernodes) -> tuple[Ints, Ints, Ints, Ints]:
    """Each panel's supernode, its columns without and with the padding, and its rows."""
    counts = -(-tree.widths // WIDTH)
    supernode = np.arange(len(counts)).repeat(counts)
    left = tree.widths[supernode] - WIDTH * ranges(np.zeros_like(counts), counts)
    widths = np.minimum(left, WIDTH)
    return supernode, widths, -(-widths // PADDING) * PADDING, left + tree.heights[supernode]


def lay_out(pattern: Pattern, tree: Supernodes) -> tuple[Panels, Blocks]:
    supernode, widths, strides, heights = shapes(tree)
    columns = bounds(strides)
    row_bounds = bounds(heights)
    number = np.arange(len(widths))
    panel_of = number.repeat(strides // PADDING)
    first_panel = np.searchsorted(supernode, np.arange(len(tree.widths)))
    sizes = pattern.sizes[tree.order]
    node_columns = ranges(columns[:-1], widths)[bounds(sizes)[:-1]]

    # A panel has the rest of its supernode's columns as rows, and then the rows below the supernode.
    below = ranges(node_columns[tree.below.neighbours], sizes[tree.below.neighbours])
    starts = np.column_stack([columns[:-1], columns[-1] + bounds(tree.heights)[supernode]])
    lengths = np.column_stack([heights - tree.heights[supernode], tree.heights[supernode]])
    rows = np.concatenate([np.arange(columns[-1]), below]).astype(np.int32)[ranges(starts.ravel(), lengths.ravel())]

    parents = np.where(lengths[:, 0] > WIDTH, number + 1, np.append(first_panel, -1)[tree.parents[supernode]])
    updates = _updates(panel_of[rows // PADDING], row_bounds)
    panels = Panels(columns, widths, bounds(heights * strides), row_bounds, rows, *updates, panel_of, parents)
    return panels, _blocks(pattern, node_columns[np.argsort(tree.order)], panels)


def schedule(panels: Panels, threads: int) -> Ints:
    """(tasks, 2): ranges of panels, in an order in which none waits for a later one.

    Small subtrees come first, the largest of them foremost. They wait for nothing. The other panels are a task each.
    """
    work = bounds(panels.widths * np.diff(panels.row_bounds) ** 2)
    start = np.arange(len(panels.widths))
    children = np.flatnonzero(panels.parents >= 0)
    np.minimum.at(start, panels.parents[children], children)  # a subtree starts where that of the first child does
    start = path_ends(start)
    subtree = work[1:] - work[start]
    small = subtree <= work[-1] / (8 * threads)
    roots = np.flatnonzero(small & ~np.append(small, False)[panels.parents])
    rest = np.flatnonzero(~small)
    roots = roots[np.argsort(-subtree[roots], kind="stable")]
    return np.column_stack([np.concatenate([start[roots], rest]), np.concatenate([roots, rest]) + 1])


def _updates(targets: Ints, row_bounds: Ints) -> tuple[Ints, Ints]:
    """The updates between panels, found from the panel that has each of the panels' rows as a column."""
    new = np.diff(targets, prepend=-1) != 0
    new[row_bounds[:-1]] = True
    runs = np.append(np.flatnonzero(new), len(targets))
    updates = np.column_stack([np.searchsorted(row_bounds, runs[:-1], "right") - 1, runs[:-1], runs[1:]])
    updates = updates[updates[:, 0] != targets[runs[:-1]]]
    return _grouped(updates, targets[updates[:, 1]], len(row_bounds) - 1)


def _blocks(pattern: Pattern, columns: Ints, panels: Panels) -> Blocks:
    a = np.arange(len(columns)).repeat(np.diff(pattern.layout.first))
    b = pattern.layout.neighbours
    blocks = np.column_stack([a, b, pattern.layout.offsets])
    earlier = np.where(columns[a] < columns[b], a, b)
    first, last = (panels.panel_of[(columns + n) // PADDING][earlier] for n in (0, pattern.sizes - 1))
    by_panel = _grouped(blocks.repeat(last - first + 1, axis=0), ranges(first, last - first + 1), len(panels.widths))
    return Blocks(*by_panel, columns, pattern.starts, pattern.sizes, pattern.indptr)


def _grouped(items: Ints, groups: Ints, count: int) -> tuple[Ints, Ints]:
    return bounds(np.bincount(groups, minlength=count)), items[np.argsort(groups, kind="stable")]
