"""Multiplicative Schwarz: Gauss-Seidel on patches of nodes, each of which is solved exactly.

Runs of patches are the tasks of the threads. They are coloured so that those of one colour share no entry of the
matrix, and a task waits for its neighbours of earlier colours. So the result does not depend on the threads.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hhosolve.arrays import Floats, Ints, aligned, bounds
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import (
    Pointer,
    at,
    lanes,
    load,
    prefetch,
    publish,
    short_loop,
    store,
    take_next,
    zeros,
)
from hhosolve.compiled.products import add_scaled, scale
from hhosolve.compiled.signals import wait_for
from hhosolve.linalg.graph import Graph
from hhosolve.linalg.multilevel import rows as by_rows
from hhosolve.linalg.multilevel.levels import Blocks, adjacency
from hhosolve.linalg.multilevel.rows import (
    AHEAD,
    COLUMN,
    COUNT,
    ENTRY,
    HEIGHT,
    PADDING,
    START,
    Rows,
    fetch,
    multiply,
    visit,
)
from hhosolve.linalg.pattern import Indices, Pattern
from hhosolve.linalg.supernodal.elimination import Reals
from hhosolve.parallel.threads import together

_TASK_ENTRIES = 400_000
"""Of the matrix, in a task. A smaller one would share too many of its rows with others."""
_MOST_TASKS = 512


class Patches(NamedTuple):
    members: Ints
    """Bounds of each patch's visits."""
    sizes: Ints
    """The rows of each."""
    entries: Ints
    """Bounds of their inverses."""
    tasks: Ints
    """Bounds of the patches of each task."""
    conflicts: Graph
    """The tasks that read what each one writes."""


