"""XDMF: a grid, the pieces of a spatial collection, and the grids of tags that DOLFINx writes beside its mesh."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import h5py
import numpy as np
from numpy.typing import NDArray

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.mesh import raw
from hhosolve.mesh.formats.cells import add_elements, array_groups, joined_pieces, names_groups, parsing
from hhosolve.mesh.formats.choice import choose
from hhosolve.mesh.formats.text import read_bytes
from hhosolve.mesh.formats.vtk.xml import parse_xml
from hhosolve.mesh.raw import Kind, RawMesh

_SHAPES = {
    "edge": raw.LINE,
    "tri": raw.TRIANGLE,
    "quad": raw.QUADRILATERAL,
    "tet": raw.TETRAHEDRON,
    "pyramid": raw.PYRAMID,
    "wedge": raw.PRISM,
    "hex": raw.HEXAHEDRON,
}
"""By the start of a topology's name. The name ends with the number of nodes, unless these are the corners."""
_MIXED = {
    **dict(enumerate(["polyvertex", "polyline", "polygon", "tri", "quad", "tet", "pyramid", "wedge", "hex"], start=1)),
    **dict(
        enumerate(["edge_3", "quad_9", "tri_6", "quad_8", "tet_10", "pyramid_13", "wedge_15", "wedge_18"], start=34)
    ),
    **dict(enumerate(["hex_20", "hex_24", "hex_27"], start=48)),
}
"""The codes of a mixed topology. The first three are followed by their number of nodes."""


def read_xdmf(path: Path, choice: str | None) -> RawMesh:
    with parsing("XDMF file"):
        return _File(path).mesh(choice)


class _File:
    def __init__(self, path: Path) -> None:
        self._folder = path.parent
        self._root = parse_xml(read_bytes(path))

    def mesh(self, choice: str | None) -> RawMesh:
        """Each top-level grid with points of its own is a mesh. One that borrows its points adds tags."""
        meshes: dict[str, list[RawMesh]] = {}
        for number, top in enumerate(self._root.iterfind("Domain/Grid"), start=1):
            name = top.get("Name", "")
            name = name if name and name not in meshes else f"{name or 'grid'}_{number}"
            for grid in _leaves(top):
                owner = self._lender(grid, meshes)
                if owner is None:
                    owner = RawMesh(self._points(grid))
                    meshes.setdefault(name, []).append(owner)
                self._add_cells(owner, grid)
        if not meshes:
            raise InputError("the file holds no grid with a topology and a geometry")
        return joined_pieces(meshes[choose(list(meshes), choice)])

    def _lender(self, grid: Element, meshes: dict[str, list[RawMesh]]) -> RawMesh | None:
        """The earlier mesh whose points the grid includes or repeats."""
        earlier = {name: pieces[0] for name, pieces in meshes.items()}
        geometry = grid.find("Geometry")
        if geometry is not None and "Reference" not in geometry.attrib:
            points = self._points(grid)
            return next((mesh for mesh in earlier.values() if np.array_equal(mesh.points[: len(points)], points)), None)
        pointers = " ".join(child.get("xpointer", "") for child in grid)
        named = [name for name in re.findall(r"""@Name=['"]([^'"]*)""", pointers) if name in earlier]
        if not earlier:
            raise KeyError("Geometry")
        return earlier[named[0]] if named else next(iter(earlier.values()))

    def _points(self, grid: Element) -> Floats:
        geometry = grid.findall("Geometry")[0]
        layout = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ").upper()
        if layout not in ("XYZ", "XY", "X_Y_Z", "X_Y"):
            raise InputError(f"a geometry of the type {layout} is not supported; save an unstructured grid")
        columns = np.column_stack([self._values(item) for item in geometry.iterfind("DataItem")])
        return columns.reshape(-1, len(layout.replace("_", ""))).astype(np.float64)

    def _add_cells(self, mesh: RawMesh, grid: Element) -> None:
        only_tags = bool(mesh.blocks)
        topology = grid.findall("Topology")[0]
        name = (topology.get("TopologyType") or topology.attrib["Type"]).lower()
        if name.endswith("mesh"):
            raise InputError(f"a topology of the type {name} is not supported; save an unstructured grid")
        values = self._values(topology.findall("DataItem")[0]).astype(np.int64)
        base = int(topology.get("BaseOffset", 0))
        if name == "mixed":
            elements = _add_mixed(mesh, values, base)
        else:
            kind, size = _shape(name, int(topology.get("NodesPerElement", 0)))
            nodes = values.reshape(-1, size) - base
            elements = add_elements(mesh, kind, nodes) if kind and len(nodes) else np.full(len(nodes), -1)
        if (stated := int(topology.get("NumberOfElements", len(elements)))) != len(elements):
            raise InputError(f"a topology says that it has {stated} cells, but holds {len(elements)}")
        for attribute in grid.iterfind("Attribute[@Center='Cell']"):
            label = attribute.get("Name", "")
            if names_groups(label) or (only_tags and attribute.get("AttributeType", "Scalar") == "Scalar"):
                mesh.groups += array_groups(label, self._values(attribute.findall("DataItem")[0]), elements)

    def _values(self, item: Element) -> NDArray[Any]:
        """The numbers of a data item, in one row."""
        text = (item.text or "").strip()
        stored = item.get("Format", "XML").upper()
        if reference := item.get("Reference"):
            target = (text if reference == "XML" else reference).removeprefix("/Xdmf/")
            return self._values(self._root.findall(target)[0])
        if (item_type := item.get("ItemType", "Uniform")) != "Uniform":
            raise InputError(f"a data item of the type {item_type} is not supported; save the mesh as .vtu")
        if stored == "XML":
            return np.array(text.split(), dtype=np.float64)
        name, _, dataset = text.rpartition(":") if stored == "HDF" else (text, "", "")
        if not (path := self._folder / name).is_file():
            raise InputError(f"there is no file '{path}', which holds the numbers of this XDMF file")
        if stored == "HDF":
            with h5py.File(path, "r", locking=False) as file:
                return np.ravel(file[dataset][()])
        number_type = (item.get("NumberType") or item.get("DataType") or "Float").lower()
        order = ">" if item.get("Endian") == "Big" else "<"
        size = 1 if number_type.endswith("char") else item.get("Precision", "4")
        count = np.prod([int(length) for length in item.attrib["Dimensions"].split()])
        dtype = f"{order}{number_type[0].replace('c', 'i')}{size}"
        return np.fromfile(path, dtype, int(count), offset=int(item.get("Seek", 0)))


