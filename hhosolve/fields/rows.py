"""The kinds of row in the table of fields."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.fields.values import CellMeans, NodalValues


class Colour(NamedTuple):
    """Of the fields that a run wrote, the one with the lowest rank colours the shape in its report."""

    rank: int
    label: str


class Peak(NamedTuple):
    """Each step finds the field's largest value, for the summary, the history and the report."""

    key: str
    """In the table `peaks`."""
    label: str


@dataclass(frozen=True)
class Field:
    name: str


@dataclass(frozen=True)
class MeshField(Field):
    """It moves or divides the mesh, and is written whether or not `output.fields` lists it."""


@dataclass(frozen=True)
class CellField(Field):
    formula: Callable[[CellMeans], Floats] | None = None
    """Gives (cells,) or (cells, 3, 3). Without one, the values come from `Term.cell_fields` or the error estimate."""
    colour: Colour | None = None


@dataclass(frozen=True)
class NodalField(Field):
    formula: Callable[[NodalValues], Floats]
    """Gives (nodes,) or (nodes, 3, 3)."""
    colour: Colour | None = None
    peak: Peak | None = None
    """For a scalar only."""


@dataclass(frozen=True)
class SurfaceField(Field):
    """Its values come from `Term.surface_fields`, and are always written."""

    merge: np.ufunc = np.maximum
    """Combines the values of several terms on one face."""
    absent: float = 0.0
    """The value where no term gives one."""
