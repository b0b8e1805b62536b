"""What a run hands to the writer, and what it gets back on a restart."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhosolve.arrays import Floats, Ints
from hhosolve.fields.table import AT_NODES, IN_CELLS
from hhosolve.mesh.nodes import SplitNodes, split_nodes
from hhosolve.mesh.record import Mesh
from hhosolve.results.bodies import BodyDrawing
from hhosolve.results.tables import Tables

CELL_FIELDS = tuple(name for name, row in IN_CELLS.items() if row.formula)
"""The cell fields of every run."""

NODAL_FIELDS = tuple(AT_NODES)

OPTIONAL_FIELDS = (*IN_CELLS, *AT_NODES)
"""Those among which a deck chooses."""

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
    fields: Sequence[str] = OPTIONAL_FIELDS
    """Which of the `OPTIONAL_FIELDS` to write. Any other field is always written."""
    end: float = math.inf
    """The last load parameter. A restart may raise it, but not put it before a saved step."""
    model: str = "plane_strain"
    """What a 2D mesh stands for: `plane_strain`, `plane_stress` or `axisymmetric`. A 3D mesh is stored as `3d`."""
    thickness: float = 1.0
    rigid_bodies: Sequence[BodyDrawing] = ()

    @property
    def stored_model(self) -> str:
        return self.model if self.mesh.dim == 2 else "3d"

    @cached_property
    def split(self) -> SplitNodes:
        """Where the nodal fields are given."""
        return split_nodes(self.mesh, np.asarray(self.region))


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
    tables: Tables = field(default_factory=dict)
    """The summary's `rigid_bodies`, `contacts`, `cavities` and `peaks`, as far as the run has them."""
    scalars: Mapping[str, float] = field(default_factory=dict)
    """Likewise its `dissipated_energy` and `estimated_error`."""


VECTOR_GROUPS = ("reactions", "moments", "displacements", "loads", "probes")
"""The attributes of a `HistoryRow` that map names to vectors."""


class SurfaceFields(NamedTuple):
    faces: Ints
    """Indices into `Mesh.faces`."""
    fields: Mapping[str, Floats]
    """(faces, 3 or 6): at each face's own nodes, in the order of `mesh.nodes.face_nodes`."""


class Snapshot(NamedTuple):
    """One saved step."""

    t: float
    displacement: Floats
    """(vertices + edges, dim): at the vertices, then at the midpoints of `Mesh.edges`."""
    cell_fields: Mapping[str, Floats]
    """A tensor is (cells, 3, 3), and a scalar is (cells,)."""
    restart: Mapping[str, NDArray[Any]]
    """Whatever the solver needs to go on from here."""
    nodal_fields: Mapping[str, Floats] = {}
    """Like the cell fields, at the nodes of `RunHeader.split`."""
    surface: SurfaceFields | None = None
    motions: Mapping[str, Mapping[str, Any]] = {}
    """The step's table `rigid_bodies`, whose `displacement` and `rotation` move the drawings."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The last saved step of an earlier run, with the history and the summary as they stood then."""

    t: float
    restart: Mapping[str, NDArray[Any]]
    history: tuple[HistoryRow, ...]
    summary: Summary
