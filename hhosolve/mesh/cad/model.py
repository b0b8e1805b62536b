"""Taking the mesh and its physical groups out of gmsh's current model."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.errors import InputError
from hhosolve.mesh import raw
from hhosolve.mesh.cad.session import Entity, Gmsh
from hhosolve.mesh.raw import Block, Group, RawMesh, join

_KINDS = {
    (kind.dim, kind.corners): kind
    for kind in (raw.LINE, raw.TRIANGLE, raw.QUADRILATERAL, raw.TETRAHEDRON, raw.PYRAMID, raw.PRISM, raw.HEXAHEDRON)
}


def extract(gmsh: Gmsh, entities: list[Entity]) -> RawMesh:
    """The elements on the given entities. Nodes and elements come in the order of their tags."""
    node_tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    node_tags, first = np.unique(node_tags, return_index=True)
    mesh = RawMesh(np.reshape(coordinates, (-1, 3))[first])

    by_type: dict[int, list[tuple[Entity, Ints, Ints]]] = defaultdict(list)
    for entity in entities:
        if entity[0] > 0:
            for element_type, tags, nodes in zip(*gmsh.model.mesh.getElements(*entity), strict=True):
                by_type[element_type].append((entity, tags, nodes.reshape(len(tags), -1)))

    elements_on: dict[Entity, list[Ints]] = defaultdict(list)
    for element_type, parts in sorted(by_type.items()):
        label, dim, order, _, _, corners = gmsh.model.mesh.getElementProperties(element_type)
        if (dim, corners) not in _KINDS:
            raise InputError(f"elements of the type '{label}' are not supported; mesh the part with tetrahedra")
        owners, tag_lists, node_lists = zip(*parts, strict=True)
        tags = np.concatenate(tag_lists)
        by_tag = np.argsort(tags, kind="stable")
        nodes = np.searchsorted(node_tags, np.concatenate(node_lists)[by_tag, :corners])
        volume = _volume(gmsh, element_type, owners) if order > 1 else None
        numbers = mesh.add(Block(_KINDS[dim, corners], nodes, volume))[np.argsort(by_tag)]
        for owner, owned in zip(owners, np.split(numbers, np.cumsum([*map(len, tag_lists)])), strict=False):
            elements_on[owner].append(owned)

    for dim, number in gmsh.model.getPhysicalGroups():
        tags = gmsh.model.getEntitiesForPhysicalGroup(dim, number)
        elements = join([part for tag in tags for part in elements_on[dim, abs(tag)]])
        mesh.groups.append(Group(gmsh.model.getPhysicalName(dim, number) or str(number), elements, number))
    return mesh


def _volume(gmsh: Gmsh, element_type: int, entities: tuple[Entity, ...]) -> float:
    """Of the elements of one type on the entities, with their curved shape."""
    points, weights = gmsh.model.mesh.getIntegrationPoints(element_type, "Gauss3")
    determinants = [gmsh.model.mesh.getJacobians(element_type, points, tag)[1] for _, tag in entities]
    return float(np.abs(np.concatenate(determinants).reshape(-1, len(weights)) @ weights).sum())
