"""A picture of the rigid bodies beside the undeformed rubber, at several stages of their prescribed motion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import SubFigure
from matplotlib.patches import Patch

from hhosolve.arrays import Floats
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh.record import Mesh
from hhosolve.report.plotting import plain
from hhosolve.report.scene import FRONT, Camera, render
from hhosolve.report.views import GREY, draw_outline, show
from hhosolve.results.bodies import BodyDrawing

Stages = Mapping[str, Sequence[BodyDrawing]]
"""The bodies, already moved, by the title of their panel."""

_COLOURS = colormaps["Dark2"](range(7))[:, :3]
_BAND, _ARROW = 0.025, 0.15
"""Lengths, over the size of the view."""
_FURTHEST = 3
"""How far from the rubber a large body is shown in 2D, over the rubber's size."""


def draw_stages(figure: SubFigure, mesh: Mesh, stages: Stages) -> None:
    everything = [body for bodies in stages.values() for body in bodies]
    points = np.vstack([mesh.points, *(_in_view(mesh, body) for body in everything)])
    for axes, (title, bodies) in zip(figure.subplots(1, len(stages), squeeze=False)[0], stages.items(), strict=True):
        (_draw_section if mesh.dim == 2 else _draw_solid)(axes, mesh, bodies, points)
        axes.set_title(f"rigid bodies {title}")
    key = "the shaded band is on the solid's side" if mesh.dim == 2 else "arrows point to the rubber's side"
    handles = [
        Patch(color=to_hex(tuple(_colour(i))), label=plain(body.name))
        for i, body in enumerate(next(iter(stages.values())))
    ]
    title = f"Prescribed motion only; {key}; + marks the point `about`"
    figure.legend(handles=handles, loc="outside lower center", ncols=6, title=title, title_fontsize=9)


def _colour(index: int) -> Floats:
    return _COLOURS[index % len(_COLOURS)]


def _in_view(mesh: Mesh, body: BodyDrawing) -> Floats:
    """The points of a body that the view must take in. In 2D, one that reaches far beyond the rubber is cut off."""
    if not len(body.points):
        return body.about[None]
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    ends = body.points[body.facets]
    along = (ends[:, 0] + np.linspace(0, 1, 9)[:, None, None] * (ends[:, 1] - ends[:, 0])).reshape(-1, mesh.dim)
    margin = np.maximum(low - along, along - high).max(axis=1).min().clip(0) + _FURTHEST * mesh.size
    return np.clip(body.points, low - margin, high + margin) if mesh.dim == 2 else body.points


def _draw_section(axes: Axes, mesh: Mesh, bodies: Sequence[BodyDrawing], view: Floats) -> None:
    size = np.ptp(view, axis=0).max()
    low = view.min(axis=0) - 2 * _BAND * size
    high = view.max(axis=0) + 2 * _BAND * size
    axes.add_collection(PolyCollection(list(mesh.points[mesh.cells]), color=GREY, linewidth=0.3, zorder=-2))
    axes.add_collection(LineCollection(list(mesh.points[mesh.faces[mesh.boundary_faces]]), color="0.3", linewidth=0.8))
    for index, body in enumerate(bodies):
        draw_outline(axes, (body.points, body.facets), _BAND * size, _colour(index))
        axes.plot(*body.about, "+", color=_colour(index), markersize=9)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x", ylabel="y")


def _draw_solid(axes: Axes, mesh: Mesh, bodies: Sequence[BodyDrawing], view: Floats) -> None:
    """The bodies are see-through where they hide the rubber."""
    camera = Camera.facing(view, FRONT, 800)
    size = np.ptp(view, axis=0).max()
    skin = mesh.faces[mesh.boundary_faces]
    points = mesh.points
    triangles = skin
    colours = np.tile(GREY, (len(skin), 1))
    for index, body in enumerate(bodies):
        triangles = np.vstack([triangles, len(points) + body.facets])
        points = np.vstack([points, body.points])
        colours = np.vstack([colours, np.tile(0.3 + 0.7 * _colour(index), (len(body.facets), 1))])
    rubber = render(camera, mesh.points, skin, GREY)
    image = render(camera, points, triangles, colours, cell_edges=False)
    image = np.where(rubber[..., 3:] > 0, (image + rubber) / 2, image)
    show(axes, camera, image)
    for index, body in enumerate(bodies):
        axes.plot(*camera.frame[:2] @ body.about, "+", color=0.7 * _colour(index), markersize=9)
        corners = body.points[body.facets]
        areas = area_vectors(corners)
        for facet in np.linspace(0, len(corners) - 1, min(len(corners), 6)).astype(int):
            if area := np.linalg.norm(areas[facet]):
                tail = camera.frame[:2] @ corners[facet].mean(axis=0)
                tip = tail + camera.frame[:2] @ areas[facet] * _ARROW * size / area
                arrow = {"arrowstyle": "->", "color": 0.7 * _colour(index), "shrinkA": 0}
                axes.annotate("", tuple(tip), tuple(tail), arrowprops=arrow, annotation_clip=False)
    axes.set_axis_off()
