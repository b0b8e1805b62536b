"""Surfaces of a mesh, a camera, and the shaded image that it sees of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mesh.record import Mesh, local_edges, local_faces
from hhosolve.results.quadratic import pad_to_3d
from hhosolve.results.raster import rasterise

Direction = tuple[float, float, float]
"""From the body to the eye."""

FLAT: Direction = (0.0, 0.0, 1.0)
FRONT: Direction = (0.55, -0.72, 0.45)
BACK: Direction = (-0.55, 0.72, -0.45)

_LIGHT = np.array([-0.35, 0.55, 0.76])
"""In the camera's frame: above the eye and to its left."""

_QUARTERS = np.array([[0, 3, 4], [1, 5, 3], [2, 4, 5], [3, 5, 4]])
"""A quadratic triangle (corners, then the midpoints of its `local_edges`) as four flat ones."""


def skin(mesh: Mesh, kept: Mask | None = None) -> tuple[Ints, Ints]:
    """The quadratic triangles that bound the kept cells, as nodes (triangles, 6), and the cell of each.

    In 2D they are the cells themselves.
    """
    if kept is None:
        kept = np.ones(len(mesh.cells), dtype=bool)
    nodes = np.hstack([mesh.cells, len(mesh.points) + mesh.cell_edges])
    if mesh.dim == 2:
        return nodes[kept], np.flatnonzero(kept)
    kept_beside = np.bincount(mesh.cell_faces[kept].ravel(), minlength=len(mesh.faces))
    cells, sides = np.nonzero(kept[:, None] & (kept_beside[mesh.cell_faces] == 1))
    edges = local_edges(3).tolist()
    midsides = [[4 + edges.index(edge) for edge in face[local_edges(2)].tolist()] for face in local_faces(3)]
    return nodes[cells[:, None], np.hstack([local_faces(3), midsides])[sides]], cells


@dataclass(frozen=True, eq=False)
class Camera:
    """A parallel projection."""

    frame: Floats
    """(3, 3): the directions to the right, upwards and to the eye."""
    corner: Floats
    """(2,): the image's lower left corner, in that frame."""
    pixel: float
    width: int
    height: int

    @classmethod
    def facing(cls, points: Floats, direction: Direction, pixels: int) -> Camera:
        """The camera that just takes in the points, with `pixels` along the longer side of its image."""
        eye = np.array(direction) / np.linalg.norm(direction)
        right = np.array([1.0, 0.0, 0.0]) if direction == FLAT else np.cross([0.0, 0.0, 1.0], eye)
        right /= np.linalg.norm(right)
        frame = np.array([right, np.cross(eye, right), eye])
        seen = pad_to_3d(points) @ frame[:2].T
        size = np.ptp(seen, axis=0)
        margin = 0.03 * size.max()
        pixel = float(size.max() + 2 * margin) / pixels
        width, height = np.ceil((size + 2 * margin) / pixel).astype(int).tolist()
        return cls(frame, seen.min(axis=0) - margin, pixel, width, height)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        left, bottom = self.corner
        return left, left + self.width * self.pixel, bottom, bottom + self.height * self.pixel

    def project(self, points: Floats) -> Floats:
        """(points, 3): column, row and nearness, in pixels."""
        return (pad_to_3d(points) @ self.frame.T - [*self.corner, 0.0]) / self.pixel - 0.5


def render(camera: Camera, points: Floats, triangles: Ints, colours: Floats, cell_edges: bool = True) -> Floats:
    """An RGBA image, (height, width, 4) from the bottom row up, that is clear around the surface.

    `triangles` is (n, 3), or (n, 6) if they are quadratic; `colours` is RGB, (n, 3) or (3,).
    """
    pieces = 4 if triangles.shape[1] == 6 else 1
    corners = camera.project(points)[triangles[:, _QUARTERS].reshape(-1, 3) if pieces == 4 else triangles]
    seen, nearness = rasterise(corners, camera.width, camera.height)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.copysign(np.linalg.norm(normals, axis=1) + 1e-300, normals[:, 2])[:, None]

    palette = np.zeros((len(corners) + 1, 4))  # the last entry is the background
    palette[:-1, :3] = np.repeat(np.broadcast_to(colours, (len(triangles), 3)), pieces, axis=0)
    palette[:-1, 3] = 1
    if points.shape[1] == 3:
        palette[:-1, :3] *= 0.55 + 0.45 * np.clip(normals @ _LIGHT, 0, 1)[:, None]
    image = palette[seen]

    seams, outline = _lines(seen, nearness, normals, pieces)
    if cell_edges:  # They fade as the cells shrink to a few pixels, which they would otherwise blacken.
        image[seams, :3] *= 1 - np.interp(seams.sum() / max((seen >= 0).sum(), 1), [0.1, 0.45], [0.4, 0.0])
    image[outline] = (0.12, 0.13, 0.15, 1)
    return image


def _lines(seen: Ints, nearness: Floats, normals: Floats, pieces: int) -> tuple[Mask, Mask]:
    """The pixels between two faces, and those on a silhouette or a sharp edge."""
    seams, outline = np.zeros((2, *seen.shape), dtype=bool)
    normals = np.vstack([normals, [0.0, 0.0, 1.0]])
    for up, right in ((1, 0), (0, 1)):
        changes = seen[: seen.shape[0] - up, : seen.shape[1] - right] != seen[up:, right:]
        here = np.nonzero(changes)
        there = (here[0] + up, here[1] + right)
        a, b = seen[here], seen[there]
        steepest = 1 / np.maximum(np.minimum(normals[a, 2], normals[b, 2]), 0.02)
        jump = np.abs(nearness[here] - nearness[there]) > 3 * steepest
        crease = (normals[a] * normals[b]).sum(axis=1) < 0.6
        seams[here] |= a // pieces != b // pieces
        outline[here] |= jump | crease
    return seams, outline
