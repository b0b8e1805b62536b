"""One HTML page of a result, which needs no network and runs no script."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from hhosolve import __version__
from hhosolve.arrays import Floats
from hhosolve.errors import InputError
from hhosolve.fields.table import COLOURS
from hhosolve.mesh.nodes import cell_nodes
from hhosolve.report import charts, curves
from hhosolve.report import tables as report_tables
from hhosolve.report.markup import chart, escape, image, pairs, paragraph, table
from hhosolve.report.plotting import style
from hhosolve.report.shapes import Shape, shape_figure
from hhosolve.results import atomic, folder
from hhosolve.results.quadratic import quadratic_cells
from hhosolve.results.reader import Result
from hhosolve.results.tables import axis_names
from hhosolve.results.text import brief, without_round_off

_STATUS = {
    "converged": "The run reached its full load, t = {}.",
    "stopped": "The run stopped short at t = {}.",
    "interrupted": "The run was interrupted at t = {}, or is still going. --restart goes on from the last saved step.",
}
_FACTS = {
    "cells": "Cells",
    "unknowns": "Unknowns",
    "steps": "Steps",
    "newton_iterations": "Newton iterations",
    "factorizations": "Factorisations",
    "volume": "Volume at rest",
    "energy": "Energy",
    "dissipated_energy": "Dissipated energy",
    "refinements": "Refinements of the mesh",
    "min_J": "Least J",
    "max_J": "Greatest J",
    "negative_pivots": "Negative pivots",
}


def write_report(result: Result, path: Path | None = None) -> Path:
    """Write the page, by default into the result's folder, and return its path."""
    if path is None:
        folder.own_files(result.directory, (folder.REPORT,))
        path = result.directory / folder.REPORT
    elif path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write the report to {path}: the name must end in .html")
    content = page(result).encode()
    folder.make_folder(path.parent)
    with atomic.writing(path):
        atomic.replace_file(path, content)
    return atomic.newest(path)


def page(result: Result) -> str:
    shape = _last_shape(result) if len(result.times) else None
    with style():
        sections = {
            "Warnings": _warnings(result),
            "Deformed shape": _shape(result, shape) if shape else "",
            "Peaks": report_tables.peaks(result),
            "Forces": _forces(result),
            "Rigid bodies": report_tables.rigid_bodies(result),
            "Contact": report_tables.contacts(result, shape) if shape else "",
            "Cavities": report_tables.cavities(result),
            "Dissipation": report_tables.dissipation(result),
            "Accuracy": _accuracy(result, shape) if shape else "",
            "Probes": _probes(result),
            "Newton's method": _newton(result),
            "Figures": _figures(result),
            "Deck": _decks(result),
        }
    body = [_status(result), *(f"<h2>{heading}</h2>\n{text}" for heading, text in sections.items() if text)]
    template = Template(files("hhosolve.report").joinpath("page.html").read_text(encoding="utf-8"))
    title = escape(result.deck.title or result.directory.resolve().name)
    return template.substitute(title=title, body="\n".join(body), version=__version__)


def _status(result: Result) -> str:
    status = result.summary.get("status", "interrupted")
    sentence = _STATUS.get(status, "The run is at t = {}.").format(brief(result.summary.get("load", 0)))
    return f'<p class="status {escape(status)}">{escape(sentence)}</p>'


def _warnings(result: Result) -> str:
    items = "".join(f"<li>{escape(warning)}</li>" for warning in result.summary.get("warnings", ()))
    return items and f"<ul>{items}</ul>"


def _last_shape(result: Result) -> Shape:
    bodies = [(body.points + moved, body.facets) for body, moved in result.rigid_bodies() if len(body.facets)]
    return Shape(result.mesh, result.field("displacement"), bodies, result.model == "axisymmetric")


def _shape(result: Result, shape: Shape) -> str:
    written = [*result.field_names(), *result.nodal_field_names()]
    by_rank = sorted(COLOURS, key=lambda name: COLOURS[name].rank)
    if name := next((name for name in by_rank if name in written), None):
        values = _by_cell(result, name)
        label = COLOURS[name].label
    else:
        values = np.linalg.norm(shape.displacement, axis=1)[cell_nodes(result.mesh)]
        label = "displacement"
    where = "of a cell" if values.ndim == 1 else "at a node"
    caption = f"At t = {brief(result.times[-1])} and true scale. Greatest {label} {where}: {brief(values.max())}."
    return image(shape_figure(shape, values, label), caption, "png")


