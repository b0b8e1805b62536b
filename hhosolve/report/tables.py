"""The sections of the report for a run's tables: peaks, rigid bodies, contacts and cavities; and its dissipation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.fields.table import PEAKS
from hhosolve.report import charts, contact, curves
from hhosolve.report.markup import chart, image, pairs, paragraph, table
from hhosolve.report.shapes import Shape
from hhosolve.results import tables
from hhosolve.results.reader import Result
from hhosolve.results.text import brief, brief_vector

_PEAKS = {peak.key: peak.label for peak in PEAKS.values()}
_SINGULAR = (
    "A peak on a singular corner, such as a sharp notch or the edge of a bonded face, has no finite exact value: it "
    "grows as the mesh is refined. Round the corner off as the real part is, or judge the part away from it."
)


def peaks(result: Result) -> str:
    found = _last_table(result, "peaks")
    rows = [
        (_PEAKS.get(name, name), peak["value"], brief_vector(peak["at"]), "singular" if peak.get("singular") else "")
        for name, peak in found.items()
    ]
    remark = paragraph(_SINGULAR) if any(peak.get("singular") for peak in found.values()) else ""
    return table(["At the nodes", "Value", "Place in the undeformed body", ""], rows) + remark


def rigid_bodies(result: Result) -> str:
    history = result.history
    bodies = _last_table(result, "rigid_bodies")
    forces = curves.table_against_t(history, "rigid_bodies", "force")
    return pairs(
        chart(curves.travel(history, "force", "displacement"), "travel", "force", "Force against travel."),
        chart(curves.travel(history, "moment", "rotation"), "rotation, in radians", "moment", "Moment against angle."),
        chart(forces, "t", "force", "The force of each rigid body on the rubber."),
    ) + pairs(
        *_entries(result, "rigid_bodies"),
        *(_stiffness(name, body["stiffness"]) for name, body in bodies.items() if "stiffness" in body),
    )


def contacts(result: Result, shape: Shape) -> str:
    surface = result.surface()
    picture = ""
    if surface and contact.bears_pressure(surface):
        caption = f"The pressure on the deformed surface at t = {brief(result.times[-1])}, averaged at the nodes."
        if result.mesh.dim == 2 and (surface.fields.get("contact_status", np.zeros(0)) == contact.STICK).any():
            caption += " The chart is shaded where the surface sticks."
        picture = image(contact.pressure_figure(shape, surface), caption, "png")
    forces, pressures = (curves.table_against_t(result.history, "contacts", key) for key in ("force", "max_pressure"))
    forces = [curve for curve in forces if curve.name not in _last_table(result, "rigid_bodies")]  # drawn already
    return (
        picture
        + pairs(
            chart(forces, "t", "force", "The force of each contact on its boundary."),
            chart(pressures, "t", "pressure", "The greatest pressure of each contact."),
        )
        + pairs(*_entries(result, "contacts"))
    )


def cavities(result: Result) -> str:
    drawn = chart(curves.inflation(result.history), "change of volume", "pressure", "Pressure against volume.")
    return pairs(drawn, *_entries(result, "cavities"))


def dissipation(result: Result) -> str:
    history = result.history
    if not any(row.scalars.get("dissipated_energy", 0) > 0 for row in history):
        return ""
    candidates = {
        ("travel", "force"): [*curves.travel(history, "force", "displacement"), *curves.force_displacement(history)],
        ("rotation, in radians", "moment"): curves.travel(history, "moment", "rotation"),
        ("change of volume", "pressure"): curves.inflation(history),
    }
    loops = [(curve, labels) for labels, drawn in candidates.items() for curve in drawn if curve.turns_back]
    loop = ""
    if loops:
        curve, labels = max(loops, key=lambda pair: np.nanmax(np.abs(pair[0].x * pair[0].y)))
        loop = image(charts.loop_figure(curve, *labels), "The hysteresis loop. A closed loop's area is the work lost.")
    caption = f"Stored and dissipated energy. So far {brief(history[-1].scalars.get('dissipated_energy'))} is lost."
    return pairs(loop, chart(curves.energies(history), "t", "energy", caption))


def _stiffness(name: str, matrix: Floats) -> str:
    """An entry that is round-off beside the diagonal ones of its row and column reads as 0."""
    freedoms = {1: ["y"], 3: ["x", "y", "about z"], 6: [*"xyz", "about x", "about y", "about z"]}
    names = freedoms.get(len(matrix), [str(number) for number in range(len(matrix))])
    floor = 1e-7 * np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    rows = zip(names, np.where(np.abs(matrix) < floor, 0.0, matrix).tolist(), strict=True)
    return table([f"Tangent stiffness of {name}", *names], ([freedom, *row] for freedom, row in rows))


def _last_table(result: Result, group: str) -> Mapping[str, Mapping[str, Any]]:
    return result.history[-1].tables.get(group, {}) if result.history else {}


def _entries(result: Result, group: str) -> list[str]:
    """A small table for each name of a group."""
    return [
        table(
            [f"{name} at t = {brief(result.history[-1].t)}", ""],
            [(key.replace("_", " ").capitalize(), brief_vector(v)) for key, v in tables.worth_showing(values).items()],
        )
        for name, values in _last_table(result, group).items()
    ]
