"""Filling a closed surface with tetrahedra that stand on its own facets."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.cad.generate import generate
from hhosolve.mesh.cad.session import Gmsh, explained, gmsh_session
from hhosolve.mesh.cad.shapes import Sizing, in_space
from hhosolve.mesh.raw import RawMesh
from hhosolve.mesh.record import local_faces, unique_rows

TRIANGLE = 2
"""gmsh's number for it."""
_LONGEST = 1.5
"""An edge is halved if it is longer than this multiple of the size."""
_DEFAULT_DIVISIONS = 8
"""With no size given, the edges are cut to this fraction of the cube root of the bounding box's volume."""


class Facets(NamedTuple):
    """A closed surface, with two triangles on each edge."""

    points: Floats
    triangles: Ints
    shell: Ints
    """(facets,): numbers the connected surfaces."""
    face: Ints
    """(facets,): numbers their pieces between sharp edges."""


def fill_facets(facets: Facets, solids: list[Ints], sizing: Sizing, scale: float) -> RawMesh:
    """`solids` lists the shells of each, the outer one first."""
    box = float(np.ptp(facets.points, axis=0).prod()) ** (1 / 3) * scale
    size = sizing.size or box / _DEFAULT_DIVISIONS
    points, triangles, shell, face = divided(facets, lambda x: _sizes(sizing, size, x * scale) / scale)
    with gmsh_session() as gmsh:
        with explained("the surface cannot be filled", "repair it, or save the part as a STEP solid"):
            tags = [gmsh.model.addDiscreteEntity(2) for _ in range(face.max() + 1)]
            gmsh.model.mesh.addNodes(2, tags[0], 1 + np.arange(len(points)), points.ravel())
            for number, tag in enumerate(tags):
                own = np.flatnonzero(face == number)
                gmsh.model.mesh.addElementsByType(tag, TRIANGLE, 1 + own, 1 + triangles[own].ravel())
            gmsh.model.mesh.reclassifyNodes()
            add_volumes(gmsh, [[tags[n] for n in np.unique(face[shell == s])] for s in np.unique(shell)], solids)
        return generate(gmsh, sizing._replace(order=1, curvature=0), scale)


def add_volumes(gmsh: Gmsh, faces: list[list[int]], solids: list[Ints]) -> None:
    """From the tags of each shell's `faces`. Every face and every volume becomes a numbered group."""
    loops = [gmsh.model.geo.addSurfaceLoop(tags) for tags in faces]
    for shells in solids:
        gmsh.model.geo.addVolume([loops[number] for number in shells])
    gmsh.model.geo.synchronize()
    for dim in (2, 3):
        for number, (_, tag) in enumerate(gmsh.model.getEntities(dim), start=1):
            gmsh.model.addPhysicalGroup(dim, [tag], number)


def divided(facets: Facets, sizes: Callable[[Floats], Floats]) -> Facets:
    """The same surface with no edge much longer than the size at its middle.

    Each pass halves the edges that are the longest of both their facets, which makes no facet much thinner.
    """
    points, triangles, shell, face = facets
    while True:
        edges, place = unique_rows(np.sort(triangles[:, local_faces(2)], axis=2).reshape(-1, 2))
        opposite = place.reshape(-1, 3)
        middles = points[edges].mean(axis=1)
        excess = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) / (_LONGEST * sizes(middles))
        apex = excess.argsort().argsort()[opposite].argmax(axis=1)
        longest = opposite[np.arange(len(apex)), apex]
        halved = (np.bincount(longest, minlength=len(edges)) == 2) & (excess > 1)
        if not halved.any():
            return Facets(points, triangles, shell, face)
        cut = halved[longest]
        tip, left, right = np.take_along_axis(triangles[cut], (apex[cut, None] + np.arange(3)) % 3, axis=1).T
        middle = len(points) + np.cumsum(halved)[longest[cut]] - 1
        points = np.concatenate([points, middles[halved]])
        halves = [np.column_stack(corners) for corners in ((tip, left, middle), (tip, middle, right))]
        triangles = np.concatenate([triangles[~cut], *halves])
        shell, face = (np.concatenate([numbers[~cut], numbers[cut], numbers[cut]]) for numbers in (shell, face))


def _sizes(sizing: Sizing, size: float, x: Floats) -> Floats:
    """At the points x, in the deck's units."""
    if sizing.field is not None:
        return sizing.field.sizes[KDTree(sizing.field.points).query(x)[1]]
    sizes = np.full(len(x), size)
    for ball in sizing.refine:
        outside = np.maximum(np.linalg.norm(x - in_space(ball.center), axis=1) - ball.radius, 0)
        sizes = np.minimum(sizes, ball.size + outside / 2)
    return sizes
