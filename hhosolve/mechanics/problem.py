"""A problem as plain records on the whole mesh, before any operator is built."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.hho import Method, Model
from hhosolve.materials import Law
from hhosolve.mesh import Mesh
from hhosolve.mesh.overlay import Overlay
from hhosolve.obstacles import Surface

if TYPE_CHECKING:
    from hhosolve.mechanics.loads.target import Target
    from hhosolve.mechanics.terms import Term

Load = Callable[[Floats, float], Floats]
"""From reference points (..., dim) and t to values (..., components)."""
_ROUND = 0.03
"""The most by which the radii of a round face's corners differ, over its size."""


class Material(NamedTuple):
    law: Law
    cells: Ints


class Support(NamedTuple):
    """directions @ u = values on some faces."""

    name: str
    """Empty for the axis of a ring, which no deck names and which has no reaction."""
    faces: Ints
    directions: Floats
    """(held, dim): orthonormal rows"""
    values: Load
    about: Floats
    """The point for the reaction's moment."""
    symmetry: bool = False
    body: str | None = None
    """The rigid body whose motion is added to the values."""


@dataclass(frozen=True, eq=False)
class SurfaceLoad(ABC):
    """A load on some faces. Each kind is a subclass, which stands beside its term in `mechanics.loads`."""

    name: str
    faces: Ints
    values: Load

    is_pressure: ClassVar[bool] = False
    """Whether it has one value, and pushes along the deformed normal. Otherwise its values are a vector."""
    prescribes_force: ClassVar[bool] = True
    """Whether its values are forces, which the body may be unable to bear."""
    global_unknowns: ClassVar[int] = 0
    """How many its term claims of the `GlobalDofs`."""

    @abstractmethod
    def term(self, target: Target) -> Term:
        """This rank's term of the equilibrium."""


class Body(NamedTuple):
    """A rigid body. Its freedoms are its translations and then its rotations."""

    name: str
    about: Floats
    free: Mask
    motion: Load
    """Of the freedoms that are not free."""
    loads: Load
    bonded: Ints
    """The faces that follow it."""
    surface: Surface | None


class ContactPair(NamedTuple):
    name: str
    faces: Ints
    body: str | None
    """The rigid body that they touch, or None if they touch the faces `others`."""
    others: Ints
    friction: float

    @property
    def all_faces(self) -> Ints:
        return np.union1d(self.faces, self.others)


class TiedPair(NamedTuple):
    faces: Ints
    """The side that follows the other."""
    others: Ints
    pieces: Overlay


class Loose(NamedTuple):
    """A body, or several joined ones, that the supports leave free to move."""

    faces: Ints
    centre: Floats
    motions: Floats
    """(motions, modes): the free ones, each as a translation and a rotation about the centre"""
    removed: bool
    """Whether they are to be removed. Otherwise contact must hold the body."""


class Probe(NamedTuple):
    cells: Ints
    points: Floats
    """(cells, dim): its reference coordinates in each cell that holds it"""


class Exact(NamedTuple):
    displacement: Callable[[Floats], Floats]
    gradient: Callable[[Floats], Floats]
    """From points (..., dim) to (..., dim, dim)."""


@dataclass(frozen=True, eq=False)
class Problem:
    mesh: Mesh
    method: Method
    beta0: float | None
    """None lets the stress choose it, cell by cell."""
    materials: Sequence[Material]
    supports: Sequence[Support]
    surface_loads: Sequence[SurfaceLoad] = ()
    body_force: Load | None = None
    initial: Load | None = None
    probes: Mapping[str, Probe] = field(default_factory=dict)
    exact: Exact | None = None
    warnings: Sequence[str] = ()
    """Reasons to doubt the result that were found while the problem was built."""
    model: Model = field(default_factory=Model)
    bodies: Sequence[Body] = ()
    contacts: Sequence[ContactPair] = ()
    ties: Sequence[TiedPair] = ()
    loose: Sequence[Loose] = ()
    end: float = 1.0
    """The last value of t."""
    first_event: float = np.inf
    """The least of the first saved t and the materials' relaxation times."""

    @property
    def fit_end(self) -> float:
        """An initial overlap is removed by this t, which is so small that no load has grown and nothing has relaxed."""
        return min(1e-6 * self.end, 1e-4 * self.first_event)

    @property
    def is_driven(self) -> bool:
        """Whether any support or rigid body is given a motion."""
        mesh = self.mesh
        times = np.linspace(0, self.end, 8)
        motions = [(held.values, mesh.points[mesh.faces[held.faces, 0]]) for held in self.supports]
        motions += [(body.motion, body.about) for body in self.bodies]
        return any(np.any(motion(X, t)) for motion, X in motions for t in times)

    @property
    def watertight_faces(self) -> Ints:
        """The faces whose pressure acts on the watertight surface. That needs tHHO, and has no thinning in it."""
        is_watertight = self.method.has_vertex_unknowns and not self.model.plane_stress
        return _union([load.faces for load in self.surface_loads if is_watertight and load.is_pressure])

    @property
    def surface_faces(self) -> Ints:
        """All faces that a term on the surface dofs acts on."""
        pairs = [side for sides in self.joined for side in sides] + [pair.faces for pair in self.contacts]
        return _union(
            [self.watertight_faces, *pairs, *(body.bonded for body in self.bodies), *(l.faces for l in self.loose)]
        )

    @property
    def joined(self) -> list[tuple[Ints, Ints]]:
        """The two sides of each tie, and of each contact between deformable surfaces."""
        touching = [(pair.faces, pair.others) for pair in self.contacts if pair.body is None]
        return touching + [(pair.faces, pair.others) for pair in self.ties]

    @cached_property
    def is_supported(self) -> Mask:
        """(faces,)"""
        return np.isin(np.arange(len(self.mesh.faces)), _union([support.faces for support in self.supports]))

    @cached_property
    def rolling_cells(self) -> Mask:
        """(cells,): those at the surface of a loose body that is bounded by circles or spheres about one centre.

        To turn such a body changes nothing but its mesh.
        """
        mesh = self.mesh
        rolling = np.zeros(len(self.mesh.cells), dtype=bool)
        for body in self.loose:
            corners = mesh.points[mesh.faces[body.faces]]
            centre = np.average(corners.mean(axis=1), axis=0, weights=mesh.face_areas[body.faces])
            spread = np.ptp(np.linalg.norm(corners - centre, axis=2), axis=1)
            rolling[mesh.face_cells[body.faces, 0]] = (spread < _ROUND * np.ptp(corners, axis=1).max(axis=1)).all()
        return rolling

    def by_cell(self, constant: Callable[[Law], float]) -> Floats:
        """(cells,): a constant of each cell's law."""
        values = np.empty(len(self.mesh.cells))
        for material in self.materials:
            values[material.cells] = constant(material.law)
        return values

    @property
    def penalty_modulus(self) -> Floats:
        """(cells,): a penalty times a cell's size. It adds under 1e-4 of a cell's compliance, or 3 % if confined."""
        return self.by_cell(lambda law: 1e4 * law.shear_modulus + 30 * law.bulk_modulus)

    @cached_property
    def volume(self) -> float:
        """The undeformed volume: that of the whole ring, or of the slice with its thickness."""
        return float(self.model.measures(self.mesh, self.mesh.cells).sum())

    @property
    def contrast(self) -> float:
        """The largest modulus over the smallest shear modulus."""
        laws = [material.law for material in self.materials]
        return max(law.bulk_modulus + law.shear_modulus for law in laws) / min(law.shear_modulus for law in laws)


def _union(faces: Sequence[Ints]) -> Ints:
    return np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *faces]))
