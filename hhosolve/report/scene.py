"""A camera, and the shaded image that it sees of some triangles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.report.facets import Facets, divisions, subdivided, with_values
from hhosolve.report.raster import rasterise
from hhosolve.results.quadratic import pad_to_3d

Direction = tuple[float, float, float]
"""From the body to the eye."""

FLAT: Direction = (0.0, 0.0, 1.0)
FRONT: Direction = (0.55, -0.72, 0.45)
BACK: Direction = (-0.55, 0.72, -0.45)

_LIGHT = np.array([-0.35, 0.55, 0.76])
"""In the camera's frame: above the eye and to its left."""


class Image(NamedTuple):
    pixels: Floats
    """(height, width, 4): RGBA from the bottom row up, clear around the surface"""
    nearness: Floats
    """(height, width)"""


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
        """(..., 3): column, row and nearness, in pixels."""
        return (pad_to_3d(points) @ self.frame.T - [*self.corner, 0.0]) / self.pixel - 0.5


def render(camera: Camera, points: Floats, triangles: Ints, colours: Floats, cell_edges: bool = True) -> Floats:
    """The pixels of `draw` for triangles (n, 3), or (n, 6) if they are quadratic."""
    return draw(camera, as_facets(points, triangles), colours, cell_edges=cell_edges).pixels


def as_facets(points: Floats, triangles: Ints) -> Facets:
    corners = with_values(points[triangles])
    if triangles.shape[1] == 6:
        return subdivided(corners, divisions(len(triangles)))
    return Facets(corners, np.arange(len(triangles)))


def draw(
    camera: Camera, facets: Facets, colours: Floats, scale: ScalarMappable | None = None, cell_edges: bool = True
) -> Image:
    """The facets' values are interpolated to each pixel, and coloured by the scale.

    Where there is no value, `colours` serve. They are RGB, (3,) or one for each of the facets' owners.
    """
    corners = camera.project(facets.corners[..., :3])
    seen, nearness = rasterise(corners, camera.width, camera.height)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.copysign(np.linalg.norm(normals, axis=1) + 1e-300, normals[:, 2])[:, None]

    row, column = np.nonzero(seen >= 0)
    facet = seen[row, column]
    rgb = colours[facets.owners[facet]] if colours.ndim == 2 else np.tile(colours, (len(facet), 1))
    if scale:
        values = _interpolated(corners, facets.corners[..., 3], facet, column, row)
        rgb = np.where(np.isfinite(values)[:, None], scale.to_rgba(values)[:, :3], rgb)
    if tuple(camera.frame[2]) != FLAT:
        rgb *= (0.6 + 0.4 * np.clip(normals @ _LIGHT, 0, 1))[facet, None]
    image = np.zeros((*seen.shape, 4))
    image[row, column] = np.column_stack([rgb, np.ones(len(rgb))])

    seams, outline = _lines(seen, nearness, normals, facets.owners)
    if cell_edges:  # They fade as the cells shrink to a few pixels, which they would otherwise blacken.
        image[seams, :3] *= 1 - np.interp(seams.sum() / max(len(facet), 1), [0.1, 0.45], [0.25 if scale else 0.4, 0.0])
    image[outline] = (0.12, 0.13, 0.15, 1)
    return Image(image, nearness)


def _interpolated(corners: Floats, values: Floats, facet: Ints, column: Ints, row: Ints) -> Floats:
    """At some pixels, the linear function through the values (facets, 3) at the corners of the facet seen there."""
    graph = np.concatenate([corners[..., :2], values[..., None]], axis=2)
    normals = np.cross(graph[:, 1] - graph[:, 0], graph[:, 2] - graph[:, 0])[facet]
    x, y, value = graph[facet, 0].T
    return value - (normals[:, 0] * (column - x) + normals[:, 1] * (row - y)) / normals[:, 2]


def _lines(seen: Ints, nearness: Floats, normals: Floats, owners: Ints) -> tuple[Mask, Mask]:
    """The pixels between two faces, and those on a silhouette or a sharp edge."""
    seams, outline = np.zeros((2, *seen.shape), dtype=bool)
    normals = np.vstack([normals, [0.0, 0.0, 1.0]])
    owners = np.append(owners, -1)
    for up, right in ((1, 0), (0, 1)):
        changes = seen[: seen.shape[0] - up, : seen.shape[1] - right] != seen[up:, right:]
        here = np.nonzero(changes)
        there = (here[0] + up, here[1] + right)
        a, b = seen[here], seen[there]
        steepest = 1 / np.maximum(np.minimum(normals[a, 2], normals[b, 2]), 0.02)
        jump = np.abs(nearness[here] - nearness[there]) > 3 * steepest
        crease = (normals[a] * normals[b]).sum(axis=1) < 0.6
        seams[here] |= owners[a] != owners[b]
        outline[here] |= jump | crease
    return seams, outline
