"""Constraints that are weighted sums of the gaps between some points and the skin of the rubber.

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
from hhosolve.linalg.blocks import Sparse, diagonal, incidence, stacked
from hhosolve.mechanics.contact.pairing import Gaps, Pairing, Slopes
from hhosolve.mechanics.contact.projection import Foot, FootSlopes, foot_slopes, project, separation
from hhosolve.mechanics.contact.search import Probes, Search
from hhosolve.mechanics.skin import Skin
from hhosolve.mechanics.terms import State

_LONGEST_SLIDE = 0.7
"""In one step, over the size of a face. Friction acts on the points that lay opposite at the start of the step."""
_SOON = 0.1
"""A constraint with a smaller gap, over the size of its face, has room kept for it in the matrix."""


class Sites(NamedTuple):
    """Points that have a face of the skin opposite. They come in groups, each with the same number of constraints."""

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

    def sums(self, weights: Floats, constraints: int) -> Sparse:
        """(constraints, points)"""
        each = weights.shape[1]
        return Sparse(stacked(weights[:, None], self.groups[:, None] * each + np.arange(each), constraints).T)


class SkinPairing(Pairing):
    areas: Floats
    """(constraints,)"""
    each: int
    """The constraints of one group."""

    def __init__(self, skin: Skin, nearby: Search, friction: bool) -> None:
        self.skin, self.nearby, self.friction = skin, nearby, friction

    @abstractmethod
    def probes(self, state: State) -> Probes: ...

    @abstractmethod
    def sites(self, state: State) -> Sites: ...

    @abstractmethod
    def committed_sites(self, state: State) -> Sites:
        """Those of the last converged state."""

    @abstractmethod
    def points(self, state: State, groups: Ints, basis: Floats) -> Floats:
        """(points, dim): where some sites are."""

    @abstractmethod
    def point_slopes(self, state: State, groups: Ints, basis: Floats) -> tuple[Floats, Ints]:
        """The derivative of `points`, as blocks (points, dim, m) and their columns (points, m) on the trace."""

    def point_curvature(self, state: State, groups: Ints, forces: Floats) -> Sparse | None:
        """The second derivative of the sum of force . x, if the points are not linear in the unknowns."""
        return None

    @cached_property
    def lift(self) -> Sparse:
        """From a vector on the trace to that vector followed by the motion of the skin's nodes."""
        return Sparse(sparse.vstack([sparse.eye_array(self.skin.trace.size), self.skin.slope], format="csr"))

    def gaps(self, state: State) -> SkinGaps:
        dim, nodes, now, count = self.skin.dim, self.skin.positions(state.u), self.sites(state), len(self.length)
        foot, _ = project(self.skin, nodes, now.faces, self.points(state, now.groups, now.basis), now.xi)
        sums = now.sums(now.weights, count)
        cover = sums.sum(axis=1)
        normal = sums @ foot.normal + (cover == 0)[:, None] * np.eye(1, dim)
        length = np.linalg.norm(normal, axis=1)
        motion, then = np.zeros_like(normal), None
        if self.friction:
            then = self.committed_sites(state)
            opposite = self.skin.shape(then.xi).values[:, None] @ nodes[self.skin.nodes[then.faces]]
            motion = then.sums(then.weights, count) @ (self.points(state, then.groups, then.basis) - opposite[:, 0])
        deepest = float(-foot.gap.min(initial=0.0))
        values = self.areas * (cover > 0), cover, sums @ foot.gap, normal / length[:, None], motion, cover > 0, deepest
        return SkinGaps(*values, self, state, now, then, foot, length)

    def reach(self, start: State, end: State, closed: Mask) -> Floats:
        nodes = self.skin.positions(start.u), self.skin.positions(end.u)
        return self.nearby.reach(self.probes(start), self.probes(end), *nodes).repeat(self.each)

    def links(self, state: State) -> Sparse:
        """Between the groups that touch, or almost, and the faces that they would reach by a short slide."""
        skin, gaps, count = self.skin, self.gaps(state), len(self.length) // self.each
        own = self.point_slopes(state, np.arange(count), np.ones((count, gaps.now.basis.shape[1])))[1]
        touching = np.flatnonzero(gaps.gap < _SOON * self.length * gaps.cover) // self.each
        groups, faces = self.nearby.neighbourhood(self.probes(state), skin.positions(state.u))
        soon = np.isin(groups, touching)
        near = Sparse((np.ones(soon.sum()), (groups[soon], faces[soon])), shape=(count, len(skin.faces)))
        of_faces = incidence(skin.columns(np.arange(len(skin.faces))), skin.slope.shape[0]) @ abs(skin.slope)
        linked = (incidence(own, skin.trace.size) + near @ of_faces)[np.unique(touching)]
        return Sparse(linked.T @ linked)

    def step_error(self, before: State, after: State, closed: Mask) -> float:
        now, then = self.gaps(after), self.committed_sites(after)
        covered = then.sums(then.weights, len(closed)).sum(axis=1)
        if (closed & (covered == 0) & (now.cover > 0.5)).any():
            return 4.0
        way = now.motion - self.gaps(before).motion
        slid = np.linalg.norm(way - now.normal * np.einsum("ni,ni->n", way, now.normal)[:, None], axis=1)
        return float(np.max(slid / (_LONGEST_SLIDE * self.length), where=closed, initial=0.0)) ** 2


