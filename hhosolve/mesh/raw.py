"""A mesh as its file holds it: elements of any kind and dimension, and groups of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.record import Tie


class Kind(NamedTuple):
    """The topology of an element. Corners and edges are numbered as in VTK, faces as in Abaqus."""

    plural: str
    dim: int
    edges: tuple[tuple[int, int], ...]
    """In the order of their mid-side nodes."""
    faces: tuple[tuple[int, ...], ...]
    """The corners of each face in turn round it, with the same sense for all faces."""

    @property
    def corners(self) -> int:
        return 1 + max(map(max, self.edges))

    def edges_round(self, loop: tuple[int, ...]) -> list[int]:
        """The edges met on the way round a loop of corners."""
        number = {frozenset(edge): index for index, edge in enumerate(self.edges)}
        steps = zip(loop, loop[1:] + loop[:1], strict=True)
        return list(dict.fromkeys(number[frozenset(step)] for step in steps))


_THREE_SIDES = ((0, 1), (1, 2), (2, 0))
_FOUR_SIDES = ((0, 1), (1, 2), (2, 3), (3, 0))

LINE = Kind("lines", 1, ((0, 1),), ((0,), (1,)))
TRIANGLE = Kind("triangles", 2, _THREE_SIDES, _THREE_SIDES)
QUADRILATERAL = Kind("quadrilaterals", 2, _FOUR_SIDES, _FOUR_SIDES)
TETRAHEDRON = Kind(
    "tetrahedra", 3, (*_THREE_SIDES, (0, 3), (1, 3), (2, 3)), ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0))
)
PYRAMID = Kind(
    "pyramids",
    3,
    (*_FOUR_SIDES, (0, 4), (1, 4), (2, 4), (3, 4)),
    ((0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)),
)
PRISM = Kind(
    "prisms",
    3,
    (*_THREE_SIDES, (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)),
    ((0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)),
)
HEXAHEDRON = Kind(
    "hexahedra",
    3,
    (*_FOUR_SIDES, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)),
    ((0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)),
)

SIMPLICES = {1: LINE, 2: TRIANGLE, 3: TETRAHEDRON}
"""By dimension."""
FACES = {2: LINE, 3: TRIANGLE, 4: QUADRILATERAL}
"""By number of corners."""


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one kind and order."""

    kind: Kind
    nodes: Ints
    """(elements, nodes): the corners, then any mid-side nodes in the order of the edges, then any others."""
    exposed_only: bool = False
    """For faces: only those on the boundary of the body count."""

    @property
    def corners(self) -> Ints:
        return self.nodes[:, : self.kind.corners]

    @property
    def mid_sides(self) -> Ints | None:
        """(elements, edges), or None for straight elements."""
        start = self.kind.corners
        count = len(self.kind.edges)
        return self.nodes[:, start : start + count] if self.nodes.shape[1] >= start + count else None


class Group(NamedTuple):
    """A named set of elements. They are numbered from 0 through all blocks in order."""

    name: str
    elements: Ints
    number: int | None = None


@dataclass(eq=False)
class RawMesh:
    """What a reader found. Elements may be repeated, and nodes unused."""

    points: Floats
    """(nodes, 2 or 3)"""
    blocks: list[Block] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    node_sets: dict[str, Ints] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    boundary_warnings: dict[str, str] = field(default_factory=dict)
    ties: list[Tie] = field(default_factory=list)
    element_models: dict[str, str] = field(default_factory=dict)
    """These five become those of the `Mesh`."""

    @property
    def element_count(self) -> int:
        return sum(len(block.nodes) for block in self.blocks)

    def add(self, block: Block) -> Ints:
        """Append a block and return the numbers of its elements."""
        numbers = self.element_count + np.arange(len(block.nodes))
        self.blocks.append(block)
        return numbers

    def add_of_any_order(self, kind: Kind, corners: Ints, along_edges: Ints) -> Ints:
        """Append elements whose edges have the evenly spaced inner nodes `along_edges` (elements, edges, order - 1).

        Elements above the second order become quadratic: each edge keeps the point halfway along its Lagrange curve.
        """
        inner = along_edges.shape[2]
        if inner % 2:
            return self.add(Block(kind, np.hstack([corners, along_edges[:, :, inner // 2]])))
        if not inner:
            return self.add(Block(kind, corners))
        ends = corners[:, kind.edges]
        nodes = np.concatenate([ends[..., :1], along_edges, ends[..., 1:]], axis=2)
        weights = np.linalg.inv(np.vander(np.linspace(-1, 1, inner + 2), increasing=True))[0]
        middles = len(self.points) + np.arange(ends[..., 0].size).reshape(len(corners), -1)
        self.points = np.concatenate([self.points, (weights @ self.points[nodes]).reshape(middles.size, -1)])
        return self.add(Block(kind, np.hstack([corners, middles])))


def join(parts: list[Ints]) -> Ints:
    """Lists of indices end to end, of which there may be none."""
    return np.concatenate([np.empty(0, dtype=np.int64), *parts])