class Smoother:
    def __init__(self, pattern: Pattern, patches: Graph, dtype: DTypeLike) -> None:
        self._pattern = pattern
        self._dtype = np.dtype(dtype)
        count = np.clip(2 * pattern.entries // _TASK_ENTRIES, 1, _MOST_TASKS)
        order, tasks, conflicts = _coloured_tasks(pattern.graph, patches, count)
        first, nodes = patches.of_nodes(order)
        self.order = nodes[np.sort(np.unique(nodes, return_index=True)[1])]
        """The nodes by their first use."""
        self._rows = Rows.of(pattern, self.order)
        slots = np.argsort(self.order)[nodes]
        sizes = np.add.reduceat(pattern.sizes[nodes], first[:-1])
        self._patches = Patches(first, sizes, bounds(sizes**2), tasks, conflicts)
        self._widest = int(sizes.max()) + PADDING
        self._threads = max(1, int(count) // 2)

        reached = np.append(0, np.maximum.accumulate(slots) + 1)[first[:-1]].repeat(np.diff(first))
        self._disjoint = len(nodes) == len(self.order)
        self._forward = self._rows.before(slots, reached)
        self._backward = self._rows.visits if self._disjoint else self._rows.visits[slots]
        self._residual = self._rows.after() if self._disjoint else self._rows.visits

    def bytes_needed(self) -> int:
        indices = sum(array.nbytes for array in (*self._rows, *self._patches[:3])) + 2 * self._forward.nbytes
        return indices + self._dtype.itemsize * (self._rows.entries + int(self._patches.entries[-1]))

    def update(self, blocks: Blocks, values: Floats, factor: float) -> int:
        """Take the upper triangle of a matrix, times a factor. Returns how many patches are not positive definite."""
        A, inverses = self._storage
        negative = []
        filled, inverted = aligned(1, np.int64), aligned(1, np.int64)
        together(lambda: by_rows.fill(self._rows, blocks, values, factor, A, filled), self._threads)
        noise = 10 * float(np.finfo(A.dtype).eps)

        def invert() -> None:
            workspace = aligned(self._widest**2), aligned(self._widest), np.zeros(self._pattern.size, np.int32)
            operands = self._patches, self._backward, self._rows.columns, A, inverses
            negative.append(_invert_all(*operands, noise, *workspace, inverted))

        together(invert, self._threads)
        return sum(negative)

    def forward(self, b: Reals, x: Reals) -> None:
        """Relax A x = b on each patch in turn, from x = 0."""
        x.fill(0)
        self._sweep(self._forward, b, x, backward=False)

    def backward(self, b: Reals, x: Reals) -> None:
        """The same in reverse, from any x."""
        self._sweep(self._backward, b, x, backward=True)

    def residual(self, b: Reals, x: Reals, r: Reals) -> None:
        """r = b - A x, straight after `forward`. If no two patches overlap, only the later nodes have left any."""
        r[:] = 0 if self._disjoint else b
        operands = (self._residual, self._rows.columns, self._storage[0], x, r)
        taken = aligned(1, np.int64)
        together(lambda: by_rows.subtract(*operands, aligned(self._widest, self._dtype), taken), self._threads)

    def _sweep(self, visits: Ints, b: Reals, x: Reals, backward: bool) -> None:
        operands = self._patches, visits, self._rows.columns, *self._storage, b, x, backward
        done = np.zeros(len(self._patches.tasks), np.int64)
        together(lambda: _sweep(*operands, aligned(2 * self._widest, self._dtype), done), self._threads)

    @cached_property
    def _storage(self) -> tuple[Reals, Reals]:
        """For the matrix and the inverses. It is made late, since it is large for a problem too large."""
        A, inverses = (
            aligned(size + 4 * PADDING, self._dtype) for size in (self._rows.entries, self._patches.entries[-1])
        )
        return A, inverses


def _coloured_tasks(graph: Graph, patches: Graph, count: int) -> tuple[Ints, Ints, Graph]:
    """Cut the patches into runs. Returns their new order, and the `tasks` and `conflicts` of `Patches`."""
    cuts = np.unique(np.linspace(0, patches.nodes, count + 1).astype(np.int64))
    members = adjacency(Graph(patches.first[cuts], patches.neighbours), graph.nodes)
    touching = (members @ adjacency(graph, graph.nodes) @ members.T).toarray()
    colours = np.full(len(touching), -1)
    for task, neighbours in enumerate(touching):
        colours[task] = np.setdiff1d(np.arange(task + 1), colours[neighbours])[0]
    order = np.argsort(colours, kind="stable")
    tasks, patches_in_order = Graph(cuts, np.arange(patches.nodes)).of_nodes(order)
    tails, heads = np.nonzero(touching[np.ix_(order, order)])
    return patches_in_order, tasks, Graph.of_edges(tails, heads, len(order))


@compiled
def _sweep(
    patches: Patches,
    visits: Ints,
    columns: Indices,
    A: Reals,
    inverses: Reals,
    b: Reals,
    x: Reals,
    backward: bool,
    work: Reals,
    done: Ints,
) -> None:
    """Threads share `done`, which starts as zeros: a flag for each task, and the number of those that are taken."""
    count, step, r, change = len(patches.tasks) - 1, 1 - 2 * backward, at(work, 0), at(work, len(work) // 2)
    while True:
        turn = take_next(at(done, count))
        if turn >= count:
            break
        task = count - 1 - turn if backward else turn
        for other in patches.conflicts.neighbours[patches.conflicts.first[task] : patches.conflicts.first[task + 1]]:
            if step * other < step * task:
                wait_for(at(done, other), 1)
        low, high = patches.tasks[task], patches.tasks[task + 1]
        for n in range(high - low):
            patch = high - 1 - n if backward else low + n
            first, last, size = at(patches.members, patch)[0], at(patches.members, patch)[1], 0
            inverse, width = at(inverses, at(patches.entries, patch)[0]), at(patches.sizes, patch)[0]
            # A large inverse is fetched while its patch's residual is computed, and a small one some patches before.
            wanted = at(inverse, step * AHEAD * width**2 * (last - first < AHEAD))
            for member in range(first, last):
                # Backward, the members of a patch still go forward, so what comes next lies before the patch.
                ahead = member + AHEAD
                ahead = first - 1 - (ahead - last) if backward and ahead >= last else ahead
                fetch(visit(visits, min(max(ahead, 0), len(visits) - 1)), columns, A, b)
                node = visit(visits, member)
                for j in range(size * width, (size + node[HEIGHT]) * width, lanes(A)):
                    short_loop()
                    prefetch(at(wanted, j))
                multiply(node, columns, A, x, at(r, size))
                for i in range(node[HEIGHT]):
                    short_loop()
                    r[size + i] = at(b, node[START])[i] - r[size + i]
                size += node[HEIGHT]
            _apply(inverse, size, r, change)
            size = 0
            for member in range(first, last):
                node = visit(visits, member)
                for i in range(node[HEIGHT]):
                    short_loop()
                    at(x, node[START])[i] += change[size + i]
                size += node[HEIGHT]
        publish(at(done, task), 1)


@inlined
def _apply(M: Pointer, size: int, x: Pointer, y: Pointer) -> None:
    """y = M x for a symmetric M. It writes whole registers."""
    zero = zeros(M, 1)
    for i in range(0, size, lanes(M)):
        even = odd = zero
        for j in range(0, size - 1, 2):
            short_loop()
            even += x[j] * load(at(M, j * size + i), zero)
            odd += x[j + 1] * load(at(M, (j + 1) * size + i), zero)
        if size % 2:
            even += x[size - 1] * load(at(M, (size - 1) * size + i), zero)
        store(at(y, i), even + odd)


@compiled
def _invert_all(
    patches: Patches,
    visits: Ints,
    columns: Indices,
    A: Reals,
    inverses: Reals,
    noise: float,
    K: Floats,
    diagonal: Floats,
    local: Indices,
    taken: Ints,
) -> int:
    """Returns the patches that are not positive definite. The three arrays after `noise` are a thread's workspace.

    `local` starts as zeros. For a row of the patch at hand, it has 1 + its place in the patch.
    """
    negative = 0
    while True:
        task = take_next(at(taken, 0))
        if task >= len(patches.tasks) - 1:
            break
        for patch in range(patches.tasks[task], patches.tasks[task + 1]):
            first, last, size = patches.members[patch], patches.members[patch + 1], 0
            for member in range(first, last):
                for i in range(visits[member, HEIGHT]):
                    size += 1
                    local[visits[member, START] + i] = size
            stride = size + -size % lanes(K)
            for i in range(size * stride):
                at(K, i)[0] = 0.0
            for member in range(first, last):
                fetch(visit(visits, min(member + AHEAD, len(visits) - 1)), columns, A, A)
                _copy_block(visit(visits, member), columns, A, local, at(K, 0), stride)
            for member in range(first, last):
                for i in range(visits[member, HEIGHT]):
                    local[visits[member, START] + i] = 0
            negative += _invert(at(K, 0), stride, size, noise, at(diagonal, 0)) > 0
            inverse = at(inverses, patches.entries[patch])
            for i in range(size):
                for j in range(size):
                    inverse[i * size + j] = at(K, i * stride)[j]
    return negative


@inlined
def _copy_block(node: Pointer, columns: Indices, A: Reals, local: Indices, K: Pointer, stride: int) -> None:
    """A node's entries in the columns of a patch, as columns of the patch's symmetric matrix."""
    height, own = node[HEIGHT], at(local, node[START])[0] - 1
    for j in range(node[COUNT]):
        other = at(local, at(columns, node[COLUMN])[j])[0] - 1
        if other >= 0:
            for i in range(height):
                short_loop()
                K[other * stride + own + i] = at(A, node[ENTRY] + j * height)[i]


@inlined
def _invert(K: Pointer, stride: int, size: int, noise: float, diagonal: Pointer) -> int:
    """In place, by Gauss-Jordan elimination. Returns the negative pivots.

    These change their sign, and none stays below `noise` times its diagonal entry, so the result is positive definite.
    """
    negative = 0
    for i in range(size):
        diagonal[i] = abs(K[i * stride + i])
    for i in range(size):
        row = at(K, i * stride)
        negative += row[i] < -100 * noise * diagonal[i]
        pivot, row[i] = max(abs(row[i]), noise * diagonal[i]), 1.0
        scale(row, 1 / pivot, size)
        for j in range(size):
            if j != i:
                other = at(K, j * stride)
                factor = other[i]
                add_scaled(other, -factor, row, size)
                other[i] = -factor * row[i]
    return negative
