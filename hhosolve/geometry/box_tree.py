"""A complete binary tree of bounding boxes, stored by level. The children of box i are 2 i and 2 i + 1 of the next.

A box is a row of upper bounds. It holds a lower bound negated, so that one maximum joins two boxes.
"""

from __future__ import annotations

import math

import numpy as np

from hhosolve.arrays import Floats, Ints


def leaf_order(keys: Floats) -> Ints:
    """(leaves,): the item in each leaf, for items at the `keys` (items, axes). Some repeat to fill a power of 2.

    Each node is split at its median, along the axis in which its keys spread most.
    """
    depth = math.ceil(math.log2(len(keys)))
    leaves = np.arange(2**depth) * len(keys) // 2**depth
    for level in range(depth):
        nodes = leaves.reshape(2**level, -1)
        widest = np.ptp(keys[nodes], axis=1).argmax(axis=1)
        order = keys[nodes, widest[:, None]].argsort(axis=1)
        leaves = np.take_along_axis(nodes, order, axis=1).ravel()
    return leaves


def box_levels(leaves: Floats) -> list[Floats]:
    """The boxes (nodes, bounds) of each level from the root down, given those of the leaves."""
    levels = [leaves]
    while len(levels[-1]) > 1:
        levels.append(np.maximum(levels[-1][::2], levels[-1][1::2]))
    return levels[::-1]
