"""What the record of a load builds its term on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from hhosolve.mechanics.contact.interface import Interface
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.surface.watertight import WatertightSurface


@dataclass(frozen=True, eq=False)
class Target:
    """The discrete body that the loads act on."""

    solid: Solid
    watertight: WatertightSurface | None
    """The faces of all pressures. There is none in plane stress, or with a method other than tHHO."""
    stiffness: float
    """The order of the body's, as a force per length."""
    end: float
    """The last value of t."""
    contacts: Sequence[Interface] = ()
    """Empty for a load with global unknowns, whose term is built before them."""
