"""The surfaces that *TIE and a tied *CONTACT PAIR join, and how far apart they may lie."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from hhosolve.errors import suggest
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh.formats.abaqus.syntax import Keyword, in_full
from hhosolve.mesh.raw import RawMesh, join
from hhosolve.mesh.record import Tie

_PARTIAL_TIES = {"TIEDNSET", "CYCLICSYMMETRY", "MULTISTAGE", "FLUIDPERIODIC", "FLUIDCYCLIC"}
"""Options with which a *TIE does not simply join two surfaces."""
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?", re.IGNORECASE)
_MARGIN = 1.01
"""Rounding must not part faces that lie at just the distance that ADJUST gives."""


def is_tie(keyword: Keyword) -> bool:
    if keyword.name == "TIE":
        return not keyword.options.keys() & _PARTIAL_TIES
    return keyword.name == "CONTACTPAIR" and "TIED" in keyword.options


def ties_of(keyword: Keyword, instance: str, surfaces: list[str], mesh: RawMesh) -> Iterator[Tie]:
    """Each data line names the secondary surface and then the main one."""
    for row in keyword.rows():
        if len(row) < 2:
            raise keyword.error("each line needs the names of two surfaces")
        secondary, main = (_spelt(word, instance, surfaces) for word in row[:2])
        tolerance = _tolerance(keyword, instance, main, mesh)
        yield Tie(keyword.options.get("NAME") or secondary, secondary, main, tolerance)


def _spelt(word: str, instance: str, names: Iterable[str]) -> str:
    spelling = {name.upper(): name for name in names}
    return spelling.get(f"{instance}.{word}".upper()) or spelling.get(word.upper(), word)


def _tolerance(keyword: Keyword, instance: str, main: str, mesh: RawMesh) -> float | None:
    """A contact pair's ADJUST is a distance, or a set of nodes that are tied however far off they lie."""
    if given := keyword.options.get("POSITIONTOLERANCE"):
        return _number(keyword, given)
    options = {in_full(option, ("ADJUST",)): value for option, value in keyword.options.items()}
    if keyword.name == "TIE" or not (given := options.get("ADJUST")):
        return None
    if _NUMBER.fullmatch(given):
        return _MARGIN * max(_number(keyword, given), 0.0) or None
    if (name := _spelt(given, instance, mesh.node_sets)) not in mesh.node_sets:
        raise keyword.error(f"ADJUST={given} is neither a distance nor a node set; {suggest(given, mesh.node_sets)}")
    return _MARGIN * _widest_gap(mesh, name, main) or None


def _number(keyword: Keyword, word: str) -> float:
    return float(replace(keyword, lines=[word]).table(1)[0, 0])


def _widest_gap(mesh: RawMesh, node_set: str, surface: str) -> float:
    """The greatest distance from a node of the set to the plane of the surface's nearest face."""
    dim = max(block.kind.dim for block in mesh.blocks)
    elements = join([group.elements for group in mesh.groups if group.name == surface])
    firsts = np.cumsum([0, *(len(block.nodes) for block in mesh.blocks)])
    faces = [
        block.corners[np.isin(first + np.arange(len(block.nodes)), elements), :dim]
        for first, block in zip(firsts, mesh.blocks, strict=False)
        if block.kind.dim == dim - 1
    ]
    corners = mesh.points[join([face.ravel() for face in faces]), :dim].reshape(-1, dim, dim)
    corners = corners[area_vectors(corners).any(axis=1)]
    points = mesh.points[mesh.node_sets[node_set], :dim]
    if not len(corners) or not len(points):
        return 0.0
    nearest = corners[KDTree(corners.mean(axis=1)).query(points)[1]]
    normals = area_vectors(nearest)
    heights = np.einsum("ni,ni->n", points - nearest[:, 0], normals) / np.linalg.norm(normals, axis=1)
    return float(np.abs(heights).max())
