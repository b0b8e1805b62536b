"""A fluid that enters a seal: its pressure acts only as far as it can reach."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mechanics.contact.interface import Interface
from hhosolve.mechanics.loads.cavity import WatertightPressure
from hhosolve.mechanics.loads.fluid_history import NO_LEAK, FluidHistory, Leak
from hhosolve.mechanics.loads.outside import Spaces
from hhosolve.mechanics.loads.target import Target
from hhosolve.mechanics.problem import SurfaceLoad
from hhosolve.mechanics.surface.points import contact_rule, face_sizes
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mechanics.terms import Arrays, Slot, State, Stored, Tables, Term
from hhosolve.mesh import Mesh, mapping
from hhosolve.mesh.proximity import face_frames

_OPEN = 0.01
"""A gap, over the size of a face, that is a space behind the seal and not a flaw within its contact."""
_LEAK_STEP = 0.005
"""The load at which the seal leaks is found to this share of the whole."""


@dataclass(frozen=True, eq=False)
class FluidLoad(SurfaceLoad):
    """Its value is a pressure on those of its faces that a fluid can reach."""

    enters: Floats
    """The point that the fluid comes from."""

    is_pressure = True

    def term(self, target: Target) -> Term:
        assert target.watertight is not None
        return Fluid(target.watertight, self, target.contacts, target.end)


class _Wetting(NamedTuple):
    """Where the fluid stands during an iteration."""

    wet: Floats
    """(faces,): the wetted share of each"""
    t: float | None
    """Of the step in which it last had its chance to recede."""


class Fluid(WatertightPressure):
    """The fluid spreads from face to face, and wets the share of a face on which the contact presses less than it does.

    It passes a face that it has wetted wholly. The wetted faces are found anew after each short update of Newton's
    method. They may recede once in a step, and then only advance, so that this ends.
    The seal has leaked when the fluid has passed the last contact before the outside. Then it no longer recedes.
    """

    def __init__(
        self, watertight: WatertightSurface, load: FluidLoad, contacts: Sequence[Interface], end: float
    ) -> None:
        super().__init__(watertight, load)
        mesh = watertight.surface_dofs.space.mesh
        self._wetting = Slot[_Wetting]()
        self._contacts = contacts
        self._end = end
        self._spaces = Spaces(mesh, load.faces)
        self._neighbours = self._spaces.neighbours
        self._partners = np.unique([contact.partner for contact in contacts], return_inverse=True)[1]
        self._entries = _entries(mesh, load.faces, self._spaces.sheets, load.enters)
        self._sizes = face_sizes(mesh, load.faces)
        self._shares = contact_rule(watertight.surface_dofs).weights

    def history_at_rest(self) -> Mapping[str, Stored]:
        count = len(self._sizes)
        dry = FluidHistory(np.zeros(count), np.zeros(count, dtype=bool), leak=None)
        return {key: Stored(values, np.arange(len(values))) for key, values in dry.pack(self._load.name).items()}

    def pressure(self, state: State) -> Floats:
        return super().pressure(state) * self._wet(state)[:, None]

    def unlagged(self, state: State) -> State:
        if self._wetting.get(state) is None and state.t > 0:  # a restart
            return self._wetting.put(state, _Wetting(self._wet(state), t=None))
        return self.revised(state)

    def revised(self, state: State) -> State:
        old = self._wet(state)
        wetting = self._wetting.get(state)
        recedes = wetting is None or wetting.t != state.t
        wet = self._flooded(state, old)
        if not recedes or self._history(state).leak or self._leaks(state):
            wet = np.maximum(wet, old)
        changed = not np.array_equal(wet, old)
        if not (changed or recedes):
            return state
        state = self._wetting.put(state, _Wetting(wet, state.t))
        return replace(state, changes=state.changes + changed)

    def commit(self, state: State) -> Arrays:
        wet = self._wet(state)
        leak = self._history(state).leak
        if self._leaks(state):
            leak = Leak(state.t, super().pressure(state).mean())
        _, gap, touching = self._pressing(state)
        outside = self._spaces.outside(wet == 0, gap > _OPEN * self._sizes, touching, wet == 1, self._entries)
        return FluidHistory(wet, outside, leak).pack(self._load.name)

    def step_error(self, before: State, after: State) -> float:
        """A step in which the seal leaks is halved until it is short."""
        return min(3.0, (after.t - before.t) / (_LEAK_STEP * self._end)) if self._leaks(after) else 0.0

    def report(self, state: State, out_of_balance: Floats) -> Tables:
        _, normals, depth = self._points(self._positions(state))
        lengths = np.linalg.norm(normals, axis=2) * self._wet(state)[:, None]
        row = super().report(state, out_of_balance)["cavities"][self._load.name]
        row |= {"pressure": float(super().pressure(state).mean()), "wetted_area": float(np.vdot(lengths, depth))}
        if self._watertight.dim == 2:
            row["wetted_length"] = float(lengths.sum())
        leak = self._history(state).leak or NO_LEAK
        row |= {"leak_load": leak.t, "leak_pressure": leak.pressure}
        return {"cavities": {self._load.name: row}}

    def warnings(self, state: State, scale: float) -> list[str]:
        if leak := self._history(state).leak:
            return [
                f"the seal of '{self._load.name}' leaks at t = {leak.t:.4g}, under a pressure of {leak.pressure:.4g}"
            ]
        if state.t >= self._end and self._wet(state).min() > 0:
            return [f"no contact holds back the fluid on '{self._load.name}', so it wets all of that boundary"]
        return []

    def _history(self, state: State) -> FluidHistory:
        return FluidHistory.unpack(state.history, self._load.name)

    def _wet(self, state: State) -> Floats:
        return (self._wetting.get(state) or self._history(state)).wet

    def _leaks(self, state: State) -> bool:
        """Whether the first leak has happened since the last commit. A seal that opens under no pressure has none."""
        history = self._history(state)
        reached = ((self._wet(state) > 0) & history.outside).any()
        return bool(reached and history.leak is None and super().pressure(state).max() > 0)

    def _pressing(self, state: State) -> tuple[Floats, Floats, Mask]:
        """The contact pressure, (faces, points); each face's least gap; and what it touches, (faces, partners)."""
        pressure = np.zeros((len(self._sizes), len(self._shares)))
        gap = np.full(len(self._sizes), np.inf)
        touching = np.zeros((len(gap), len(self._contacts)), dtype=bool)
        for contact, partner in zip(self._contacts, self._partners, strict=True):
            _, mine, its = np.intersect1d(self._load.faces, contact.faces, assume_unique=True, return_indices=True)
            sampled = contact.sample(state)
            pressure[mine] += sampled.pressure[its]
            touching[mine, partner] |= sampled.pressure[its].max(axis=1) > 0
            gap[mine] = np.fmin(gap[mine], np.fmin.reduce(sampled.gap[its], axis=1))
        return pressure, gap, touching

    def _flooded(self, state: State, wet: Floats) -> Floats:
        """Where the fluid already acts, it has taken its own pressure off the contact's."""
        contact = self._pressing(state)[0]
        fluid = super().pressure(state).mean(axis=1, keepdims=True)
        yields = (contact <= 0) | (contact < fluid * (1 - wet[:, None]))
        passable = np.flatnonzero(yields.all(axis=1))
        reached = np.zeros(len(wet))
        pools = connected_components(self._neighbours[passable][:, passable], directed=False)[1]
        reached[passable[np.isin(pools, pools[np.isin(passable, self._entries)])]] = 1
        reached = self._neighbours @ reached
        reached[self._entries] = 1
        return np.round(yields @ self._shares, 12) * (reached > 0)


def _entries(mesh: Mesh, faces: Ints, sheets: Ints, point: Floats) -> Ints:
    """Of each connected sheet of the faces, the face that is nearest to the point, if no rubber lies between."""
    centres = mesh.points[mesh.faces[faces]].mean(axis=1)
    order = np.argsort(np.linalg.norm(centres - point, axis=1))
    nearest = order[np.sort(np.unique(sheets[order], return_index=True)[1])]
    return np.array([nearest[0], *(face for face in nearest[1:] if not _hidden(mesh, point, centres[face]).any())])


def _hidden(mesh: Mesh, point: Floats, target: Floats) -> Mask:
    """Which boundary faces the segment crosses before its end."""
    corners = mesh.points[mesh.faces[mesh.boundary_faces]]
    frames = face_frames(corners, np.ones(len(corners)))
    start, end = ((frames @ (x - corners[:, 0])[..., None])[..., 0] for x in (point, target))
    with np.errstate(all="ignore"):
        share = start[:, -1] / (start[:, -1] - end[:, -1])
        inside = mapping.barycentric((start + share[:, None] * (end - start))[:, :-1]).min(axis=1) >= 0
    return inside & (share > 1e-6) & (share < 1 - 1e-6)
