"""Warnings about what an input file holds that would change the answer, and that a mesh cannot carry."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.mesh.formats.abaqus.assembly import Assembly
from hhosolve.mesh.formats.abaqus.elements import is_continuum, plane_model
from hhosolve.mesh.formats.abaqus.syntax import Keyword

_CONSTRAINTS = (
    *("EQUATION", "MPC", "RIGID BODY", "COUPLING", "KINEMATIC COUPLING", "DISTRIBUTING COUPLING", "FASTENER"),
    *("SHELL TO SOLID COUPLING", "EMBEDDED ELEMENT", "REBAR", "REBAR LAYER", "PRE-TENSION SECTION", "FOUNDATION"),
    *("CONTACT PAIR", "CONTACT", "CYCLIC SYMMETRY MODEL", "FLUID CAVITY", "MODEL CHANGE", "IMPERFECTION", "ADJUST"),
    *("SUBMODEL", "MATRIX ASSEMBLE", "DISPLAY BODY", "TIE"),
)
CONSTRAINTS = {name.replace(" ", ""): name for name in _CONSTRAINTS}
"""Keywords that join, stiffen or remove parts of the model, by their names without spaces."""

_GMSH_ENTITY = re.compile(r"(Line|Surface)\d+")


def constraint_warnings(keywords: list[Keyword]) -> Iterator[str]:
    first: dict[str, Keyword] = {}
    for keyword in keywords:
        first.setdefault(keyword.name, keyword)
    for name, keyword in first.items():
        yield f"the mesh file's *{CONSTRAINTS[name]} is left out of the model ({keyword.file.name}:{keyword.line})"


def element_warnings(assembly: Assembly, unknown_types: set[str], with_section: Ints) -> Iterator[str]:
    """Of elements that are left out, or solved as what they are not. `with_section` are those that have a section.

    gmsh marks curves and surfaces with trusses and plane elements. With no section these only carry names.
    """
    dropped = set(unknown_types)
    changed = set()
    for keyword, numbers, block in assembly.blocks:
        label = keyword.options["TYPE"].upper()
        if block.kind.dim < assembly.dim:
            is_marker = label.startswith("CPS") or _GMSH_ENTITY.fullmatch(keyword.options.get("ELSET", ""))
            if not is_marker or np.isin(numbers, with_section).any():
                dropped.add(label)
        elif not is_continuum(label):
            changed.add(label)
    if dropped:
        yield f"the mesh file's {', '.join(sorted(dropped))} elements are left out, with all that they would carry"
    if changed:
        yield f"the mesh file's {', '.join(sorted(changed))} elements are solved as plain solids"


def element_models(assembly: Assembly) -> dict[str, str]:
    labels = {keyword.options["TYPE"].upper() for keyword, _, block in assembly.blocks if block.kind.dim == 2}
    return {label: model for label in sorted(labels) if assembly.dim == 2 and (model := plane_model(label))}
