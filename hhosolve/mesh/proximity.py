"""Which faces and points lie near each other."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.simplices import area_vectors


class Balls(NamedTuple):
    centres: Floats
    radii: Floats

    @staticmethod
    def around(groups: Floats, margin: Floats | float = 0.0) -> Balls:
        """One for each group of points, (groups, points, dim)."""
        centres = groups.mean(axis=1)
        return Balls(centres, np.linalg.norm(groups - centres[:, None], axis=2).max(axis=1) + margin)


def overlapping(first: Balls, second: Balls) -> tuple[Ints, Ints]:
    """The pairs of balls that overlap. Balls are searched by class of size, so a graded mesh costs no more."""
    found = [(np.zeros(0, dtype=np.int64),) * 2]
    for (these, tree), (those, other) in product(_by_size(first), _by_size(second)):
        reach = first.radii[these].max() + second.radii[those].max()
        pairs = tree.sparse_distance_matrix(other, reach, output_type="ndarray")
        i = these[pairs["i"]]
        j = those[pairs["j"]]
        near = pairs["v"] <= first.radii[i] + second.radii[j]
        found.append((i[near], j[near]))
    return np.concatenate([i for i, _ in found]), np.concatenate([j for _, j in found])


def face_frames(corners: Floats, orientation: Floats) -> Floats:
    """(faces, dim, dim): the rows that take x - corners[0] to its xi in a flat face and its height above it.

    `corners` are (faces, dim, dim), and `orientation` is the sign that turns `area_vectors` outwards.
    """
    normals = area_vectors(corners)
    normals *= (orientation / np.linalg.norm(normals, axis=1))[:, None]
    sides = corners[:, 1:] - corners[:, :1]
    duals = (
        area_vectors(np.stack([0 * normals, normals], axis=1))[:, None]
        if len(normals.T) == 2
        else np.cross(sides[:, ::-1], normals[:, None])
    )
    return np.concatenate([duals / np.einsum("fsi,fsi->fs", duals, sides)[..., None], normals[:, None]], axis=1)


def _by_size(balls: Balls) -> list[tuple[Ints, scipy.spatial.KDTree]]:
    largest = balls.radii.max(initial=0.0) or 1.0
    classes = np.floor(np.log(largest / np.maximum(balls.radii, 1e-3 * largest)) / np.log(3))
    groups = [np.flatnonzero(classes == each) for each in np.unique(classes)]
    return [
        (group, scipy.spatial.KDTree(balls.centres[group], balanced_tree=False, compact_nodes=False))
        for group in groups
    ]