def _by_cell(result: Result, name: str) -> Floats:
    """A cell field, or a nodal one at each cell's nodes. A tensor gives its norm."""
    values = result.field(name)
    values = np.linalg.norm(values, axis=(1, 2)) if values.ndim == 3 else values
    if name not in result.nodal_field_names():
        return values
    cells = result.split_nodes().cells
    in_mesh_order = np.empty(cells.size)
    in_mesh_order[quadratic_cells(result.mesh, np.arange(cells.size).reshape(cells.shape))] = values[cells]
    return in_mesh_order.reshape(cells.shape)


def _forces(result: Result) -> str:
    history = result.history
    size = result.mesh.size
    return pairs(
        chart(curves.force_displacement(history), "mean displacement", "force", "Force against displacement."),
        chart(curves.reactions(history, size), "t", "reaction", "The force of each support on the body."),
        chart(curves.moments(history, size), "t", "moment", "The moment of each support on the body."),
    ) + pairs(*(_last_vectors(result, group) for group in ("reactions", "moments", "loads")))


def _accuracy(result: Result, shape: Shape) -> str:
    text = ""
    if (error := result.summary.get("estimated_error")) is not None:
        text = paragraph(
            f"The mesh leaves an estimated error of {100 * error:.2g} % in the stiffness, and so in a force under a "
            "given motion. The estimate does not cover the law, peak stresses, or the facets of a flat mesh."
        )
    if len(levels := result.summary.get("levels", ())) > 1:
        text += _levels(levels)
    if "error_indicator" in result.field_names():
        figure = shape_figure(shape, result.field("error_indicator"), "error indicator")
        text += image(figure, "Where the error sits.", "png")
    return text


def _levels(levels: Sequence[Mapping[str, Any]]) -> str:
    """The largest forces on each mesh. Under given loads they do not change, so the energy stands beside them."""
    cells, errors, energies = ([level[key] for level in levels] for key in ("cells", "estimated_error", "energy"))
    vectors = [level["reactions"] | level["forces"] for level in levels]
    forces = {name: [float(np.linalg.norm(row.get(name, np.nan))) for row in vectors] for name in vectors[-1]}
    largest = dict(sorted(forces.items(), key=lambda pair: -pair[1][-1])[:3])
    caption = "The last step's {} on each mesh. The bars are the estimated errors."
    rows = zip(cells, (level["method"] for level in levels), errors, energies, *largest.values(), strict=True)
    return pairs(
        image(charts.levels_figure(cells, largest, errors, "force"), caption.format("forces")) if largest else "",
        image(charts.levels_figure(cells, {"stored": energies}, errors, "energy"), caption.format("energy")),
    ) + table(["Cells", "Method", "Estimated error", "Energy", *(f"Force of {name}" for name in largest)], rows)


def _probes(result: Result) -> str:
    drawn = chart(curves.probes(result.history, result.mesh.size), "t", "displacement", "Displacement of the probes.")
    return pairs(drawn, _last_vectors(result, "probes"))


def _newton(result: Result) -> str:
    if not result.history:
        return ""
    return pairs(
        image(charts.residuals_figure(result.history), "Convergence, with a line for each step."),
        image(charts.iterations_figure(result.history), "The steps taken. Attempts that failed are left out."),
    )


def _figures(result: Result) -> str:
    summary = result.summary
    facts = {key.capitalize(): value for key, value in result.must_match.items()}
    if result.mesh.dim == 2:
        thickness = "" if result.model == "axisymmetric" else f", {brief(result.thickness)} thick"
        facts["Model"] = result.model.replace("_", " ") + thickness
    facts |= {label: summary[key] for key, label in _FACTS.items() if summary.get(key) is not None}
    return pairs(
        table(["Run", ""], facts.items()),
        table(["Phase", "Seconds"], (summary.get("seconds") or {}).items()),
        table(["Error", "Norm"], (summary.get("errors") or {}).items()),
    )


def _decks(result: Result) -> str:
    folded = {"With overrides and defaults filled in": result.deck.resolved}
    folded |= {f"Before restart {number}": deck.resolved for number, deck in enumerate(result.decks[:-1], start=1)}
    return f"<pre>{escape(result.deck.typed or result.deck.resolved)}</pre>" + "".join(
        f"<details><summary>{heading}</summary><pre>{escape(text)}</pre></details>" for heading, text in folded.items()
    )


def _last_vectors(result: Result, group: str) -> str:
    vectors: Mapping[str, Floats] = getattr(result.history[-1], group) if result.history else {}
    if not vectors:
        return ""
    count = len(next(iter(vectors.values())))
    header = [f"{group.capitalize()} at t = {brief(result.history[-1].t)}", *axis_names(count)]
    return table(header, ([name, *vector] for name, vector in without_round_off(vectors).items()))
