"""The surface of an STL file: smooth where the facets stand for a smooth face, and sharp at its edges."""

from __future__ import annotations

from pathlib import Path

import meshio
import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.errors import InputError
from hhosolve.geometry.graphs import component_labels
from hhosolve.obstacles.patches import Patches
from hhosolve.obstacles.shells import Shells, closed_shells, dot, following, unit
from hhosolve.obstacles.surface import BLUNT, Placing

FEATURE_ANGLE = np.radians(29)
"""Facets that meet at more than this have a sharp edge between them."""
_COPLANAR = 1e-3
_GOES_ON = 0.1
"""The bend across a facet, over that at its edge, from which the edge counts as part of a curved face."""
_DOMINANT = 5
"""The ratio of areas from which a flat piece is taken for a true flat, to which its neighbour is tangent."""


def surface_of_stl(path: Path, placing: Placing) -> Patches:
    if placing.dim != 3:
        raise InputError(
            "the mesh is 2D but an STL file is 3D; give the section as `shapes`, or as a face in a CAD file"
        )
    try:
        with np.errstate(over="ignore"):  # meshio tells text from binary by a product that may overflow
            mesh = meshio.stl.read(str(path))
        facets = mesh.points[mesh.cells_dict["triangle"]].astype(float)
    except Exception as error:  # meshio has no error of its own for a damaged file
        raise InputError(f"{path.name} is not an STL file with triangles, or is damaged; export it again") from error
    if not np.isfinite(facets).all():
        raise InputError(f"{path.name} has coordinates that are not finite; export it again")
    shells = closed_shells(facets * placing.scale, placing.hollow)[0]
    return Patches(shells, corner_normals(shells))


def corner_normals(shells: Shells) -> Floats:
    """(triangles, 3, 3): the normal of the surface that the facets stand for, at each corner.

    A facet weighs sin(angle) / (|a| |b|), with a and b its sides at the corner. That is exact for vertices on a sphere.
    """
    edges = np.arange(len(shells.twin))
    twin = shells.twin
    chords = shells.chords
    facet = shells.facet_normals[edges // 3]
    before = chords[following(edges, 2)]
    weighted = np.cross(before, chords) / (dot(before, before) * dot(chords, chords))[:, None]
    angle = np.arctan2(np.linalg.norm(np.cross(facet, facet[twin]), axis=1), dot(facet, facet[twin]))

    # A shallow edge, such as a lead-in chamfer's, is sharp too if the surface bends no further on either side.
    smooth = angle < FEATURE_ANGLE
    opposite = _means(_fans(twin, smooth), weighted)[following(edges, 2)]
    bend = np.abs(dot(opposite, unit(np.cross(facet, chords))))
    smooth &= (angle < BLUNT) | (np.maximum(bend, bend[twin]) > _GOES_ON * angle)
    fan = _fans(twin, smooth)

    level = edges[angle < _COPLANAR]
    flat = component_labels(len(edges) // 3, np.column_stack([level, twin[level]]) // 3)
    area = np.bincount(flat, np.linalg.norm(shells.area_vectors, axis=1))[flat[edges // 3]]
    starts = smooth & (area > _DOMINANT * area[twin])
    dominant = starts | starts[following(edges, 2)]
    # All the facets of a flat piece round a vertex count, or the weights would depend on how it is divided.
    piece = _fans(twin, angle < _COPLANAR)
    dominant = np.bincount(piece, dominant)[piece] > 0
    counted = dominant | (np.bincount(fan, dominant)[fan] == 0)
    return _means(fan, weighted * counted[:, None]).reshape(-1, 3, 3)


def _fans(twin: Ints, smooth: Mask) -> Ints:
    """(corners,): a number that the corners at a vertex share if only smooth edges lie between them."""
    return component_labels(len(twin), np.column_stack([np.flatnonzero(smooth), following(twin[smooth])]))


def _means(fan: Ints, weighted: Floats) -> Floats:
    return unit(np.column_stack([np.bincount(fan, component) for component in weighted.T]))[fan]
