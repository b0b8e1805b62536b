"""The forces, the tangent and the history of a set of contact constraints."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.mechanics.conditions import Conditions
from hhosolve.mechanics.contact.constraints import Constraints, Properties
from hhosolve.mechanics.contact.pairing import Pairing
from hhosolve.mechanics.problem import Problem
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Arrays, Forces, Increment, SafeStep, State, Stored, Tangent, Term, Touch

_OVERLAP = 1e-3
"""A smaller initial overlap, over the size of the cells, is the mesh's own error, and is simply pushed out."""
_COARSE = 0.1
"""A penetration, over the size of the cells, that is a warning. Rubber is kept out of rubber in the mean only."""
_FRICTION_ERROR = 2e-3
"""The work that one step may misplace by taking friction at its end alone, over the energy expected at the end."""
_HERTZ = 2.5
"""The power of the load with which the energy grows from a first touch."""
_CLEAR = 0.02
"""A gap, over the size of the cells."""
_SHORTEST_STEP = 0.03
"""Of the load. The first touch looks alike at every scale, so a relative error there says nothing of the answer."""
_LONGEST_JUMP = 0.12
"""Of the load. A longer step may only seem to jump, and the way that it takes is then not the body's."""


class Contact(Term):
    """An initial overlap is taken off the gaps, and is given back between t = 0 and `Problem.fit_end`."""

    def __init__(
        self, surface_dofs: SurfaceDofs, solid: Solid, problem: Problem, key: str, pairing: Pairing, friction: float
    ) -> None:
        """`key` names its arrays in a state."""
        self._surface_dofs = surface_dofs
        self._solid = solid
        self._problem = problem
        self._key = key
        self.pairing = pairing
        shear = problem.by_cell(lambda law: law.shear_modulus)[pairing.cells]
        penalty = problem.penalty_modulus[pairing.cells]
        length = pairing.length
        touch = 10 * np.finfo(float).eps * float(np.abs(problem.mesh.points).max())
        rubbing = any(pair.friction for pair in problem.contacts)
        self.law = Properties(friction, penalty / length, shear / length, length, touch, rubbing)
        self.at = lru_cache(maxsize=3)(self._constraints)

        rest = State(
            0.0,
            surface_dofs.domain.space.zeros(),
            np.empty(0),
            np.empty(0),
            globals=np.zeros(len(surface_dofs.global_dofs)),
        )
        rest = replace(rest, sets=pairing.search(rest))
        anchors = pairing.anchors(rest)
        gaps = pairing.gaps(replace(rest, history=anchors))
        deep = (gaps.cover > 0.2) & (gaps.gap < -_OVERLAP * pairing.length)
        self.overlap = float(np.max(-gaps.gap[deep] / gaps.cover[deep], initial=0.0))
        self.settles_at = problem.fit_end * (self.overlap > 0)
        count = len(pairing.length)
        origin = gaps.motion - (gaps.gap + self.overlap * gaps.cover)[:, None] * gaps.normal
        traction = np.zeros((count, 1 + surface_dofs.dim))
        self._rest = {**anchors, **self._named(origin, traction, wear=np.zeros((count, 2)))}

    @property
    def key(self) -> str:
        return self._key

    def history_at_rest(self) -> Mapping[str, Stored]:
        return {name: Stored(values, np.arange(len(values))) for name, values in self._rest.items()}

    def loading(self, t: float) -> Floats:
        return np.array([self.offset(t)])

    def offset(self, t: float) -> float:
        """The part of the overlap that is not yet removed."""
        return self.overlap * max(0.0, 1 - t / self._problem.fit_end)

    def penetration(self, state: State) -> float:
        return max(0.0, self.pairing.penetration(state, self.at(state).gaps) - self.offset(state.t))

    def worn(self, state: State) -> Floats:
        """(constraints, 2): the committed length of slip, and the energy that it has dissipated."""
        return state.history[f"{self._key} wear"]

    def unlagged(self, state: State) -> State:
        if self._key in state.multipliers:
            return state
        multipliers = {**state.multipliers, self._key: state.history[f"{self._key} traction"]}
        return replace(state, multipliers=multipliers, sets={**state.sets, **self.pairing.search(state)})

    def moved(self, state: State, start: State, increment: Increment, length: float) -> State:
        return replace(state, sets={**state.sets, **self.pairing.search(state)})

    def safe_step(self, state: State, increment: Increment) -> SafeStep | None:
        end = replace(state, u=state.u + increment.u, globals=state.globals + increment.globals)
        reach = self.pairing.reach(state, end, self.at(state).pressure > 0)
        return SafeStep(float(reach.min()), self.pairing.places[reach.argmin()], False) if reach.min() < 1 else None

    def add_forces(self, state: State, forces: Forces) -> None:
        now = self.at(state)
        if len(now.possible):
            forces.mismatch += now.mismatch
        if now.pressure.any():
            self._surface_dofs.add_external(forces, now.force)
            closed = (now.gaps.area * self.law.stiffness)[now.pressure > 0]
            forces.noise += self._surface_dofs.once(float(closed @ closed) * self.law.touch**2)

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        now = self.at(state)
        if not len(now.possible):
            return
        tangent.links.append(partial(self.pairing.links, state))
        if now.pressure.any():
            tangent.couplings.append(-now.curvature())
        if now.traction.any():
            tangent.remainders.append(now.turning())

    def conditions(self, state: State, glued: Mask | None) -> Conditions | None:
        now = self.at(state)
        if not len(now.possible) or self._is_idle(now):
            return None
        return now.conditions(self._key, None if glued is None else glued[self.pairing.cells])

    def commit(self, state: State) -> Arrays:
        now = self.at(state)
        anchors = self.pairing.anchors(state)
        lagged = np.column_stack([now.pressure, now.traction])
        slid = now.slid
        gaps = self.pairing.gaps(replace(state, history={**state.history, **anchors})) if anchors else now.gaps
        origin = gaps.motion - now.gap[:, None] * gaps.normal - self.law.elastic_slip(lagged[:, 1:])
        earlier = np.linalg.norm(state.history[f"{self._key} traction"][:, 1:], axis=1)
        present = np.linalg.norm(lagged[:, 1:], axis=1)
        bound = self.law.friction * state.history[f"{self._key} traction"][:, 0]
        mean = np.where(earlier >= 0.99 * bound, (earlier + present) / 2, present)  # trapezoidal while it slides on
        wear = self.worn(state) + np.column_stack([slid, now.gaps.area * mean * slid])
        return {**anchors, **self._named(origin, lagged, wear)}

    def slid(self, state: State) -> Arrays:
        return self.commit(state) if self.law.friction else {}

    def step_error(self, before: State, after: State) -> float:
        if not self.law.friction:
            return 0.0
        share = (after.t - before.t) / self._problem.end
        if self.worn(after) is not self.worn(before):  # friction has followed a jump
            return (share / _LONGEST_JUMP) ** 2 * (share > _LONGEST_JUMP)
        now, then = self.at(after), self.at(before)
        if not now.pressure.any():
            return 0.0
        stored = self._surface_dofs.domain.comm.sum(self._solid.energy(after, after, after))
        energy = stored + self.worn(before)[:, 1].sum()
        growth = 1 if then.pressure.any() else _HERTZ
        allowed = _FRICTION_ERROR * energy * (self._problem.end / after.t) ** growth
        error = now.misplaced_work(then) / (allowed + np.finfo(float).tiny)
        bound = (share / _SHORTEST_STEP) ** 2
        sliding_error = self.pairing.step_error(before, after, now.pressure > 0)
        return max(min(error, bound), min(sliding_error, 25 * bound))

    def touch(self, state: State) -> Touch | None:
        now = self.at(state)
        if not now.pressure.any():
            return None
        if len(self.pairing.faces):
            return Touch(self.pairing.places[now.pressure.argmax()], False)
        faces, forces = now.gaps.on_other_side(now.pressure)
        mesh = self._problem.mesh
        return Touch(mesh.points[mesh.faces[faces[forces.argmax()]]].mean(axis=0), self.law.friction > 0)

    def warnings(self, state: State, scale: float) -> list[str]:
        now = self.at(state)
        sizes = self.pairing.length[now.pressure > 0]
        if not len(sizes) or self.penetration(state) < _COARSE * sizes.max():
            return []
        return [
            f"in the {self._key}, one surface enters the other by over {_COARSE:.0%} of a cell between the places "
            "where they are held apart; the mesh is too coarse for that fold or corner"
        ]

    def scalars(self, state: State) -> Mapping[str, float]:
        return {"dissipated_energy": self._surface_dofs.once(self.worn(state)[:, 1].sum())} if self.law.friction else {}

    def _is_idle(self, now: Constraints) -> bool:
        """Whether rubber is so clear of rubber that an update can ignore it. Such slopes are dear."""
        if not self.pairing.is_dear or self._problem.loose or now.pressure.any():
            return False
        return bool((now.gap > _CLEAR * self.pairing.length * now.gaps.cover)[now.possible].all())

    def _constraints(self, state: State) -> Constraints:
        gaps = self.pairing.gaps(state)
        gap = gaps.gap + self.offset(state.t) * gaps.cover
        motion = gaps.motion - state.history[f"{self._key} origin"]
        return Constraints(self.law, gaps, gap, motion, state.multipliers[self._key])

    def _named(self, origin: Floats, traction: Floats, wear: Floats) -> Arrays:
        return {f"{self._key} origin": origin, f"{self._key} traction": traction, f"{self._key} wear": wear}
