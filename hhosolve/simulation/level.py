"""Where a run stands among the meshes of `accuracy`, and how a restart finds its way back there."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhosolve.arrays import Floats
from hhosolve.deck import Case, Deck
from hhosolve.mesh import Mesh
from hhosolve.model.meshing import with_names
from hhosolve.results import Result

_KEY = "level"
_COLUMNS = ("cells", "unknowns", "method", "newton_iterations", "estimated_error", "energy", "reactions", "probes")
_SPARE_ITERATIONS = 100
_EFFORT = 8


class TooHard(Exception):
    """A refined level takes so many more iterations than the coarser ones that it is given up."""


@dataclass(frozen=True, eq=False)
class Level:
    case: Case[Deck]
    """With the degree of this level."""
    mesh: Mesh
    coarser: tuple[dict[str, Any], ...] = ()
    """The `row` of each level before it."""
    first_mesh: str = ""
    """The digest of the deck's own mesh, if this level is a refined one."""

    def refined(self, summary: Mapping[str, Any], mesh: Mesh, k: int) -> Level:
        """The level after this one, whose result is the `summary`."""
        return Level(
            _with_degree(self.case, k), mesh, (*self.coarser, row(summary)), self.first_mesh or self.mesh.digest
        )

    def check_effort(self, iterations: int, t: float) -> None:
        if iterations > _SPARE_ITERATIONS + _EFFORT * max(row["newton_iterations"] for row in self.coarser):
            raise TooHard(
                f"was given up at t = {t:.3g}, after {iterations} iterations. A corner may be folding, which needs "
                "contact or a fillet"
            )

    def with_deck(self, deck: Deck) -> Level:
        return replace(self, case=replace(self.case, deck=deck))

    def summary(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """The keys that it adds to its `own` summary."""
        table = {"levels": [*self.coarser, row(own)]} if self.coarser or self.case.deck.accuracy else {}
        return {"refinements": len(self.coarser), **table}

    def pack(self) -> dict[str, NDArray[Any]]:
        """What a restart needs besides the stored mesh."""
        if not self.coarser:
            return {}
        data = {"k": self.case.deck.method.k, "coarser": self.coarser, "first_mesh": self.first_mesh}
        return {_KEY: np.frombuffer(json.dumps(data).encode(), dtype=np.uint8)}

    def resumed(self, earlier: Result) -> Level:
        """The level that a result stands on, if it was refined from this one, and otherwise this one."""
        packed = earlier.checkpoint().restart.get(_KEY) if len(earlier.times) else None
        if packed is None or (data := json.loads(packed.tobytes()))["first_mesh"] != self.mesh.digest:
            return self
        stored = earlier.mesh
        deck = self.case.deck
        parts = ("points", "cells", "midpoints", "boundaries", "regions")
        mesh = replace(self.mesh, **{part: getattr(stored, part) for part in parts})
        added = {
            key: {name: selection for name, selection in getattr(deck, key).items() if name not in getattr(stored, key)}
            for key in ("boundaries", "regions")
        }
        mesh = replace(with_names(mesh, deck.model_copy(update=added)), notes=self.mesh.notes)
        k = deck.method.k if "k" in deck.method.model_fields_set else data["k"]
        return Level(_with_degree(self.case, k), mesh, tuple(data["coarser"]), data["first_mesh"])


class Solved(NamedTuple):
    level: Level
    summary: dict[str, Any]
    indicators: Floats
    """(cells,), on rank 0: where the error has been"""

    @property
    def error(self) -> float:
        return float(self.summary["estimated_error"])


def row(summary: Mapping[str, Any]) -> dict[str, Any]:
    """What is kept of a level's summary."""
    forces = {name: body["force"] for name, body in summary.get("rigid_bodies", {}).items()}
    return {key: summary.get(key) for key in _COLUMNS} | {"forces": forces}


def _with_degree(case: Case[Deck], k: int) -> Case[Deck]:
    if k == case.deck.method.k:
        return case
    return replace(case, deck=case.deck.model_copy(update={"method": case.deck.method.model_copy(update={"k": k})}))
