"""B A^-1 B^T for a sparse B, as Y^T D Y with M Y = B^T.

A column of Y is zero but on the paths from its entries to the root of the tree. So the columns go in tiles of
neighbours, and each tile keeps rows for only the panels that it reaches.
"""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Ints, aligned, bounds
from hhosolve.compiled import compiled
from hhosolve.compiled.primitives import at
from hhosolve.compiled.products import add_scaled, copy, scale, subtract_product
from hhosolve.linalg.blocks import Sparse
from hhosolve.linalg.supernodal.elimination import Reals
from hhosolve.linalg.supernodal.panels import WIDTH, Panels
from hhosolve.linalg.supernodal.tree import PADDING
from hhosolve.parallel import threads


def condense(panels: Panels, M: Reals, inverse_D: Reals, B: Sparse) -> Reals:
    """The columns of B are numbered as the factor's."""
    entries = B.tocoo()
    count = B.shape[0]
    panel = panels.panel_of[entries.col // PADDING]
    first = np.full(count, len(panels.widths))
    np.minimum.at(first, entries.row, panel)
    rank = np.argsort(np.argsort(first, kind="stable"))
    tiles = -(-count // WIDTH)
    tile, column = np.divmod(rank[entries.row], WIDTH)

    heights = np.zeros((tiles, len(panels.widths)), np.int64)
    heights[tile, panel] = panels.widths[panel]
    _reach_roots(panels, heights)
    starts = np.where(heights, WIDTH * bounds(heights.ravel())[:-1].reshape(heights.shape), -1)
    Y = aligned(WIDTH * int(heights.sum()), M.dtype)
    np.add.at(Y, starts[tile, panel] + WIDTH * (entries.col - panels.columns[panel]) + column, entries.data)

    size = tiles * WIDTH
    tallest = int(np.diff(panels.row_bounds).max())
    product = aligned(size**2, M.dtype)
    threads.for_each(lambda n: _sweep(panels, M, inverse_D, Y, starts[n], np.empty(tallest, np.int64)), range(tiles))

    def multiply(n: int) -> None:
        _add_products(panels, inverse_D, Y, starts, n, size * np.arange(WIDTH), aligned(WIDTH**2, M.dtype), product)

    threads.for_each(multiply, range(tiles))
    upper = np.triu(product.reshape(size, size))
    return (upper + np.triu(upper, 1).T).take(rank, axis=0).take(rank, axis=1)


@compiled
def _reach_roots(panels: Panels, heights: Ints) -> None:
    """Give each tile the rows of all panels above those that it has."""
    for tile in range(len(heights)):
        for p in range(len(panels.widths)):
            if heights[tile, p] and panels.parents[p] >= 0:
                heights[tile, panels.parents[p]] = panels.widths[panels.parents[p]]


@compiled
def _sweep(panels: Panels, M: Reals, inverse_D: Reals, Y: Reals, starts: Ints, places: Ints) -> None:
    """Solve for one tile. `starts` says where each panel's rows stand in Y, or is -1; `places` is a workspace."""
    for p in range(len(starts)):
        if starts[p] < 0:
            continue
        first, stride, width = panels.columns[p], panels.columns[p + 1] - panels.columns[p], panels.widths[p]
        own, entries = at(Y, starts[p]), at(M, panels.entries[p])
        for i in range(width):
            for j in range(i):
                add_scaled(at(own, i * WIDTH), -entries[i * stride + j], at(own, j * WIDTH), WIDTH)
            scale(at(own, i * WIDTH), inverse_D[first + i], WIDTH)
        below = panels.row_bounds[p + 1] - panels.row_bounds[p] - width
        for i in range(below):
            row = panels.rows[panels.row_bounds[p] + width + i]
            target = panels.panel_of[row // PADDING]
            places[i] = starts[target] + WIDTH * (row - panels.columns[target])
        subtract_product(
            at(Y, 0), at(places, 0), at(entries, width * stride), (stride, 1), own, WIDTH, (below, WIDTH, width)
        )


@compiled
def _add_products(
    panels: Panels, inverse_D: Reals, Y: Reals, starts: Ints, tile: int, places: Ints, scaled: Reals, product: Reals
) -> None:
    """One tile's rows of Y^T D Y, from the diagonal on. `places` are the offsets of those rows."""
    for p in range(len(panels.widths)):
        if starts[tile, p] < 0:
            continue
        width = panels.widths[p]
        copy(at(scaled, 0), at(Y, starts[tile, p]), width * WIDTH)
        for i in range(width):
            scale(at(scaled, i * WIDTH), -1 / inverse_D[panels.columns[p] + i], WIDTH)
        for other in range(tile, len(starts)):
            if starts[other, p] >= 0:
                block, theirs = at(product, WIDTH * (tile * places[1] + other)), at(Y, starts[other, p])
                subtract_product(block, at(places, 0), at(scaled, 0), (1, WIDTH), theirs, WIDTH, (WIDTH, WIDTH, width))
