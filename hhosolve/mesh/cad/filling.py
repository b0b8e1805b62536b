"""Filling a closed surface of triangles, as an STL file holds it, with tetrahedra."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.geometry.graphs import component_labels
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh.cad.child import in_child_process
from hhosolve.mesh.cad.facets import TRIANGLE, Facets, add_volumes, fill_facets
from hhosolve.mesh.cad.generate import generate
from hhosolve.mesh.cad.session import Gmsh, explained, gmsh_session
from hhosolve.mesh.cad.shapes import Sizing
from hhosolve.mesh.formats.detect import format_of
from hhosolve.mesh.formats.through_meshio import read_through_meshio
from hhosolve.mesh.prepare.simplicial import simplicial_mesh
from hhosolve.mesh.prepare.split import split_faces
from hhosolve.mesh.raw import RawMesh
from hhosolve.mesh.record import TOLERANCE, Mesh, format_point, local_faces, unique_rows

_SUFFIXES = (".stl", ".obj", ".off", ".ply")
_SHARP_EDGE = np.radians(40)
"""Facets that meet at a larger angle belong to different faces of the body, and the mesh keeps the edge."""
_NOTABLE_CHANGE = 0.01
_RAY = np.array([0.5469, 0.3217, 0.7729])
"""A direction that no drawing favours."""


def filled_surface(path: Path, sizing: Sizing, scale: float = 1.0) -> Mesh | None:
    """The body within the file's surface. None if the file is not one of a surface in space."""
    if (suffix := format_of(path)) not in _SUFFIXES:
        return None
    surface = read_through_meshio(path, suffix)
    if surface.points.shape[1] < 3 or not (blocks := [block for block in surface.blocks if block.kind.dim == 2]):
        return None
    extent = np.ptp(surface.points, axis=0)
    if not extent.min() > (tolerance := TOLERANCE * float(np.linalg.norm(extent))):
        return None
    triangles = np.concatenate([split_faces(block.corners)[0] for block in blocks])
    points, triangles = _welded(surface.points, triangles, tolerance)
    joints = _joints(points, triangles)
    triangles = _oriented(triangles, joints)
    normals = area_vectors(points[triangles])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    cosines = normals[joints].prod(axis=1).sum(axis=1)
    if not ((cosines > np.cos(_SHARP_EDGE)) & (cosines < 1 - 1e-6)).any():
        sizing = sizing._replace(order=1)  # a polyhedron
    sizing = sizing._replace(curvature=sizing.curvature or 0)  # gmsh finds long facets far too curved
    facet_count = len(triangles)
    shell = component_labels(facet_count, joints)
    solids, volume = _solids(points, triangles, shell)
    face = component_labels(facet_count, joints[cosines > np.cos(_SHARP_EDGE)])
    facets = Facets(points, triangles, shell, face)
    kept = []
    try:
        mesh = _filled(_fill_anew, facets, solids, sizing, scale)
    except InputError as error:
        if any(mistake.key for mistake in error.mistakes):  # of the deck, not of the surface
            raise
        mesh = _filled(fill_facets, facets, solids, sizing, scale)
        kept = ["gmsh cannot mesh this surface anew, so the cells stand on its own facets, cut to the size."]
    note = (
        f"Filled the {facet_count:,} facets of {path.name}, which spans {format_point(mesh.points.min(axis=0))} to "
        f"{format_point(mesh.points.max(axis=0))}. The file has no unit; geometry.scale multiplies its lengths."
    )
    warnings = []
    if abs(change := mesh.volumes.sum() / (volume * scale**3) - 1) > _NOTABLE_CHANGE:
        warnings.append(
            f"the mesh changes the volume within {path.name} by {100 * change:+.2g} %; choose a smaller size"
        )
    return replace(mesh, notes=(note, *kept, *mesh.notes), warnings=tuple(warnings))


def _filled(fill: Callable[..., RawMesh], facets: Facets, solids: list[Ints], sizing: Sizing, scale: float) -> Mesh:
    with tempfile.TemporaryDirectory() as folder:
        return simplicial_mesh(in_child_process(Path(folder), fill, facets, solids, sizing, scale), scale)


def _welded(points: Floats, triangles: Ints, tolerance: float) -> tuple[Floats, Ints]:
    """Each facet of an STL file has its own copy of its corners, which may be rounded differently."""
    place = component_labels(len(points), KDTree(points).query_pairs(tolerance / 10, output_type="ndarray"))
    triangles = place[triangles].astype(np.int64)
    return points[np.unique(place, return_index=True)[1]], triangles[np.diff(np.sort(triangles), axis=1).all(axis=1)]