class _Chosen(NamedTuple):
    """The sites that some constraints draw on, with their derivatives in a lifted vector."""

    sites: Sites
    used: Ints
    sums: Sparse
    densities: Sparse
    own: Floats
    columns: Ints


@dataclass(frozen=True, eq=False)
class SkinGaps(Gaps):
    pairing: SkinPairing
    state: State
    now: Sites
    then: Sites | None
    """At the last commit, if there is friction."""
    foot: Foot
    normal_length: Floats
    """Of the summed normal before it is normalised."""

    def slopes(self, chosen: Ints, friction: bool) -> Slopes:
        lift, dim, (part, foot, slopes, shares) = self.pairing.lift, self.normal.shape[1], self._derived(chosen)
        gap = part.sums @ self._stacked(slopes.gap, part) @ lift
        drift = part.densities @ self._stacked(foot.gap[:, None, None] * shares, part)
        drift = (drift + part.sums @ self._stacked(slopes.drift, part)) @ lift
        if not friction:
            return Slopes(gap, drift=drift)
        n, then = self.normal[chosen], part if self.then is None else self._chosen(self.then, chosen)
        unit = (np.eye(dim) - n[:, :, None] * n[:, None]) / self.normal_length[chosen, None, None]
        normal = diagonal(unit) @ (
            _for_vectors(part.sums, dim) @ self._stacked(slopes.normal, part)
            + _for_vectors(part.densities, dim) @ self._stacked(foot.normal[..., None] * shares, part)
        )
        motion = _for_vectors(then.sums, dim) @ self._stacked(
            separation(then.own, self.pairing.skin.shape(then.sites.xi)), then
        )
        return Slopes(gap, motion @ lift, normal @ lift, drift)

    def curvature(self, chosen: Ints, pressure: Floats, traction: Floats) -> Sparse:
        """Where the skin has a kink, or ends, the force also changes as that edge moves over the face."""
        pairing, (part, foot, slopes, shares) = self.pairing, self._derived(chosen)
        force, density = pressure @ part.sums, pressure @ part.densities
        left = np.concatenate([slopes.left, slopes.gap], axis=1)
        right = np.concatenate([force[:, None, None] * slopes.right, density[:, None, None] * shares], axis=1)
        curvature = pairing.lift.T @ (self._stacked(left, part).T @ self._stacked(right, part)) @ pairing.lift
        forces = force[:, None] * foot.normal + part.sums.T @ traction
        turning = pairing.point_curvature(self.state, part.sites.groups, forces)
        return Sparse(curvature if turning is None else curvature + turning)

    def on_other_side(self, force: Floats) -> tuple[Ints, Floats]:
        return self.pairing.skin.faces[self.now.faces], force @ self.now.sums(self.now.weights, len(force))

    @cached_property
    def _known(self) -> dict[bytes, tuple[_Chosen, Foot, FootSlopes, Floats]]:
        return {}

    def _derived(self, chosen: Ints) -> tuple[_Chosen, Foot, FootSlopes, Floats]:
        """For some constraints: their sites, the feet, those feet's derivatives, and those of the sites' shares."""
        if (key := chosen.tobytes()) not in self._known:
            part = self._chosen(self.now, chosen)
            foot, (_, _, own), sites = self.foot.take(part.used), part.own.shape, part.sites
            shares = np.zeros_like(part.columns[:, None], dtype=float)
            shares[:, 0, : sites.by_own.shape[1]] = sites.by_own
            shares[:, 0, own : own + sites.by_vertices.shape[1]] = sites.by_vertices
            self._known[key] = part, foot, foot_slopes(foot, part.own), shares
        return self._known[key]

    def _chosen(self, sites: Sites, chosen: Ints) -> _Chosen:
        skin, used = self.pairing.skin, np.flatnonzero(np.isin(sites.groups, chosen // self.pairing.each))
        sites = sites.take(used)
        sums, densities = (sites.sums(weights, len(self.gap))[chosen] for weights in (sites.weights, sites.densities))
        own, columns = self.pairing.point_slopes(self.state, sites.groups, sites.basis)
        return _Chosen(
            sites, used, sums, densities, own, np.hstack([columns, skin.trace.size + skin.columns(sites.faces)])
        )

    def _stacked(self, blocks: Floats, part: _Chosen) -> Sparse:
        return stacked(blocks, part.columns, self.pairing.lift.shape[0])


def _for_vectors(matrix: Sparse, dim: int) -> Sparse:
    return Sparse(sparse.kron(matrix, sparse.eye_array(dim), format="csr"))
