"""Steps that are short enough for no rigid body to pass the rubber unseen."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mechanics.contact.term import Contact
from hhosolve.mechanics.problem import ContactPair
from hhosolve.mechanics.rigid.body import RigidBody
from hhosolve.mechanics.surface.points import FacePoints, face_sizes
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Forces, State, Term
from hhosolve.obstacles.overlap import lattice

_STEPS = 12
"""An encounter takes at least as many."""
_AHEAD = 3
"""The path is followed for as many steps more, since a step may also end in the midst of an encounter."""
_GRAZE, _RIPPLE = 0.01, 0.1
"""Over the size of the faces: the least depth of an encounter, and its least rise above a contact that is closed."""
_RISE = 0.2
"""The least rise of an encounter above the contact before and after it, over its depth."""
_MOST_SAMPLES, _MOST_POINTS = 500, 300_000
"""Of times in one step, and of distances at all of them."""


class Passage(Term):
    """A term with no forces. It follows a body through each step, and finds where it enters the rubber and leaves it.

    The rubber moves straight from its place at one end to that at the other. While the contact is closed it is taken
    undented, with its mean displacement alone, so that a steady slide has a steady depth.
    """

    def __init__(
        self,
        surface_dofs: SurfaceDofs,
        pair: ContactPair,
        body: RigidBody,
        sets: Sequence[Contact],
        carriers: Sequence[Term],
        end: float,
    ) -> None:
        """`carriers` prescribe the motion of the rubber, and `end` is the last value of t."""
        assert body.body.surface is not None
        self._surface_dofs = surface_dofs
        self._name = pair.name
        self._body = body
        self._surface = body.body.surface
        self._sets = sets
        self._carriers = carriers
        self._end = end
        self._points = FacePoints(surface_dofs, pair.faces, lattice(surface_dofs.dim))
        self._size = float(np.median(face_sizes(surface_dofs.space.mesh, pair.faces)))
        self._encounter = (0.0, 0.0)
        """The values of t between which the latest one lies."""
        self._passed_by: float | None = None
        """The end of the latest step, if that step held a whole encounter."""

    def add_forces(self, state: State, forces: Forces) -> None:
        pass

    def step_error(self, before: State, after: State) -> float:
        found = self._first_encounter(before, after)
        self._passed_by = after.t if found and found[1] <= after.t else None
        if found and (before.t >= self._encounter[1] or found[1] <= self._encounter[0]):
            self._encounter = found
        start, end = self._encounter
        within = min(end, after.t) - max(start, before.t)
        return (_STEPS * within / (end - start)) ** 2 if within > 0 else 0.0

    def warnings(self, state: State, scale: float) -> list[str]:
        if state.t != self._passed_by:
            return []
        return [
            f"in the contact '{self._name}', the body passes the rubber inside one step, so the results miss that "
            "encounter; save more steps, or let the solver divide them (load_steps.adaptive: true)"
        ]

    def _first_encounter(self, before: State, after: State) -> tuple[float, float] | None:
        first, last = (self._points.positions(self._surface_dofs.positions(state.u)) for state in (before, after))
        closed = [any(each.at(state).pressure.any() for each in self._sets) for state in (before, after)]
        if any(closed):
            first, last = (self._points.X + (x - self._points.X).mean(axis=0) for x in (first, last))
        step = after.t - before.t
        shift = (last - first).mean(axis=0)
        ahead = after.t + step * np.linspace(0, _AHEAD, 2 * _AHEAD + 1)
        ahead = np.unique(np.minimum(ahead, max(self._end, after.t)))
        onward = self._carried(before.t, ahead)

        def seen_from_body(t: float) -> Floats:
            share = min((t - before.t) / step, 1)
            pose = self._body.pose_at(t, before.globals + share * (after.globals - before.globals))
            return pose.backward(first + share * (last - first) + np.interp(t, ahead, onward) * shift)

        own = np.linspace(before.t, after.t, 5)
        if _strides(seen_from_body, own).sum() < self._size:
            return None
        times, depths = self._depths(seen_from_body, np.union1d(own, ahead))
        least = _RIPPLE if all(closed) else _GRAZE
        for start, end in _humps(times, depths, least * self._size):
            entry, middle, exit_ = (seen_from_body(t) for t in (start, (start + end) / 2, end))
            if np.linalg.norm(exit_ - entry) > np.linalg.norm(middle - entry):  # it does not come and go back
                return start, end
        return None

    def _carried(self, start: float, times: Floats) -> Floats:
        """How far the carriers go on from the first of the `times`, in units of their motion since `start`."""

        def loading(t: float) -> Floats:
            return np.concatenate([term.loading(t).ravel() for term in self._carriers])

        places = np.array([loading(t) for t in (start, *times)])
        products = self._surface_dofs.domain.comm.sum((places[1:] - places[0]) @ (places[1] - places[0]))
        return products / products[0] - 1 if products[0] > 0 else np.zeros(len(times))

    def _depths(self, seen_from_body: Callable[[float], Floats], times: Floats) -> tuple[Floats, Floats]:
        """More times, and the greatest depth at each.

        A depth changes no faster than the points move. So an interval is halved until it is clear or short.
        """

        def depths_at(some: Floats) -> Floats:
            return np.array([-self._surface.distance(seen_from_body(t)).gap.min() for t in some])

        depths = depths_at(times)
        strides = _strides(seen_from_body, times)
        while len(times) < min(_MOST_SAMPLES, _MOST_POINTS // len(self._points.X)):
            split = np.flatnonzero((strides > -(depths[:-1] + depths[1:])) & (strides > self._size / 2))
            if not len(split):
                break
            middles = (times[split] + times[split + 1]) / 2
            times = np.insert(times, split + 1, middles)
            depths = np.insert(depths, split + 1, depths_at(middles))
            strides[split] /= 2
            strides = np.insert(strides, split + 1, strides[split])
        return times, depths


def _strides(path: Callable[[float], Floats], times: Floats) -> Floats:
    """(times - 1,): the farthest that any point moves from each time to the next."""
    return np.linalg.norm(np.diff([path(t) for t in times], axis=0), axis=2).max(axis=1)


def _humps(times: Floats, depths: Floats, least: float) -> Iterator[tuple[float, float]]:
    """The start and the end of each rise and fall of the depth that is higher than `least`."""
    depths = np.maximum(depths, 0)
    before = np.minimum.accumulate(depths)
    after = np.minimum.accumulate(depths[::-1])[::-1]
    bases = np.maximum(before, after)
    rise = depths - bases
    high = np.flatnonzero(rise > np.maximum(least, _RISE * depths))
    low = np.flatnonzero(rise <= least / 2)
    for exit_ in np.unique(np.searchsorted(low, high)):
        yield float(times[low[exit_ - 1]]), float(times[low[exit_]])
