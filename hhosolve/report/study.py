"""The table and the picture of a study: one run for each value of a key of the deck."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from hhosolve.arrays import Floats
from hhosolve.report.plotting import encode, label_chart, plain, style
from hhosolve.results import atomic, folder, tables
from hhosolve.results.records import Summary
from hhosolve.results.tables import components
from hhosolve.results.text import brief, csv_line

Columns = dict[str, list[Any]]
"""Heading: a value for each run, None where there is none."""


def check_study_folder(directory: Path) -> None:
    """Refuse a folder that holds someone else's study.csv or study.png. Call it before the runs, to fail early."""
    folder.own_files(directory, (folder.STUDY_TABLE, folder.STUDY_PICTURE))


def write_study(
    directory: Path, path: str, values: Sequence[Any], summaries: Sequence[Summary], dim: int
) -> tuple[list[str], list[list[str]]]:
    """Write study.csv and study.png. Returns a header and rows of text for a terminal, without the minor reactions."""
    study = _Study(path, values, summaries, dim)
    check_study_folder(directory)
    folder.make_folder(directory)
    columns = study.columns(study.reactions() | study.scalars() | study.tables())
    table = csv_line([path, *columns]) + "".join(map(csv_line, zip(values, *columns.values(), strict=True)))
    with style():
        picture = encode(_figure(study), "png")
    with atomic.writing(directory):
        atomic.replace_file(directory / folder.STUDY_TABLE, table.encode())
        atomic.replace_file(directory / folder.STUDY_PICTURE, picture)
    shown = study.columns(study.main_reactions() | study.main_forces() | study.scalars())
    return [path, *shown], [list(map(brief, row)) for row in zip(values, *shown.values(), strict=True)]


@dataclass(frozen=True)
class _Study:
    path: str
    values: Sequence[Any]
    summaries: Sequence[Summary]
    dim: int

    def columns(self, reactions: Columns) -> Columns:
        columns = {key: self.each(key) for key in ("status", "load", "cells", "unknowns")}
        columns |= {"iterations": self.each("newton_iterations"), "seconds": self.seconds()}
        for name, errors in self.errors().items():
            columns[f"error_{name}"] = errors
            if any(rate is not None for rate in self.rates(errors)):
                columns[f"rate_{name}"] = self.rates(errors)
        return columns | reactions

    def each(self, key: str) -> list[Any]:
        return [summary.get(key) for summary in self.summaries]

    def seconds(self) -> list[float | None]:
        return [(seconds or {}).get("total") for seconds in self.each("seconds")]

    def errors(self) -> Columns:
        return _columns([errors or {} for errors in self.each("errors")])

    def reactions(self) -> Columns:
        runs: list[dict[str, float]] = [{} for _ in self.summaries]
        for run, reactions in zip(runs, self.each("reactions"), strict=True):
            for name, force in (reactions or {}).items():
                run |= components("reaction", name, force)
        return _columns(runs)

    def main_reactions(self) -> Columns:
        return _main(self.reactions())

    def scalars(self) -> Columns:
        return _columns([{key: run[key] for key in tables.SCALARS if key in run} for run in self.summaries])

    def tables(self) -> Columns:
        return _columns([tables.columns(tables.of_summary(summary)) for summary in self.summaries])

    def main_forces(self) -> Columns:
        """Of the rigid bodies, or of the contacts if there is no rigid body."""
        group = "rigid_bodies" if any(self.each("rigid_bodies")) else "contacts"
        return _main(self.entries(group, "force"))

    def entries(self, group: str, key: str) -> Columns:
        """The columns of one key of a table."""
        runs = [tables.of_summary(summary).get(group, {}) for summary in self.summaries]
        kept = [{name: {key: values[key]} for name, values in run.items() if key in values} for run in runs]
        return _columns([tables.columns({group: run}) for run in kept])

    def cell_sizes(self) -> list[float]:
        """h = (volume / cells)^(1 / dim)"""
        return ((_numbers(self.each("volume")) / _numbers(self.each("cells"))) ** (1 / self.dim)).tolist()

    def rates(self, errors: Sequence[float | None]) -> list[float | None]:
        """log(e1 / e0) / log(h1 / h0) from each run to the next, if both converged and their cell counts differ."""
        usable = np.where(np.array(self.each("status")) == "converged", _numbers(errors), np.nan)
        runs = zip(usable, self.cell_sizes(), self.each("cells"), strict=True)
        return [None] + [
            math.log(e1 / e0) / math.log(h1 / h0) if e0 > 0 and e1 > 0 and n0 != n1 and abs(h1 - h0) > 0 else None
            for (e0, h0, n0), (e1, h1, n1) in pairwise(runs)
        ]


