"""I-deas universal files, as Salome and gmsh write them: nodes, elements and groups."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.errors import InputError
from hhosolve.mesh import raw
from hhosolve.mesh.formats.cells import find_labels, parsing
from hhosolve.mesh.formats.text import decode, read_bytes
from hhosolve.mesh.raw import Block, Group, Kind, RawMesh, join

_DELIMITER = re.compile(r"^ {0,5}-1[ \t]*$", re.MULTILINE)
_UNITS, _NODES, _ELEMENTS, _EQUATIONS = "164", ("2411", "781"), "2412", "754"
_SYSTEMS = "2420"
_GROUPS = ("2435", "2452", "2467", "2477")
_OLDER = ("15", "71", "780", "752", "2417", "2429", "2430", "2432")
"""Earlier datasets of nodes, elements and groups."""
_NODE, _ELEMENT = 7, 8
"""What a member of a group is."""

_LINES = {2: (raw.LINE, [0, 1]), 3: (raw.LINE, [0, 2, 1])}
_SHEETS = {
    3: (raw.TRIANGLE, [0, 1, 2]),
    4: (raw.QUADRILATERAL, [0, 1, 2, 3]),
    6: (raw.TRIANGLE, [0, 2, 4, 1, 3, 5]),
    8: (raw.QUADRILATERAL, [0, 2, 4, 6, 1, 3, 5, 7]),
}
_SOLIDS = {
    4: (raw.TETRAHEDRON, [*range(4)]),
    5: (raw.PYRAMID, [*range(5)]),
    6: (raw.PRISM, [*range(6)]),
    8: (raw.HEXAHEDRON, [*range(8)]),
    10: (raw.TETRAHEDRON, [0, 2, 4, 9, 1, 3, 5, 6, 7, 8]),
    13: (raw.PYRAMID, [0, 2, 4, 6, 12, 1, 3, 5, 7, 8, 9, 10, 11]),
    15: (raw.PRISM, [0, 2, 4, 9, 11, 13, 1, 3, 5, 10, 12, 14, 6, 7, 8]),
    20: (raw.HEXAHEDRON, [0, 2, 4, 6, 12, 14, 16, 18, 1, 3, 5, 7, 13, 15, 17, 19, 8, 9, 10, 11]),
}
"""By number of nodes: the kind, and VTK's order of them. The file lists corners and mid-sides in turn."""
_LAST_BEAM, _AXISYMMETRIC = 32, range(81, 86)


def read_unv(path: Path) -> RawMesh:
    with parsing("universal file"):
        *stretches, rest = _DELIMITER.split(decode(read_bytes(path)))
        if len(stretches) % 2 or rest.strip():
            raise ValueError("the last dataset is not closed by -1")
        datasets: dict[str, str] = defaultdict(str)
        for stretch in stretches[1::2]:
            number, _, body = stretch.lstrip("\n").partition("\n")
            if number.strip() == _SYSTEMS:
                body = "".join(body.splitlines(keepends=True)[2:])  # each starts with its part's number and name
            datasets[number.strip()] += body
        return _mesh(datasets)


def _mesh(datasets: dict[str, str]) -> RawMesh:
    if older := [number for number in _OLDER if number in datasets]:
        raise InputError(f"the dataset {older[0]} is not supported; write the datasets 2411, 2412 and 2467, or use MED")
    table = np.array(_numbers("".join(datasets[number] for number in _NODES)), dtype=np.float64).reshape(-1, 7)
    _check_systems(datasets[_SYSTEMS], np.unique(table[:, 1]).astype(np.int64))
    mesh = RawMesh(table[:, 4:])
    node_labels = table[:, 0].astype(np.int64)
    element_labels = []
    for (descriptor, count), rows in _elements(datasets[_ELEMENTS]).items():
        kind, order = _shape(descriptor, count)
        labels = np.array(rows, dtype=np.int64)
        mesh.add(Block(kind, find_labels(node_labels, labels[:, 1:][:, order], "the node")))
        element_labels.append(labels[:, 0])
        if descriptor in _AXISYMMETRIC:
            mesh.element_models[f"type {descriptor}"] = "axisymmetric"
    for name, members in _groups("".join(datasets[number] for number in _GROUPS)):
        if len(elements := members[members[:, 0] == _ELEMENT, 1]):
            mesh.groups.append(Group(name, find_labels(join(element_labels), elements, "the element")))
        if len(nodes := members[members[:, 0] == _NODE, 1]):
            mesh.node_sets[name] = find_labels(node_labels, nodes, "the node")
    if _EQUATIONS in datasets:
        mesh.warnings.append("the mesh file's constraint equations (dataset 754) are left out of the model")
    if (units := datasets[_UNITS].split("\n")[1:2]) and (per_metre := float(_numbers(units[0])[0])) != 1:
        mesh.notes.append(f"The file's lengths, {per_metre:g} to the metre, are used as they stand.")
    return mesh


def _check_systems(text: str, used: Ints) -> None:
    """Refuse nodes that refer to another system than the global Cartesian one.

    The format's description gives their coordinates in the part's system whichever they refer to, and Salome takes
    them in the one that they refer to. The file does not tell which is meant.
    """
    lines = text.rstrip().splitlines()
    for start in range(0, len(lines), 6):
        header, name, *rows = lines[start : start + 6]
        label, kind = map(int, header.split()[:2])
        matrix = np.array(_numbers(" ".join(rows)), dtype=np.float64).reshape(4, 3)
        if label in used and (kind or not np.allclose(matrix, np.eye(4, 3), rtol=0, atol=1e-12)):
            raise InputError(
                f"nodes refer to the coordinate system {label}, '{name.strip()}', of the dataset 2420, which is "
                f"{'not Cartesian' if kind else 'moved or turned'}, and programs differ on what their coordinates then "
                "mean; export the nodes in the global Cartesian system, or use MED"
            )


def _numbers(text: str) -> list[str]:
    return text.upper().replace("D", "E").split()


def _elements(text: str) -> dict[tuple[int, int], list[list[int]]]:
    """For each descriptor and number of nodes, the label and the nodes of each element."""
    values = list(map(int, text.split()))
    position = 0
    found = defaultdict(list)
    while position < len(values):
        label, descriptor, _, _, _, count = values[position : position + 6]
        _shape(descriptor, count)
        position += 9 if descriptor <= _LAST_BEAM else 6  # a beam has a record of its orientation and sections
        found[descriptor, count].append([label, *values[position : position + count]])
        position += count
    return found


def _shape(descriptor: int, count: int) -> tuple[Kind, list[int]]:
    if descriptor <= _LAST_BEAM:
        shapes = _LINES
    elif descriptor < 100:
        shapes = _SHEETS
    elif 111 <= descriptor <= 119 or descriptor == 312:
        shapes = _SOLIDS
    else:
        shapes = {}
    if count not in shapes:
        raise InputError(
            f"elements of the type {descriptor} with {count} nodes are not supported; remove them, or use MED"
        )
    return shapes[count]


def _groups(text: str) -> Iterator[tuple[str, Ints]]:
    """Each name, and rows that start with what a member is and its label. A line holds two members."""
    lines = text.rstrip().split("\n") if text.strip() else []
    position = 0
    while position < len(lines):
        header = lines[position].split()
        count = int(header[7])
        start = position + 2
        position = start + (abs(count) + 1) // 2
        members = np.array(" ".join(lines[start:position]).split(), dtype=np.int64).reshape(count, 4)
        yield lines[start - 1].strip() or header[0], members
