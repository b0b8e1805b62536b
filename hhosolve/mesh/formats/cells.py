"""What several readers share: elements of any order, labels, arrays of group numbers, and meshes in pieces."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.mesh import raw
from hhosolve.mesh.raw import Block, Group, Kind, RawMesh

MEMBERSHIP = "group:"
"""Starts the name of an array that is 1 for the elements of the group that the rest names, and 0 for the others."""
_GROUP_NUMBERS = re.compile(
    r".*:(ref|physical|index|material)|cell_?entity_?ids|name_to_read"
    r"|(material|mat|region|attribute|group|marker|subdomain|(cell|facet)?[_ ]?tag)s?(_?ids?)?",
    re.IGNORECASE,
)
"""The names under which programs store a group number for each element."""
_BLOCK_NUMBERS = re.compile(r"(object|(element_?)?block|part)_?ids?", re.IGNORECASE)
"""Those of an Exodus file's blocks, as VTK's readers name them. A file may number its materials besides."""

_QUADRATIC = {
    raw.TRIANGLE: (7,),
    raw.QUADRILATERAL: (8,),
    raw.TETRAHEDRON: (14, 15),
    raw.PYRAMID: (13, 19),
    raw.PRISM: (15, 21),
    raw.HEXAHEDRON: (20, 24),
}
"""The numbers of nodes of quadratic elements other than Lagrange's."""
_SAMPLE = 500
_SAME_POINT = 1e-9


def add_elements(mesh: RawMesh, kind: Kind, nodes: Ints) -> Ints:
    """Append elements of any order, which list their corners, then the nodes on their edges, then any others.

    Formats, and versions of one format, number the edges differently. So the nodes on the edges are told by their
    positions: they are matched to evenly spaced points on the chords, with the least sum of squared distances.
    """
    if ((nodes < 0) | (nodes >= len(mesh.points))).any():
        raise InputError("an element refers to a node that the file does not hold")
    if (order := _order(kind, nodes.shape[1])) == 1:
        return mesh.add(Block(kind, nodes))
    corners = nodes[:, : kind.corners]
    along = nodes[:, kind.corners :][:, : len(kind.edges) * (order - 1)]
    sample = slice(None, None, 1 + len(nodes) // _SAMPLE)
    start, end = np.moveaxis(mesh.points[corners[sample][:, kind.edges]], 2, 0)[:, :, :, None]
    wanted = (start + (end - start) * (np.arange(1, order) / order)[:, None]).reshape(len(start), along.shape[1], 1, -1)
    distances = ((wanted - mesh.points[along[sample]][:, None]) ** 2).sum(axis=(0, 3))
    along = along[:, linear_sum_assignment(distances)[1]]
    return mesh.add_of_any_order(kind, corners, along.reshape(len(nodes), len(kind.edges), -1))


def _order(kind: Kind, count: int) -> int:
    if count in _QUADRATIC.get(kind, ()):
        return 2
    for n in range(2, 12):  # nodes on an edge
        lagrange = {
            raw.LINE: n,
            raw.TRIANGLE: n * (n + 1) // 2,
            raw.QUADRILATERAL: n**2,
            raw.TETRAHEDRON: n * (n + 1) * (n + 2) // 6,
            raw.PYRAMID: n * (n + 1) * (2 * n + 1) // 6,
            raw.PRISM: n * n * (n + 1) // 2,
            raw.HEXAHEDRON: n**3,
        }
        if lagrange[kind] == count:
            return n - 1
    raise InputError(f"{kind.plural} with {count} nodes are not supported; use one order, up to 10, along all edges")


def find_labels(labels: Ints, wanted: Ints, what: str) -> Ints:
    """The place of each of `wanted` among `labels`. One that is not there is an error that names it as `what`."""
    if len(missing := np.setdiff1d(wanted, labels)):
        raise InputError(f"{what} {missing[0]} is used, but the file does not define it")
    order = np.argsort(labels, kind="stable")
    return order[np.searchsorted(labels, wanted, side="right", sorter=order) - 1]


def names_groups(array_name: str) -> bool:
    is_numbered = any(names.fullmatch(array_name) for names in (_GROUP_NUMBERS, _BLOCK_NUMBERS))
    return is_numbered or array_name.startswith(MEMBERSHIP)


def array_groups(name: str, values: Ints | Floats, elements: Ints) -> list[Group]:
    """The groups of an array that has a value for each of `elements`, of which those below zero are passed over."""
    if values.size != len(elements):
        raise InputError(f"the array '{name}' has {values.size} values for {len(elements)} cells")
    numbers = values.ravel()[elements >= 0].astype(np.int64)
    elements = elements[elements >= 0]
    if name.startswith(MEMBERSHIP):
        return [Group(unquote(name.removeprefix(MEMBERSHIP)), elements[numbers != 0])]
    if _BLOCK_NUMBERS.fullmatch(name):
        return [Group(f"block_{n}", elements[numbers == n], n) for n in np.unique(numbers).tolist()]
    return [Group(str(number), elements[numbers == number]) for number in np.unique(numbers)]


def joined_pieces(pieces: list[RawMesh]) -> RawMesh:
    """One mesh from its pieces. Each holds its own copy of the points that it shares, and these are merged."""
    if len(pieces) == 1:
        return pieces[0]
    mesh = RawMesh(np.concatenate([piece.points for piece in pieces]))
    owner = np.repeat(np.arange(len(pieces)), [len(piece.points) for piece in pieces])
    reach = _SAME_POINT * np.linalg.norm(np.ptp(mesh.points, axis=0))
    pairs = KDTree(mesh.points).query_pairs(reach, output_type="ndarray")
    first, second = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]].T
    merged = np.arange(len(owner))
    np.minimum.at(merged, second, first)
    for index, piece in enumerate(pieces):
        mesh.groups += [group._replace(elements=group.elements + mesh.element_count) for group in piece.groups]
        mesh.blocks += [replace(block, nodes=merged[owner == index][block.nodes]) for block in piece.blocks]
    mesh.notes.append(f"Joined {len(pieces)} pieces, which share {len(np.unique(merged[second]))} points.")
    return mesh


@contextmanager
def parsing(format_name: str) -> Iterator[None]:
    """Turn what a damaged file makes a parser raise into an error for the user."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error) or "it ends too soon"
        raise InputError(f"the mesh cannot be read: the {format_name} is damaged or cut short ({reason})") from error
