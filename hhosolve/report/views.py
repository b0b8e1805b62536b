"""What the pictures of a body share: an image on axes, a triad, a colour scale, and rigid bodies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.nodes import face_nodes, shape_functions
from hhosolve.mesh.record import Mesh
from hhosolve.report.facets import Facets, cut, joined, with_values
from hhosolve.report.scene import Camera, Image, draw

GREY = np.array([0.88, 0.89, 0.91])
STEEL = np.array([0.45, 0.5, 0.56])

Outline = tuple[Floats, Ints]
"""A rigid body's points, and its segments (with the solid on their left) or triangles."""

_REACH = 0.3
"""A picture shows the rigid bodies out to this share of the rubber's size from it."""


def show(axes: Axes, camera: Camera, image: Floats) -> None:
    axes.imshow((255 * image).astype(np.uint8), origin="lower", extent=camera.extent)


def label_view(axes: Axes, camera: Camera, title: str) -> None:
    """A title, and the directions of x, y and z in the lower left corner."""
    axes.set_title(title)
    axes.set_axis_off()
    line = {"arrowstyle": "-", "color": "0.3", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.8}
    for name, direction in zip("xyz", camera.frame[:2].T, strict=True):
        tip = tuple(direction * (18 + 7 / np.linalg.norm(direction)))
        axes.annotate(name, (0, 0), tip, "axes fraction", "offset points", line, ha="center", va="center", color="0.3")


def colour_scale(values: Floats, colours: str = "viridis") -> tuple[ScalarMappable, bool]:
    """The scale, and whether it ends below the peak, lest a few cells at a singular corner take all of its range."""
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, most, peak = np.percentile(finite, [0, 99, 100])
    cut_off = most > low and peak - low > 1.5 * (most - low)
    high = most if cut_off else peak
    if high - low <= 1e-6 * abs(high):  # A uniform field would show its round-off.
        low = min(low, 0.0)
        high = max(high, 0.0) if high else 1.0
    return ScalarMappable(Normalize(low, high), colours), bool(cut_off)


def draw_edges(axes: Axes, mesh: Mesh, nodes: Floats, faces: Ints, **style: Any) -> None:
    """Faces of a plane mesh whose nodes are at `nodes`, as one line with gaps."""
    along = np.array([*np.linspace(0, 1, 7), np.nan])
    curves = shape_functions(np.column_stack([1 - along, along])) @ nodes[face_nodes(mesh, faces)]
    axes.plot(*curves.reshape(-1, 2).T, solid_capstyle="round", **style)


def surroundings(rubber: Floats, bodies: Sequence[Outline]) -> Floats:
    """(2, dim): the corners of a box round the rubber's points and the near parts of the rigid bodies."""
    low, high = rubber.min(axis=0), rubber.max(axis=0)
    reach = _REACH * (high - low).max()
    points = np.vstack([low, high, *(points for points, _ in bodies)]).clip(low - reach, high + reach)
    return np.array([points.min(axis=0), points.max(axis=0)])


def draw_outline(axes: Axes, body: Outline, band: float, colour: Any = STEEL) -> None:
    """A rigid body in 2D, with a shaded band of some width on its solid side. The axes keep their limits."""
    ends = body[0][body[1]]
    inward = (ends[:, 1] - ends[:, 0])[:, ::-1] * [-1, 1]
    inward *= band / np.maximum(np.linalg.norm(inward, axis=1, keepdims=True), 1e-300)
    quads = np.concatenate([ends, ends[:, ::-1] + inward[:, None]], axis=1)
    tint = 0.7 + 0.3 * np.asarray(colour)
    axes.add_collection(PolyCollection(list(quads), color=tint, linewidth=0.6, zorder=-1), autolim=False)
    line = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*line.T, color=0.7 * np.asarray(colour), linewidth=1.2, scalex=False, scaley=False)


def body_facets(bodies: Sequence[Outline], box: Floats) -> Facets:
    """The parts of rigid bodies in 3D that lie in a box."""
    none = Facets(np.zeros((0, 3, 4)), np.zeros(0, dtype=np.int64))
    facets = joined(none, *(Facets(with_values(x[cells]), np.zeros(len(cells), dtype=np.int64)) for x, cells in bodies))
    margin = 1e-6 * np.ptp(box, axis=0).max()
    for axis, low, high in zip(np.eye(3), *box, strict=True):
        facets = cut(cut(facets, axis, high + margin), -axis, margin - low)
    return facets


def see_through(camera: Camera, behind: Image, bodies: Facets, colour: Floats = STEEL) -> Floats:
    """An image with rigid bodies laid over it like tinted glass, where they are nearer."""
    if not len(bodies.owners):
        return behind.pixels
    glass = draw(camera, bodies, 0.35 + 0.65 * colour, cell_edges=False)
    outline = glass.pixels[..., 0] < 0.15
    nearer = glass.nearness >= behind.nearness - 0.01 * max(camera.width, camera.height)  # or touching
    opacity = (glass.pixels[..., 3] * np.where(outline, 0.7, 0.28) * nearer)[..., None]
    under = behind.pixels[..., 3:] * (1 - opacity)
    rgb = (opacity * glass.pixels[..., :3] + under * behind.pixels[..., :3]) / np.maximum(opacity + under, 1e-9)
    return np.concatenate([rgb, opacity + under], axis=2)