def _leaves(grid: Element) -> Iterator[Element]:
    """The grids with cells of their own. Of a series in time, that is the first."""
    if grid.find("Topology/DataItem") is not None or grid.find("Geometry/DataItem") is not None:
        yield grid
    for inner in grid.findall("Grid")[: 1 if grid.get("CollectionType") == "Temporal" else None]:
        yield from _leaves(inner)


def _shape(name: str, size: int) -> tuple[Kind | None, int]:
    """The kind, or None for vertices, and the number of nodes. `size` is that number, if the file gives it."""
    if name == "polyvertex":
        return None, size or 1
    if (name == "polyline" and size in (0, 2)) or (name == "polygon" and size in (3, 4)):
        return raw.FACES[size or 2], size or 2
    if not (kind := next((kind for start, kind in _SHAPES.items() if name.startswith(start)), None)):
        raise InputError(f"cells of the type '{name}' are not supported; mesh the part with tetrahedra")
    return kind, int(name.partition("_")[2] or size or kind.corners)


def _add_mixed(mesh: RawMesh, values: Ints, base: int) -> Ints:
    listed = values.tolist()
    position = 0
    count = 0
    shapes = {code: _shape(name, 0) for code, name in _MIXED.items() if code > 3}
    found: dict[tuple[Kind | None, int], list[tuple[int, int]]] = defaultdict(list)
    while position < len(listed):  # each cell is its code and then its nodes
        code = listed[position]
        shape = shapes.get(code) or _shape(_MIXED.get(code, str(code)), abs(listed[position + 1]))
        position += 1 if code in shapes else 2
        found[shape].append((count, position))
        position = position + shape[1]
        count = count + 1
    elements = np.full(count, -1)
    for (kind, size), places in found.items():
        cells, starts = np.array(places).T
        if kind:
            elements[cells] = add_elements(mesh, kind, values[starts[:, None] + np.arange(size)] - base)
    return elements
