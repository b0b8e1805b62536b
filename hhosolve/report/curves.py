"""Which curves of a history are worth showing. Most components are zero but for round-off or a mesh's asymmetry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.results.records import HistoryRow, Vectors
from hhosolve.results.tables import axis_names

_MOST_CURVES = 10


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    """Of the boundary, the probe, the rigid body, the contact or the cavity."""
    quantity: str
    x: Floats
    y: Floats

    @property
    def turns_back(self) -> bool:
        """Whether x rises and falls, each by more than 1 % of its range."""
        steps = np.nan_to_num(np.diff(self.x, prepend=0))
        return bool(min(steps.clip(min=0).sum(), -steps.clip(max=0).sum()) > 0.01 * _peak(self.x))


def series(history: Sequence[HistoryRow], group: str) -> dict[str, Floats]:
    """Name: (steps, components), for one of a row's groups of vectors. NaN where a step lacks the name."""
    return _stacked([getattr(row, group) for row in history])


def table_series(history: Sequence[HistoryRow], group: str, key: str) -> dict[str, Floats]:
    """The same for one key of a table. A number counts as a vector of one."""
    tables = [row.tables.get(group, {}) for row in history]
    return _stacked([{name: np.atleast_1d(row[key]) for name, row in table.items() if key in row} for table in tables])


def force_displacement(history: Sequence[HistoryRow]) -> list[Curve]:
    """Force against mean displacement, along each axis on which a support or a load does work.

    Each is measured in the direction of the motion, so that a compression is drawn like a tension.
    """
    moved = series(history, "displacements")
    held, loaded = (_working(history, kind, series(history, f"{kind}s"), moved) for kind in ("reaction", "load"))
    return _strongest(held + loaded, _round_off(history))


def travel(history: Sequence[HistoryRow], load: str, motion: str) -> list[Curve]:
    """The same for the rigid bodies: `force` against `displacement`, or `moment` against `rotation`."""
    loads, motions = (table_series(history, "rigid_bodies", key) for key in (load, motion))
    return _strongest(_working(history, load, loads, motions), _round_off(history))


def inflation(history: Sequence[HistoryRow]) -> list[Curve]:
    pressures, volumes = (table_series(history, "cavities", key) for key in ("pressure", "volume_change"))
    return [Curve(name, "pressure", volumes[name][:, 0], p[:, 0]) for name, p in pressures.items() if name in volumes]


def table_against_t(history: Sequence[HistoryRow], group: str, key: str) -> list[Curve]:
    values = table_series(history, group, key)
    scalar = key.replace("_", " ") if key != "moment" and all(v.shape[1] == 1 for v in values.values()) else ""
    return _strongest(_against_t(history, values, scalar), 0.0)


def energies(history: Sequence[HistoryRow]) -> list[Curve]:
    t, stored = np.array([(row.t, row.energy) for row in history]).T
    dissipated = np.array([row.scalars.get("dissipated_energy", np.nan) for row in history])
    return [Curve("energy", "stored", t, stored), Curve("energy", "dissipated", t, dissipated)]


def reactions(history: Sequence[HistoryRow], size: float) -> list[Curve]:
    return _strongest(_against_t(history, series(history, "reactions")), _round_off(history) / size)


def moments(history: Sequence[HistoryRow], size: float) -> list[Curve]:
    """The moments that amount to more than a reaction a little off centre."""
    forces = {name: _peak(force) for name, force in series(history, "reactions").items()}
    of_note = {name: m for name, m in series(history, "moments").items() if _peak(m) > 0.1 * size * forces.get(name, 0)}
    return _strongest(_against_t(history, of_note), _round_off(history))


def probes(history: Sequence[HistoryRow], size: float) -> list[Curve]:
    return _strongest(_against_t(history, series(history, "probes")), 1e-12 * size)


def _stacked(vectors: Sequence[Vectors]) -> dict[str, Floats]:
    gaps = {name: np.full(len(vector), np.nan) for step in vectors for name, vector in step.items()}
    return {name: np.array([step.get(name, gap) for step in vectors]) for name, gap in gaps.items()}


def _working(history: Sequence[HistoryRow], kind: str, forces: Vectors, moved: Vectors) -> list[tuple[float, Curve]]:
    """A curve for each component of the forces that do work, with that work as its weight."""
    weighted = []
    word = "about" if kind == "moment" else "along"
    for name, force in forces.items():
        if name not in moved or _peak((force * moved[name]).sum(axis=1)) <= _round_off(history):
            continue
        for axis, u, f in zip(axis_names(force.shape[1]), moved[name].T, force.T, strict=True):
            sign = -1 if _peak(np.minimum(u, 0)) > _peak(np.maximum(u, 0)) else 1
            quantity = f"{kind} {word} {'-' if sign < 0 else ''}{axis}"
            weighted.append((_peak(f * u), Curve(name, quantity, sign * u, sign * f)))
    return weighted


def _against_t(history: Sequence[HistoryRow], vectors: Vectors, quantity: str = "") -> list[tuple[float, Curve]]:
    t = np.array([row.t for row in history])
    return [
        (_peak(component), Curve(name, quantity or axis, t, component))
        for name, vector in vectors.items()
        for axis, component in zip(axis_names(vector.shape[1]), vector.T, strict=True)
    ]


def _strongest(weighted: list[tuple[float, Curve]], floor: float) -> list[Curve]:
    """The few curves that weigh more than the floor and more than 1 % of the heaviest, in their given order."""
    ranked = sorted(weighted, key=lambda pair: -pair[0])[:_MOST_CURVES]
    kept = [curve for weight, curve in ranked if weight > max(floor, 0.01 * ranked[0][0])]
    return [curve for _, curve in weighted if curve in kept]


def _round_off(history: Sequence[HistoryRow]) -> float:
    """Work, or a moment, too small to tell from the solver's tolerance."""
    return 1e-6 * _peak(np.array([row.energy for row in history]))


def _peak(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
