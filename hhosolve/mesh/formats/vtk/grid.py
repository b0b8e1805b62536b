"""An unstructured grid from its arrays, whichever kind of file held them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.mesh import raw
from hhosolve.mesh.formats.cells import add_elements, array_groups
from hhosolve.mesh.raw import RawMesh

_TYPES = {
    raw.LINE: (3, 21, 35, 68),
    raw.TRIANGLE: (5, 22, 34, 69),
    raw.QUADRILATERAL: (8, 9, 23, 28, 70),
    raw.TETRAHEDRON: (10, 24, 71),
    raw.PYRAMID: (14, 27, 37, 74),
    raw.PRISM: (13, 26, 32, 73),
    raw.HEXAHEDRON: (11, 12, 25, 29, 33, 72),
}
"""VTK's linear, quadratic and Lagrange cells of each shape."""
_KINDS = {number: kind for kind, numbers in _TYPES.items() for number in numbers}
_VERTICES, _POLYLINE, _POLYGON, _PIXEL, _VOXEL = (0, 1, 2), 4, 7, 8, 11
_REFUSED = {
    _POLYLINE: "polylines",
    6: "triangle strips",
    _POLYGON: "polygons",
    42: "polyhedra",
    **dict.fromkeys(range(75, 82), "Bezier cells"),
}


def unstructured_grid(
    points: Floats, types: Ints, bounds: Ints, connectivity: Ints, arrays: Mapping[str, Floats | Ints]
) -> RawMesh:
    """Cell i has the nodes connectivity[bounds[i] : bounds[i + 1]], and each of `arrays` tells its groups."""
    sizes = np.diff(bounds)
    if len(sizes) != len(types) or bounds[-1] != len(connectivity):
        raise InputError(f"the file gives {len(types)} cell types, which do not match its cells and their nodes")
    mesh = RawMesh(points)
    elements = np.full(len(types), -1)
    for number, size in np.unique(np.column_stack([types, sizes]), axis=0).tolist():
        if number in _VERTICES:
            continue
        if not (kind := raw.FACES.get(size) if number in (_POLYLINE, _POLYGON) else _KINDS.get(number)) or (
            number == _POLYLINE and size > 2
        ):
            raise InputError(
                f"{_REFUSED.get(number, 'cells')} of VTK's type {number} are not supported; apply ParaView's filter "
                "Tetrahedralize, and save the result as .vtu"
            )
        cells = np.flatnonzero((types == number) & (sizes == size))
        nodes = connectivity[bounds[cells, None] + np.arange(size)]
        if number in (_PIXEL, _VOXEL):
            nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
        elements[cells] = add_elements(mesh, kind, nodes)
    mesh.groups = [group for name, values in arrays.items() for group in array_groups(name, values, elements)]
    return mesh
