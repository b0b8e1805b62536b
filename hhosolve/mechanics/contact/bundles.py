"""Weighted sums of the derivatives at many points, taken as dense products over points that share their unknowns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask, ranges
from hhosolve.linalg.blocks import Sparse, components, incidence, stacked

_WIDEST = 16


def bundled(keys: Ints) -> tuple[Ints, Mask]:
    """(bundles, width): the indices of equal keys, and which of them are real. The rest repeat one to fill a row."""
    order = np.argsort(keys, kind="stable")
    _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    width = min(_WIDEST, counts.max(initial=1))
    rows = -(-counts // width)
    places = (starts.repeat(rows) + width * ranges(0 * rows, rows))[:, None] + np.arange(width)
    last = (starts + counts - 1).repeat(rows)[:, None]
    return order[np.minimum(places, last)], places <= last


class Bundles(NamedTuple):
    """Each point has z local variables. The last is the share of its face that it stands for, which scales its weights.

    Arguments run over the points of all bundles in turn.
    """

    sums: Sparse
    """(constraints, bundles * each): which constraint each of a bundle's sums belongs to, if any"""
    weights: Floats
    densities: Floats
    """Both are (bundles, each, width): see `Sites`"""
    local: Floats
    """(bundles, width * z, m): the derivative of the local variables by the bundle's unknowns"""
    columns: Ints
    """(bundles, m): their rows of `lift`"""
    lift: Sparse

    def slopes(self, rates: Floats, values: Floats | float = 0.0) -> Sparse:
        """(constraints * r, dofs): of the sums of `values` (points, r), whose `rates` (points, r, z - 1) are given."""
        count, each, width = self.weights.shape
        _, r, z = rates.shape
        parts = np.empty((count, each, r, width, z + 1))
        parts[..., :-1] = self.weights[:, :, None, :, None] * rates.reshape(count, 1, width, r, z).swapaxes(2, 3)
        values = np.broadcast_to(values, rates.shape[:2]).reshape(count, 1, width, r)
        parts[..., -1] = self.densities[:, :, None] * values.swapaxes(2, 3)
        blocks = parts.reshape(count, each * r, width * (z + 1)) @ self.local
        sums = Sparse(sparse.kron(self.sums, sparse.eye_array(r), format="csr"))
        return sums @ stacked(blocks, self.columns, self.lift.shape[0]) @ self.lift

    def spread(self, values: Floats) -> Floats:
        """(points, r): what each point bears of `values` (constraints, r)."""
        count, each, width = self.weights.shape
        shares = (self.sums.T @ values).reshape(count, each, values.shape[1])
        return (self.weights.swapaxes(1, 2) @ shares).reshape(count * width, values.shape[1])

    def curvature(self, pressure: Floats, rates: Floats, left: Floats, right: Floats) -> Sparse:
        """The derivative of pressure @ slopes(rates), for one row of `rates`, whose own derivative is left^T right."""
        count, each, width = self.weights.shape
        _, _, z = left.shape
        m = self.columns.shape[1]
        borne = (pressure @ self.sums).reshape(count, 1, each)
        used = np.flatnonzero(borne.any(axis=(1, 2)))
        points = components(used, width)
        force, density = ((borne[used] @ part[used]).reshape(-1, 1, 1) for part in (self.weights, self.densities))
        hessians = np.zeros((len(points), z + 1, z + 1))
        hessians[:, :-1, :-1] = left[points].swapaxes(1, 2) @ (force * right[points])
        hessians[:, :-1, -1:] = density * rates[points].swapaxes(1, 2)
        local = self.local[used]
        columns = self.columns[used]
        size = self.lift.shape[0]
        blocks = local.swapaxes(1, 2) @ (hessians @ local.reshape(-1, z + 1, m)).reshape(local.shape)
        lifted = Sparse(incidence(columns.reshape(-1, 1), size).T) @ stacked(blocks, columns, size)
        return Sparse(self.lift.T @ (lifted @ self.lift))
