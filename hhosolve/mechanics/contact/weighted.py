"""Constraints that are weighted sums of the gaps between some points and the watertight surface of the rubber.

Both sides' forces derive from the same gaps, so they balance to round-off.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.linalg.blocks import Sparse, components, diagonal, incidence, stacked
from hhosolve.mechanics.contact.bundles import Bundles, bundled
from hhosolve.mechanics.contact.pairing import Gaps, Pairing, Slopes
from hhosolve.mechanics.contact.projection import Foot, FootSlopes, foot_slopes, project
from hhosolve.mechanics.contact.search import Probes, Search
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mechanics.terms import State

_LONGEST_SLIDE = 0.7
"""In one step, over the size of a face. Friction acts on the points that lay opposite at the start of the step."""
_SOON = 0.1
"""A constraint with a smaller gap, over the size of its face, has room kept for it in the matrix."""


class Sites(NamedTuple):
    """Points that have a face of the surface opposite. They come in groups, with equally many constraints."""

    groups: Ints
    basis: Floats
    """(points, m): what places each point in its group"""
    faces: Ints
    xi: Floats
    weights: Floats
    """(points, constraints of a group)"""
    densities: Floats
    """The same, per unit of the share of its face that a point stands for."""
    by_own: Floats
    by_vertices: Floats
    """(points, at most so many unknowns): the derivative of that share by its group, and by its face's vertices"""

    def take(self, chosen: Ints) -> Sites:
        return Sites(*(part[chosen] for part in self))  # type: ignore[arg-type]

    def sums(self, constraints: int) -> Sparse:
        """(constraints, points)"""
        weights = self.weights
        each = self.weights.shape[1]
        return Sparse(stacked(weights[:, None], self.groups[:, None] * each + np.arange(each), constraints).T)


class WatertightPairing(Pairing):
    areas: Floats
    """(constraints,)"""
    each: int
    """The constraints of one group."""

    def __init__(self, watertight: WatertightSurface, nearby: Search, friction: bool) -> None:
        self.watertight = watertight
        self.nearby = nearby
        self.friction = friction
        self._latest: tuple[Sites, Foot] | None = None

    @abstractmethod
    def probes(self, state: State) -> Probes: ...

    @abstractmethod
    def sites(self, state: State) -> Sites:
        """They are the same object again only if nothing has moved."""

    @abstractmethod
    def committed_sites(self, state: State) -> Sites:
        """Those of the last converged state."""

    @abstractmethod
    def points(self, state: State, groups: Ints, basis: Floats) -> Floats:
        """(points, dim): where some sites are."""

    @abstractmethod
    def point_slopes(self, state: State, groups: Ints, basis: Floats) -> tuple[Floats, Ints]:
        """The derivative of `points`, as blocks (points, dim, m) and their columns (points, m) on the surface dofs."""

    def point_curvature(self, state: State, groups: Ints, forces: Floats) -> Sparse | None:
        """The second derivative of the sum of force . x, if the points are not linear in the unknowns."""
        return None

    @cached_property
    def lift(self) -> Sparse:
        """It appends to a vector on the surface dofs the motion that this gives the watertight surface's nodes."""
        identity = sparse.eye_array(self.watertight.surface_dofs.size)
        return Sparse(sparse.vstack([identity, self.watertight.slope], format="csr"))

    def gaps(self, state: State) -> WatertightGaps:
        dim = self.watertight.dim
        nodes = self.watertight.positions(state.u)
        now = self.sites(state)
        count = len(self.length)
        if self._latest is None or self._latest[0] is not now:
            x = self.points(state, now.groups, now.basis)
            self._latest = now, project(self.watertight, nodes, now.faces, x, now.xi)[0]
        foot = self._latest[1]
        sums = now.sums(count)
        cover = sums.sum(axis=1)
        normal = sums @ foot.normal + (cover == 0)[:, None] * np.eye(1, dim)
        length = np.linalg.norm(normal, axis=1)
        motion = np.zeros_like(normal)
        then = None
        if self.friction:
            then = self.committed_sites(state)
            then = then.take(np.flatnonzero(then.weights.any(axis=1)))
            opposite = self.watertight.shape(then.xi).values[:, None] @ nodes[self.watertight.nodes[then.faces]]
            motion = then.sums(count) @ (self.points(state, then.groups, then.basis) - opposite[:, 0])
        return WatertightGaps(
            area=self.areas * (cover > 0),
            cover=cover,
            gap=sums @ foot.gap,
            normal=normal / length[:, None],
            motion=motion,
            ready=cover > 0,
            deepest=float(-foot.gap.min(initial=0.0)),
            pairing=self,
            state=state,
            now=now,
            then=then,
            foot=foot,
            normal_length=length,
        )

    def reach(self, start: State, end: State, closed: Mask) -> Floats:
        nodes = self.watertight.positions(start.u), self.watertight.positions(end.u)
        return self.nearby.reach(self.probes(start), self.probes(end), *nodes).repeat(self.each)

    def links(self, state: State) -> Sparse:
        """Between the groups that touch, or almost, and the faces that they would reach by a short slide."""
        watertight = self.watertight
        gaps = self.gaps(state)
        count = len(self.length) // self.each
        own = self.point_slopes(state, np.arange(count), np.ones((count, gaps.now.basis.shape[1])))[1]
        touching = np.flatnonzero(gaps.gap < _SOON * self.length * gaps.cover) // self.each
        groups, faces = self.nearby.neighbourhood(self.probes(state), watertight.positions(state.u))
        soon = np.isin(groups, touching)
        near = Sparse((np.ones(soon.sum()), (groups[soon], faces[soon])), shape=(count, len(watertight.faces)))
        columns = watertight.columns(np.arange(len(watertight.faces)))
        of_faces = incidence(columns, watertight.slope.shape[0]) @ abs(watertight.slope)
        linked = (incidence(own, watertight.surface_dofs.size) + near @ of_faces)[np.unique(touching)]
        return Sparse(linked.T @ linked)

    def step_error(self, before: State, after: State, closed: Mask) -> float:
        now = self.gaps(after)
        then = self.committed_sites(after)
        covered = then.sums(len(closed)).sum(axis=1)
        if (closed & (covered == 0) & (now.cover > 0.5)).any():
            return 4.0
        way = now.motion - self.gaps(before).motion
        slid = np.linalg.norm(way - now.normal * np.einsum("ni,ni->n", way, now.normal)[:, None], axis=1)
        return float(np.max(slid / (_LONGEST_SLIDE * self.length), where=closed, initial=0.0)) ** 2


