"""What a discretisation tells the multilevel solver, and how the blocks of a level's matrix are found."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints
from hhosolve.compiled import inlined
from hhosolve.linalg.graph import Graph
from hhosolve.linalg.pattern import Indices, Pattern


class Level(NamedTuple):
    """The patches of a space, and the next coarser space. The matrix of the last of those is factorised."""

    patches: Graph
    """The nodes of each. They cover all nodes, and patches that are near in the list are near in space."""
    prolongation: sparse.csr_array
    """From the coarser space. Its last columns are the fluxes, and have ones at their `means`."""
    sizes: Ints
    """The rows of each node of the coarser space."""
    means: Ints
    """(fluxes, dim): the rows of the mean displacement of each face that has a flux. See `stiffest_directions`."""
    shifts: Floats
    """The share by which each diagonal entry of the coarser matrix is raised, where a function may be redundant."""
    patch_names: Ints
    node_names: Ints
    """Numbers for the patches and for the coarser space's nodes, which are alike on all ranks that hold them."""


class Blocks(NamedTuple):
    """A symmetric matrix's blocks on both sides of the diagonal, as compiled loops take them."""

    graph: Graph
    offsets: Indices
    """For each of the graph's edges, the pattern's offset of its block, or of the block's mirror image."""
    starts: Ints
    """Bounds of the nodes' rows."""
    indptr: Indices

    @staticmethod
    def of(pattern: Pattern) -> Blocks:
        graph = pattern.graph
        layout = pattern.layout
        upper = np.zeros(len(graph.neighbours), np.int32)
        upper[graph.neighbours >= (tails := graph.tails())] = layout.offsets
        mirrored = sparse.csr_array((upper, graph.neighbours, graph.first), (graph.nodes,) * 2).tocsc().data
        return Blocks(graph, np.where(graph.neighbours >= tails, upper, mirrored), layout.starts, pattern.indptr)


@inlined
def place(blocks: Blocks, edge: int, row: int, i: int, column: int, j: int) -> int:
    """Among the values of the upper triangle: entry (i, j) of the edge's block, which starts at (row, column)."""
    if row + i <= column + j:
        return blocks.indptr[row + i] - i + blocks.offsets[edge] + j
    return blocks.indptr[column + j] - j + blocks.offsets[edge] + i


def adjacency(graph: Graph, columns: int) -> sparse.csr_array:
    """The graph as a Boolean matrix, whose products give the graphs of products."""
    return sparse.csr_array(
        (np.ones(len(graph.neighbours), bool), graph.neighbours, graph.first), (graph.nodes, columns)
    )


def coarse_pattern(pattern: Pattern, level: Level) -> Pattern:
    """Of P^T A P."""
    P = level.prolongation.tocoo()
    count = len(level.sizes)
    fine, coarse = (np.arange(len(sizes), dtype=np.int32).repeat(sizes) for sizes in (pattern.sizes, level.sizes))
    nodes = sparse.csr_array((np.ones(P.nnz, bool), (fine[P.row], coarse[P.col])), (len(pattern.sizes), count))
    pairs = sparse.triu(nodes.T.tocsr() @ (adjacency(pattern.graph, len(pattern.sizes)) @ nodes))
    return linked(level.sizes, pairs.row, pairs.col)


def linked(sizes: Ints, tails: Ints, heads: Ints) -> Pattern:
    """The upper triangle for nodes of these sizes, with a block for each link."""
    links = np.array([tails, heads], np.int64)
    return Pattern(np.arange(len(sizes))[:, None], sizes, np.ones(len(sizes), bool), True, links)


def stiffest_directions(blocks: Floats) -> Floats:
    """(blocks, dim): about the eigenvector of the largest eigenvalue of symmetric blocks (blocks, dim, dim).

    For the mean displacement of a face in a rubber, that is the face's deformed normal, along which it changes the
    volumes of its cells. Any direction that is not tangential would do, so the 16th power of a block is enough.
    """
    power = np.ascontiguousarray(blocks.transpose(1, 2, 0))
    power /= np.abs(power).max(axis=(0, 1)) + np.finfo(float).tiny
    for _ in range(4):
        power = np.einsum("ijn,jkn->ikn", power, power)
    columns = power[:, np.einsum("iin->in", power).argmax(axis=0), np.arange(len(blocks))]
    return (columns / np.linalg.norm(columns, axis=0)).T