def _columns(runs: Sequence[dict[str, Any]]) -> Columns:
    return {key: [run.get(key) for run in runs] for some_run in runs for key in some_run}


def _main(forces: Columns) -> Columns:
    """Those above 1 % of the largest."""
    peaks = {name: np.nan_to_num(np.abs(_numbers(column))).max() for name, column in forces.items()}
    return {name: forces[name] for name, peak in peaks.items() if peak > 0.01 * max(peaks.values())}


def _numbers(column: Sequence[Any]) -> Floats:
    return np.array(column, dtype=np.float64)


def _figure(study: _Study) -> Figure:
    errors = {name: column for name, column in study.errors().items() if (_numbers(column) > 0).any()}
    reactions = {name.removeprefix("reaction_"): column for name, column in study.main_reactions().items()}
    panels = {
        "error": errors,
        "reaction": reactions,
        "force": study.main_forces(),
        "contact pressure": study.entries("contacts", "max_pressure"),
        "cavity pressure": study.entries("cavities", "pressure"),
        **{name.replace("_", " "): {"": column} for name, column in study.scalars().items()},
        "Newton iterations": {"": study.each("newton_iterations")},
        "seconds": {"": study.seconds()},
    }
    panels = {quantity: columns for quantity, columns in panels.items() if columns}
    rows = math.ceil(len(panels) / 3)
    figure = Figure(figsize=(11, 3.8 * rows))
    for number, (quantity, columns) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, math.ceil(len(panels) / rows), number)
        if quantity == "error" and len(set(study.each("cells"))) == len(study.values) > 1:
            _plot_convergence(axes, study, columns)
        else:
            _plot_against_values(axes, study, columns, quantity)
    return figure


def _plot_convergence(axes: Axes, study: _Study, errors: Columns) -> None:
    sizes = study.cell_sizes()
    for name, column in errors.items():
        rates = [rate for rate in study.rates(column) if rate is not None]
        label = f"{name}, last rate {rates[-1]:.2f}" if rates else name
        axes.loglog(sizes, _numbers(column), marker="o", label=label)
    _tick_at(axes, [h for h in sizes if h > 0], [f"{h:.3g}" for h in sizes if h > 0])
    label_chart(axes, f"h = (volume / cells)^(1/{study.dim})", "error")


def _plot_against_values(axes: Axes, study: _Study, columns: Columns, quantity: str) -> None:
    """Numbers lie on a scale, logarithmic if they span a wide range; other values stand side by side."""
    try:
        x = _numbers([float(value) for value in study.values])
        line = "-"
    except (TypeError, ValueError):
        x = np.arange(len(study.values), dtype=np.float64)
        line = "none"
    if x.min() > 0 and x.max() >= 4 * x.min():
        axes.set_xscale("log")
    order = np.argsort(x)
    short = np.array(study.each("status")) != "converged"
    for name, column in columns.items():
        axes.plot(x[order], _numbers(column)[order], marker="o", markersize=5, linestyle=line, label=plain(name))
    if short.any():
        y = np.concatenate([_numbers(column)[short] for column in columns.values()])
        axes.plot(np.tile(x[short], len(columns)), y, "kx", markersize=9, label="short of the full load")
    if quantity == "error":
        axes.set_yscale("log")
    elif quantity in ("Newton iterations", "seconds"):
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if len(x) <= 10 or line == "none":
        _tick_at(axes, x.tolist(), [plain(brief(value)) for value in study.values])
    label_chart(axes, plain(study.path), quantity)


def _tick_at(axes: Axes, positions: list[float], labels: list[str]) -> None:
    axes.set_xticks(positions, labels)
    axes.xaxis.set_minor_formatter(NullFormatter())
