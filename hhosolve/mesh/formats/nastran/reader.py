"""Reading the mesh of a bulk data file. Each property number is a group."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.errors import InputError
from hhosolve.mesh import raw
from hhosolve.mesh.formats.cells import find_labels
from hhosolve.mesh.formats.nastran.cards import Card, read_cards
from hhosolve.mesh.formats.nastran.frames import SYSTEMS, Grids
from hhosolve.mesh.raw import Block, Group, Kind, RawMesh

_FAMILIES = (
    (raw.TETRAHEDRON, 10, "CTETRA"),
    (raw.PYRAMID, 13, "CPYRAM CPYRA"),
    (raw.PRISM, 15, "CPENTA"),
    (raw.HEXAHEDRON, 20, "CHEXA"),
    (raw.TRIANGLE, 3, "CTRIA3 CTRIAR CPLSTN3 CPLSTS3 CTRAX3"),
    (raw.TRIANGLE, 6, "CTRIA6 CPLSTN6 CPLSTS6 CTRAX6 CTRIAX CTRIAX6"),
    (raw.QUADRILATERAL, 4, "CQUAD4 CQUADR CPLSTN4 CPLSTS4 CQUADX4"),
    (raw.QUADRILATERAL, 8, "CQUAD8 CQUAD9 CQUAD CPLSTN8 CPLSTS8 CQUADX8 CQUADX"),
    (raw.LINE, 2, "CBAR CBEAM CROD"),
)
_ELEMENTS = {name: (kind, count) for kind, count, names in _FAMILIES for name in names.split()}
"""The kind, and how many nodes are read after the element's and the property's numbers."""
_TO_VTK = {raw.PRISM: np.r_[:9, 12:15, 9:12], raw.HEXAHEDRON: np.r_[:12, 16:20, 12:16]}
"""Nastran lists the upright edges before the upper ones."""
_MODELS = (("CPLSTN", "plane_strain"), ("CPLSTS", "plane_stress"), (".*(AX|DX)", "axisymmetric"))
_REFUSED = re.compile(r"CORD\w*|GRID\w|EGRID|CGEN|CHEX\w+|CIHEX\d|CTETR\w+|CPENT\w+|CWEDGE|SE(BULK|LOC|MPLN)")
"""Cards that make or place nodes or solids: to skip them would give a wrong mesh."""
_STRUCTURAL = re.compile(r"C(?!END|SET|LOAD)\w+|R(BE|BAR|ROD|SPLINE|SSCON|TRPLT|JOINT)\w*|MPC|B[CG]\w+|GENEL|DMIG|TIE")
"""Other elements, constraints, contact and glue."""


def read_nastran(path: Path) -> RawMesh:
    cards = read_cards(path)
    by_name: dict[str, list[Card]] = defaultdict(list)
    for card in cards:
        by_name[card.name].append(card)
    others = [name for name in by_name if name not in _ELEMENTS and name not in SYSTEMS]
    for name in filter(_REFUSED.fullmatch, others):
        raise by_name[name][0].error("this card is not supported; use GRID, CORD1, CORD2 and the standard elements")
    if not (names := [name for name in by_name if name in _ELEMENTS]):
        raise InputError("the bulk data holds no solid or plane elements, such as CTETRA, CHEXA, CTRIA3 or CQUAD4")

    grids = Grids(cards)
    mesh = RawMesh(grids.points())
    dim = max(_ELEMENTS[name][0].dim for name in names)
    # A shell or a bar with no property card only marks a boundary, as in the files of gmsh.
    defined = [
        card.fields[0] for name in others if re.match("P(SH|COMP|LPL|PLA|BAR|BEAM|ROD)", name) for card in by_name[name]
    ]
    left_out = list(filter(_STRUCTURAL.fullmatch, others))
    for name in names:
        kind, count = _ELEMENTS[name]
        table = np.array([card.integers(0, 2 + count) for card in by_name[name]], dtype=np.int64)
        if name == "CTRIAX6":  # it lists corners and mid-sides in turn, and has a material in the place of a property
            table[:, 2:] = table[:, [2, 4, 6, 3, 5, 7]]
        properties = np.where(table[:, 1] > 0, table[:, 1], table[:, 0])
        elements = mesh.add(Block(kind, _nodes(mesh, grids.labels, kind, table[:, 2:], by_name[name])))
        mesh.groups += [Group(str(number), elements[properties == number]) for number in np.unique(properties)]
        if kind.dim < dim and set(defined) & set(map(str, np.unique(properties))):
            left_out.append(name)
        if dim == kind.dim == 2:
            mesh.element_models.update((name, model) for pattern, model in _MODELS if re.match(pattern, name))
            if "PSHELL" in by_name and name.startswith(("CTRIA", "CQUAD")):
                mesh.element_models.setdefault(name, _shell_model(by_name["PSHELL"]))
    if left_out:
        mesh.warnings.append(f"the mesh file's {', '.join(sorted(left_out))} cards are left out of the model")
    return mesh


def _shell_model(properties: list[Card]) -> str:
    """A PSHELL whose second material is -1 stands for plane strain."""
    return "plane_strain" if all(card.fields[3] == "-1" for card in properties) else "plane_stress"


def _nodes(mesh: RawMesh, labels: Ints, kind: Kind, table: Ints, cards: list[Card]) -> Ints:
    """From the nodes' labels to their numbers. A mid-side node that is left blank is added, on the straight edge."""
    if (short := (table[:, : kind.corners] == 0).any(axis=1)).any():
        raise cards[short.argmax()].error(f"the element needs {kind.corners} corners; is a continuation missing?")
    table = table[:, _TO_VTK.get(kind, slice(None))] if table[:, kind.corners :].any() else table[:, : kind.corners]
    nodes = np.full(table.shape, -1)
    nodes[table != 0] = find_labels(labels, table[table != 0], "GRID")
    elements, columns = np.nonzero(nodes < 0)
    ends = nodes[elements[:, None], np.array(kind.edges)[columns - kind.corners]]
    nodes[elements, columns] = len(mesh.points) + np.arange(len(ends))
    mesh.points = np.concatenate([mesh.points, mesh.points[ends].mean(axis=1)])
    return nodes
