"""The state of a body, and the one interface of all that acts on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho.condensation import FaceRows, Moduli
from hhosolve.linalg.blocks import Sparse
from hhosolve.mechanics.conditions import Conditions

Arrays = Mapping[str, Floats]
Tables = dict[str, dict[str, dict[str, Floats | float]]]
"""By group, name and key, as in the summary."""
Record = TypeVar("Record")


@dataclass(frozen=True, eq=False)
class State:
    t: float
    u: Floats
    """(dofs, dim)"""
    dilatation: Floats
    """(cells, points): the lagged theta. Newton updates it by linearisation, so that the pressure U'(theta) does not
    feel the stiff second-order change in volume of an iterate. In a converged state it is that of u."""
    beta: Floats
    """(cells,): the stabilisation parameter"""
    history: Arrays = field(default_factory=dict)
    """What the terms committed when the last step converged. An iteration never changes it."""
    since: float = 0.0
    """The t at which `history` was committed."""
    globals: Floats = field(default_factory=lambda: np.zeros(0))
    """The values of the `GlobalDofs`."""
    multipliers: Arrays = field(default_factory=dict)
    """Further unknowns, such as contact pressures. They move along an increment as u does."""
    sets: Arrays = field(default_factory=dict)
    """Discrete choices that an iteration keeps as long as it can, such as the face that a point lies opposite."""
    changes: int = 0
    """How often a term has changed the equations at a solution, so that Newton's method had to go on."""
    records: Mapping[Slot[Any], Any] = field(default_factory=dict)
    """Choices like `sets`, each in a term's own type. A checkpoint holds none. Only a `Slot` reads and writes them."""


class Slot(Generic[Record]):
    """The place in each state of one term's frozen record."""

    def get(self, state: State) -> Record | None:
        return state.records.get(self)

    def put(self, state: State, record: Record) -> State:
        return replace(state, records={**state.records, self: record})


class Increment(NamedTuple):
    """An update of a state, and what it does to each cell."""

    u: Floats
    """(dofs, dim)"""
    dilatation: Floats
    """(cells, points): the lagged theta at its end"""
    strain: Floats
    """(cells,): the largest change of F"""
    halvings: Floats
    """(cells,): how often the update must be halved for J to keep a safe share of its value"""
    globals: Floats
    """The change of the global unknowns."""
    multipliers: Arrays = MappingProxyType({})
    """Those of a state at its end."""

    @property
    def difficulty(self) -> Floats:
        """(cells,): its whole part is the halvings, and its fraction grows with the change of F."""
        return self.halvings + self.strain / (1 + self.strain)


class SafeStep(NamedTuple):
    length: float
    """The share of an increment that may be taken."""
    place: Floats
    """The point of the undeformed body that sets it."""
    strained: bool = True
    """Whether a very short step shows a bad update. A long way to the first touch of a contact does not."""


class Touch(NamedTuple):
    """A closed contact."""

    place: Floats
    """Of its greatest pressure, in the undeformed body."""
    rubs_on_corner: bool
    """Whether it is a rigid body's sharp corner, and has friction."""


class Bond(NamedTuple):
    """Constrained faces that follow a rigid body."""

    name: str
    global_dofs: slice
    dofs: Ints
    """On the surface dofs."""
    modes: Floats
    """(the body's freedoms, dofs, dim): their motion for a small one of the body"""
    arms: Floats
    """(dofs, dim): from the body's centre"""


class Stored(NamedTuple):
    """One array of a term's history."""

    values: Floats
    rows: Ints
    """The number in the whole body of each of its rows, so that any number of ranks can restart from it."""


@dataclass(eq=False)
class Forces:
    """What the terms add up for a state, on one rank. The fields are (dofs, dim)."""

    internal: Floats
    external: Floats
    dirichlet: Floats
    """The Dirichlet increment: how far the constrained directions still have to move."""
    globals: Floats = field(default_factory=lambda: np.zeros(0))
    """The residual of the global unknowns, but for that of bonded faces. It is the same on all ranks."""
    prescribed: Floats = field(default_factory=lambda: np.zeros(0))
    """How far the global unknowns that are not free still have to move."""
    dead: Floats = field(default_factory=lambda: np.zeros(0))
    """The loads on the global unknowns, which `globals` includes."""
    bonds: list[Bond] = field(default_factory=list)
    energy: float = 0.0
    """The stored energy."""
    noise: float = 0.0
    """The square of an estimate of the round-off in `internal`."""
    mismatch: float = 0.0
    """The square of the forces by which the multipliers miss their law. It is the same on all ranks."""
    applied: dict[str, Floats] = field(default_factory=dict)
    """The total force on each loaded boundary."""


