"""Every field that a run can write, one to a row. docs/outputs.md says what each means."""

from __future__ import annotations

import numpy as np

from hhosolve.fields.rows import CellField, Colour, Field, MeshField, NodalField, Peak, SurfaceField

FIELDS: tuple[Field, ...] = (
    MeshField("displacement"),
    CellField("cauchy_stress", lambda cells: cells.stress, Colour(5, "norm of the Cauchy stress")),
    CellField("von_mises", lambda cells: cells.von_mises, Colour(2, "von Mises stress")),
    CellField("pressure", lambda cells: cells.pressure, Colour(7, "pressure")),
    CellField("J", lambda cells: cells.J, Colour(10, "J")),
    CellField("energy_density", lambda cells: cells.energy_density, Colour(9, "energy density")),
    MeshField("region"),
    NodalField("nodal_cauchy_stress", lambda nodes: nodes.stress, Colour(4, "norm of the Cauchy stress")),
    NodalField(
        "nodal_von_mises",
        lambda nodes: nodes.von_mises,
        Colour(1, "von Mises stress"),
        Peak("von_mises", "von Mises stress"),
    ),
    NodalField("nodal_energy_density", lambda nodes: nodes.energy_density, Colour(8, "energy density")),
    NodalField(
        "max_principal_stress",
        lambda nodes: nodes.principal_stresses[:, 2],
        Colour(3, "largest principal stress"),
        Peak("max_principal_stress", "Largest principal stress"),
    ),
    NodalField("min_principal_stress", lambda nodes: nodes.principal_stresses[:, 0]),
    NodalField(
        "max_principal_strain",
        lambda nodes: nodes.principal_strains[:, 2],
        Colour(6, "largest principal strain"),
        Peak("max_principal_strain", "Largest principal strain (logarithmic)"),
    ),
    NodalField("mid_principal_strain", lambda nodes: nodes.principal_strains[:, 1]),
    NodalField("min_principal_strain", lambda nodes: nodes.principal_strains[:, 0]),
    CellField("error_indicator"),
    CellField("dissipated_energy_density"),
    SurfaceField("contact_pressure"),
    SurfaceField("gap", merge=np.fmin, absent=np.nan),
    SurfaceField("slip"),
    SurfaceField("contact_status"),
    SurfaceField("fluid_pressure", merge=np.add),
)

IN_CELLS = {field.name: field for field in FIELDS if isinstance(field, CellField)}
AT_NODES = {field.name: field for field in FIELDS if isinstance(field, NodalField)}
ON_SURFACE = {field.name: field for field in FIELDS if isinstance(field, SurfaceField)}

DECK_NAMES = tuple(field.name for field in FIELDS if field.name not in ON_SURFACE)
"""What `output.fields` may list."""
PEAKS = {name: field.peak for name, field in AT_NODES.items() if field.peak}
COLOURS = {name: field.colour for name, field in (IN_CELLS | AT_NODES).items() if field.colour}
