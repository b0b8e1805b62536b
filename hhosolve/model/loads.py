"""A deck's loads on boundaries as records, each of which builds its own term."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.deck import Deck
from hhosolve.deck.loads import BoundaryCondition
from hhosolve.errors import InputError
from hhosolve.geometry.simplices import area_vectors
from hhosolve.hho import Model
from hhosolve.mechanics.loads.cavity import PressureLoad, VolumeLoad
from hhosolve.mechanics.loads.direct import TractionLoad
from hhosolve.mechanics.loads.fluid import FluidLoad
from hhosolve.mechanics.loads.supports import held_directions
from hhosolve.mechanics.problem import Support, SurfaceLoad
from hhosolve.mesh import Mesh
from hhosolve.model.fields import Field, finite, sample_points, sample_times, with_length


@dataclass(frozen=True, eq=False)
class _Given:
    """A condition of the deck, with the faces that it acts on."""

    deck: Deck
    mesh: Mesh
    model: Model
    condition: BoundaryCondition
    name: str
    faces: Ints

    def scalar(self) -> Field:
        """The value of the condition's key."""
        return self._field([getattr(self.condition, self.condition.kind)])

    def vector(self) -> Field:
        """The value of the condition's key."""
        return self._field(with_length(getattr(self.condition, self.condition.kind), self.mesh.dim))

    def check_outside(self) -> None:
        if (self.mesh.face_cells[self.faces, 1] >= 0).any():
            raise InputError(f"'{self.name}' has faces inside the body, where a pressure has no side to push on")

    def check_watertight(self, key: str) -> None:
        if self.deck.method.name != "tHHO":
            raise InputError(f"{key} needs the watertight surface that only tHHO gives; remove method.name")
        if self.model.plane_stress:
            raise InputError(
                f"{key} needs a cavity that holds a fluid, and a sheet in plane stress is open on both sides"
            )

    def _field(self, values: Sequence[float | str]) -> Field:
        points = sample_points(self.mesh, self.mesh.faces[self.faces])
        return finite(Field.of(self.deck, values), self.deck, points)


def _traction(given: _Given) -> SurfaceLoad:
    return TractionLoad(given.name, given.faces, given.vector())


def _force(given: _Given) -> SurfaceLoad:
    area = given.model.measures(given.mesh, given.mesh.faces[given.faces]).sum()
    return TractionLoad(given.name, given.faces, given.vector().scaled(1 / area))


def _pressure(given: _Given) -> SurfaceLoad:
    given.check_outside()
    enters = given.condition.enters
    if enters is None:
        return PressureLoad(given.name, given.faces, given.scalar())
    given.check_watertight("enters")
    return FluidLoad(given.name, given.faces, given.scalar(), np.array(with_length(enters, given.mesh.dim)))


def _volume_change(given: _Given) -> SurfaceLoad:
    given.check_outside()
    given.check_watertight("volume_change")
    return VolumeLoad(given.name, given.faces, given.scalar())


BUILDERS: Mapping[str, Callable[[_Given], SurfaceLoad]] = {
    "traction": _traction,
    "force": _force,
    "pressure": _pressure,
    "volume_change": _volume_change,
}
"""For each of the deck's `LOAD_KINDS`."""


def build_load(
    deck: Deck, mesh: Mesh, model: Model, condition: BoundaryCondition, boundaries: Mapping[str, Ints]
) -> SurfaceLoad:
    if condition.kind not in BUILDERS:
        raise NotImplementedError(f"no load is built for the key {condition.kind}; add it to {__name__}.BUILDERS")
    faces = np.unique(np.concatenate(list(boundaries.values())))
    return BUILDERS[condition.kind](_Given(deck, mesh, model, condition, "+".join(boundaries), faces))


def beside_supports(deck: Deck, mesh: Mesh, load: SurfaceLoad, supports: Sequence[Support]) -> SurfaceLoad:
    """A load may share a face with a support if it has a part in a direction that is left free.

    A fluid that enters does not reach the other faces that are held.
    """
    is_fluid = isinstance(load, FluidLoad)
    supported, held, _ = held_directions(supports, mesh.dim)
    shared, _, among = np.intersect1d(load.faces, supported, assume_unique=True, return_indices=True)
    X = sample_points(mesh, mesh.faces[shared])
    traction = np.concatenate([load.values(X, t) for t in sample_times(deck, X)], axis=1)
    if is_fluid:
        traction = np.ones_like(traction)
    if load.is_pressure:
        traction = traction * area_vectors(mesh.points[mesh.faces[shared]])[:, None]
    whole = np.abs(traction).max(axis=(1, 2))
    free = np.abs(traction - traction @ held[among]).max(axis=(1, 2))
    lost = shared[free < 1e-6 * whole]
    if is_fluid and len(lost) < len(load.faces):
        return _without(load, lost)
    if len(lost):
        names = ", ".join(f"'{support.name}'" for support in supports if np.isin(support.faces, lost).any())
        raise InputError(
            f"conflicting conditions: on {len(lost)} faces of '{load.name}' the load acts only in directions that "
            f"{names} holds, so it would do nothing; select faces that do not overlap"
        )
    return load


def untied(load: SurfaceLoad, tied: Ints) -> SurfaceLoad:
    """A fluid that enters does not seep into a tie."""
    if isinstance(load, FluidLoad) and not np.isin(load.faces, tied).all():
        return _without(load, tied)
    return load


def _without(load: SurfaceLoad, faces: Ints) -> SurfaceLoad:
    return replace(load, faces=np.setdiff1d(load.faces, faces))