@dataclass(eq=False)
class Tangent:
    """The derivative of the internal less the external forces. Moduli are large, so they are made on demand."""

    shift: float = 0.0
    """The multiple of mu (G_T u, G_T v) to add."""
    solids: list[Callable[[], Moduli]] = field(default_factory=list)
    faces: list[FaceRows] = field(default_factory=list)
    couplings: list[Sparse] = field(default_factory=list)
    """Matrices on the surface dofs. Their symmetric part is factorised."""
    remainders: list[Sparse] = field(default_factory=list)
    """Matrices on the surface dofs that are left to the Krylov method."""
    links: list[Callable[[], Sparse | None]] = field(default_factory=list)
    """Each gives the entries that the couplings may soon have. They are asked for only when the pattern must grow."""


class Term:
    """Something that acts on the body. Under MPI every rank calls each method, for its own part."""

    has_energy = True
    """Whether `energy` is a usable merit function. If one term's is not, steps are judged by the residual."""
    settles_at = 0.0
    """If it is above 0, the term has a stage of its own that ends at this t, before the loads have grown."""

    def energy(self, state: State, start: State, end: State) -> float:
        """This rank's share of the potential energy of a state near the search line from `start` to `end`.

        A term with a lagged multiplier takes it from `end`. A load with no potential gives its work since `start`.
        """
        return 0.0

    def add_forces(self, state: State, forces: Forces) -> None:
        raise NotImplementedError

    def add_tangent(self, state: State, tangent: Tangent) -> None:
        """A term that does not depend on u adds nothing."""

    def conditions(self, state: State, glued: Mask | None) -> Conditions | None:
        """Those of a contact, whose tangent holds its forces fixed. On `glued` cells it counts as having friction."""
        return None

    def safe_step(self, state: State, increment: Increment) -> SafeStep | None:
        """The largest share of an increment that the term allows, the same on all ranks, or None for no limit."""
        return None

    def moved(self, state: State, start: State, increment: Increment, length: float) -> State:
        """A state some way along an increment from `start`, with the term's own sets brought along."""
        return state

    def unlagged(self, state: State) -> State:
        """The state with the sets that its displacement calls for, and with the multipliers that it lacks."""
        return state

    def revised(self, state: State) -> State:
        """A state that is near a solution, with the sets that change the equations. It is the same if they stand."""
        return state

    def history_at_rest(self) -> Mapping[str, Stored]:
        """The arrays that the term keeps in `State.history`."""
        return {}

    def commit(self, state: State) -> Arrays:
        """The term's history once the step to `state` has converged. With it, the forces on `state` stay the same."""
        return {}

    def slid(self, state: State) -> Arrays:
        """As `commit`, for a history that follows the way that the body takes through a jump."""
        return {}

    def step_error(self, before: State, after: State) -> float:
        """This rank's estimate of the error of integrating the history in one step, over the error allowed.

        `before` is the committed state that the step starts from, and `after` is converged but not yet committed.
        The stepper takes the error to grow as the square of the step, and repeats a step whose error is above 1.
        """
        return 0.0

    def loading(self, t: float) -> Floats:
        """What the term prescribes at t, in any shape and unit. It tells the predictor how the load goes on."""
        return np.zeros(0)

    def report(self, state: State, out_of_balance: Floats) -> Tables:
        """The term's results for a converged state, over the whole body. `out_of_balance` is `Residual.globals`."""
        return {}

    def touch(self, state: State) -> Touch | None:
        """If the term is a contact that is closed."""
        return None

    def warnings(self, state: State, scale: float) -> list[str]:
        """Warnings about a converged state, whose loads and reactions have the norm `scale`."""
        return []

    def scalars(self, state: State) -> Mapping[str, float]:
        """This rank's share of totals of the summary, such as `dissipated_energy`."""
        return {}

    def cell_fields(self, state: State) -> Arrays:
        """Name: a value for each cell of this rank, such as `dissipated_energy_density`."""
        return {}

    def surface_fields(self, state: State) -> tuple[Ints, Arrays] | None:
        """Faces of this rank's part, and by name their values (faces, nodes), at the nodes of `mesh.nodes.face_nodes`.

        Each name needs a `SurfaceField` in `fields.table`.
        """
        return None