@dataclass(frozen=True, eq=False)
class WatertightGaps(Gaps):
    pairing: WatertightPairing
    state: State
    now: Sites
    then: Sites | None
    """At the last commit, if there is friction."""
    foot: Foot
    normal_length: Floats
    """Of the summed normal before it is normalised."""

    def slopes(self, chosen: Ints, friction: bool) -> Slopes:
        dim = self.normal.shape[1]
        bundles, _, foot, slopes = self._derived(chosen)
        gap = bundles.slopes(slopes.gap)
        drift = bundles.slopes(slopes.drift, foot.gap[:, None])
        if not friction:
            return Slopes(gap, drift=drift)
        n = self.normal[chosen]
        then = self.now if self.then is None else self.then
        unit = (np.eye(dim) - n[:, :, None] * n[:, None]) / self.normal_length[chosen, None, None]
        anchored, used = self._bundles(then, chosen, then.xi, 1)
        motion = anchored.slopes(np.broadcast_to(np.eye(dim), (len(used), dim, dim)))
        return Slopes(gap, motion, diagonal(unit) @ bundles.slopes(slopes.normal, foot.normal), drift)

    def curvature(self, chosen: Ints, pressure: Floats, traction: Floats) -> Sparse:
        """Where the watertight surface has a kink, or ends, the force also changes as that edge moves over the face."""
        bundles, used, foot, slopes = self._derived(chosen)
        curvature = bundles.curvature(pressure, slopes.gap, slopes.left, slopes.right)
        forces = bundles.spread(pressure[:, None]) * foot.normal + bundles.spread(traction)
        turning = self.pairing.point_curvature(self.state, self.now.groups[used], forces)
        return curvature if turning is None else curvature + turning

    def on_other_side(self, force: Floats) -> tuple[Ints, Floats]:
        return self.pairing.watertight.faces[self.now.faces], force @ self.now.sums(len(force))

    @cached_property
    def _known(self) -> dict[bytes, tuple[Bundles, Ints, Foot, FootSlopes]]:
        return {}

    def _derived(self, chosen: Ints) -> tuple[Bundles, Ints, Foot, FootSlopes]:
        """For some constraints: their bundles, the sites in those, and the sites' feet with their derivatives."""
        key = chosen.tobytes()
        if key not in self._known:
            bundles, used = self._bundles(self.now, chosen, self.foot.xi, self.normal.shape[1])
            foot = self.foot.take(used)
            self._known[key] = bundles, used, foot, foot_slopes(foot)
        return self._known[key]

    def _bundles(self, sites: Sites, chosen: Ints, xi: Floats, vectors: int) -> tuple[Bundles, Ints]:
        """The local variables are so many of the `vectors` of `FootSlopes` at `xi`, and the share."""
        pairing = self.pairing
        watertight = self.pairing.watertight
        dim = self.normal.shape[1]
        each = self.pairing.each
        used = np.flatnonzero(np.isin(sites.groups, chosen // each))
        places, real = bundled((sites.groups * len(watertight.faces) + sites.faces)[used])
        count, width = places.shape
        used = used[places.ravel()]
        sites = sites.take(used)
        shape = watertight.shape(xi[used])
        own, columns = pairing.point_slopes(self.state, sites.groups, sites.basis)
        columns = np.hstack([columns[::width], watertight.surface_dofs.size + watertight.columns(sites.faces[::width])])
        first = own.shape[2]

        local = np.zeros((len(used), vectors * dim + 1, columns.shape[1]))
        of_nodes = np.concatenate([-shape.values[:, None], shape.slopes[:, : vectors - 1]], axis=1)
        for component in range(dim):
            local[:, component:-1:dim, first + component :: dim] = of_nodes
        local[:, :dim, :first] = own
        local[:, -1, : sites.by_own.shape[1]] = sites.by_own
        local[:, -1, first : first + sites.by_vertices.shape[1]] = sites.by_vertices

        sums = Sparse(incidence(components(sites.groups[::width], each)[:, None], len(self.gap)).T)[chosen]
        weights, densities = (
            (part.reshape(count, width, each) * real[..., None]).swapaxes(1, 2)
            for part in (sites.weights, sites.densities)
        )
        local = local.reshape(count, width * local.shape[1], local.shape[2])
        return Bundles(sums, weights, densities, local, columns, pairing.lift), used
