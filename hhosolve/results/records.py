"""What a run hands to the writer, and what it gets back on a restart."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.record import Mesh

CELL_FIELDS = ("cauchy_stress", "von_mises", "pressure", "J", "energy_density")

Summary = Mapping[str, Any]
"""The content of summary.json. It may hold NumPy values; one that is not finite is written as null."""

Vectors = Mapping[str, Floats]


@dataclass(frozen=True)
class DeckText:
    resolved: str
    """With overrides and defaults filled in."""
    typed: str
    title: str = ""


@dataclass(frozen=True, eq=False)
class RunHeader:
    """What stays the same through a run."""

    mesh: Mesh
    deck: DeckText
    must_match: Mapping[str, str]
    """What a restart may not change besides the mesh, such as {"method": "tHHO, k = 1"}. Messages quote it."""
    region: Ints
    """(cells,): indices into `region_names`."""
    region_names: Sequence[str]
    fields: Sequence[str] = CELL_FIELDS
    """The cell fields to write. The displacement and the region are always written."""
    end: float = math.inf
    """The last load parameter. A restart may raise it, but not put it before a saved step."""


@dataclass(frozen=True, eq=False)
class HistoryRow:
    """One converged step. The vectors are by boundary or by probe."""

    t: float
    iterations: int
    residuals: Sequence[float]
    """The relative residual after each Newton iteration."""
    energy: float
    min_J: float
    max_J: float
    negative_pivots: int | None = None
    reactions: Vectors = field(default_factory=dict)
    moments: Vectors = field(default_factory=dict)
    """One component in 2D, three in 3D."""
    displacements: Vectors = field(default_factory=dict)
    """The mean over each supported or loaded boundary."""
    loads: Vectors = field(default_factory=dict)
    """The total force applied to each loaded boundary."""
    probes: Vectors = field(default_factory=dict)


VECTOR_GROUPS = ("reactions", "moments", "displacements", "loads", "probes")
"""The attributes of a `HistoryRow` that map names to vectors."""


class Snapshot(NamedTuple):
    """One saved step."""

    t: float
    displacement: Floats
    """(vertices + edges, dim): at the vertices, then at the midpoints of `Mesh.edges`."""
    cell_fields: Mapping[str, Floats]
    """At least the header's `fields`: `cauchy_stress` is (cells, 3, 3), the others are (cells,)."""
    restart: Mapping[str, NDArray[Any]]
    """Whatever the solver needs to go on from here."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The last saved step of an earlier run, with the history and the summary as they stood then."""

    t: float
    restart: Mapping[str, NDArray[Any]]
    history: tuple[HistoryRow, ...]
    summary: Summary