def _joints(points: Floats, triangles: Ints) -> Ints:
    """(edges, 2): the two facets on each edge."""
    edges, place = unique_rows(np.sort(triangles[:, local_faces(2)], axis=2).reshape(-1, 2))
    if len(faulty := edges[np.bincount(place) != 2]):
        raise InputError(
            f"the surface is not closed: {len(faulty)} edges do not have exactly two facets, the first at "
            f"{format_point(points[faulty[0]].mean(axis=0))}; repair it, or save the part as a STEP solid"
        )
    return np.argsort(place, kind="stable").reshape(-1, 2) // 3


def _oriented(triangles: Ints, joints: Ints) -> Ints:
    """The facets, turned so that neighbours run along their edge in opposite senses, as gmsh needs them."""
    count = len(triangles)
    first, second = triangles[joints.T]
    steps = [np.stack([corners, np.roll(corners, 1, axis=1)], axis=2) for corners in (first, second)]
    clash = (steps[0][:, :, None] == steps[1][:, None]).all(axis=3).any(axis=(1, 2))
    pairs = np.column_stack([joints[:, 0], joints[:, 1] + count * clash])  # count + i is facet i turned over
    as_given, turned = component_labels(2 * count, np.vstack([pairs, (pairs + count) % (2 * count)])).reshape(2, count)
    return np.where((turned < as_given)[:, None], triangles[:, ::-1], triangles)


def _quartered(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """The same surface with each facet cut into four."""
    edges, place = unique_rows(np.sort(triangles[:, local_faces(2)], axis=2).reshape(-1, 2))
    nodes = np.hstack([triangles, len(points) + place.reshape(-1, 3)])
    quarters = nodes[:, [[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]]].reshape(-1, 3)
    return np.concatenate([points, points[edges].mean(axis=1)]), quarters


def _solids(points: Floats, triangles: Ints, shell: Ints) -> tuple[list[Ints], float]:
    """The shells of each solid, the outer one first, and the volume of all.

    A shell inside an odd number of others bounds a cavity.
    """
    shells = [points[triangles[shell == number]] for number in range(shell.max() + 1)]
    within = np.array([[a is not b and _encloses(b, a[0].mean(axis=0)) for b in shells] for a in shells])
    depth = within.sum(axis=1)
    solids = [
        np.append(outer, np.flatnonzero(within[:, outer] & (depth == depth[outer] + 1)))
        for outer in np.flatnonzero(depth % 2 == 0)
    ]
    volumes = [abs(np.linalg.det(corners - corners[0, 0]).sum()) / 6 for corners in shells]
    return solids, float(volumes @ (-1.0) ** depth)


def _fill_anew(facets: Facets, solids: list[Ints], sizing: Sizing, scale: float) -> RawMesh:
    """With a new mesh of the surface."""
    points, triangles, shell, face = facets
    if np.bincount(face).min() == 1:  # gmsh never returns from a face that is a single facet
        points, triangles = _quartered(points, triangles)
        shell = np.repeat(shell, 4)
    with gmsh_session() as gmsh:
        with explained("the surface cannot be meshed", "repair it, or save the part as a STEP solid"):
            add_volumes(gmsh, _faces_of_shells(gmsh, points, triangles, shell), solids)
        return generate(gmsh, sizing, scale)


def _faces_of_shells(gmsh: Gmsh, points: Floats, triangles: Ints, shell: Ints) -> list[list[int]]:
    """Cut the surface into faces at its sharp edges. Returns those of each shell."""
    model = gmsh.model
    whole = model.addDiscreteEntity(2)
    model.mesh.addNodes(2, whole, 1 + np.arange(len(points)), points.ravel())
    model.mesh.addElementsByType(whole, TRIANGLE, 1 + np.arange(len(triangles)), 1 + triangles.ravel())
    model.mesh.classifySurfaces(_SHARP_EDGE, True, True, _SHARP_EDGE)
    centres = KDTree(points[triangles].mean(axis=1))
    faces: list[list[int]] = [[] for _ in range(shell.max() + 1)]
    for _, tag in model.getEntities(2):
        if len(nodes := model.mesh.getElementsByType(TRIANGLE, tag)[1][:3]):
            centre = np.mean([model.mesh.getNode(node)[0] for node in nodes], axis=0)
            faces[shell[centres.query(centre)[1]]].append(tag)
    model.mesh.createGeometry()
    return faces


def _encloses(corners: Floats, point: Floats) -> bool:
    """Whether a ray from the point crosses the facets (facets, 3, 3) an odd number of times."""
    spokes = corners - point
    turns = np.cross(spokes, np.roll(spokes, -1, axis=1)) @ _RAY
    return bool((turns * np.linalg.det(spokes)[:, None] > 0).all(axis=1).sum() % 2)
