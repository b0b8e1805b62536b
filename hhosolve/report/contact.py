"""Pictures of the pressure on a deformed surface, and in 2D its chart along that surface."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.nodes import face_nodes, points_outward
from hhosolve.mesh.record import Mesh
from hhosolve.report import views
from hhosolve.report.facets import divisions, subdivided
from hhosolve.report.plotting import label_chart
from hhosolve.report.scene import FLAT, Camera, draw
from hhosolve.report.shapes import SIDES, WIDTH, Shape, draw_plane
from hhosolve.results.records import SurfaceFields

STICK = 2

_PRESSURES = ("contact_pressure", "fluid_pressure")
_MOST_ZONES = 8
_LETTER: dict[str, Any] = {"ha": "center", "va": "center", "fontweight": "bold"}


class Zone(NamedTuple):
    """A connected stretch of a plane body's boundary that bears a pressure. The body lies on its left."""

    points: Floats
    """(faces, 3, 2): the start, the middle and the end of each face"""
    fields: dict[str, Floats]
    """(faces, 3)"""

    @property
    def distance(self) -> Floats:
        """(faces, 3): along the zone."""
        steps = np.linalg.norm(np.diff(self.points, axis=1, prepend=self.points[:, :1]), axis=2)
        return np.cumsum(steps).reshape(steps.shape)


def pressure(fields: Mapping[str, Floats]) -> Floats:
    """The larger of the contact's and the fluid's."""
    return np.nan_to_num(np.maximum.reduce([fields[name] for name in _PRESSURES if name in fields]))


def bears_pressure(surface: SurfaceFields) -> bool:
    return any((surface.fields[name] > 0).any() for name in _PRESSURES if name in surface.fields)


def smoothed(mesh: Mesh, surface: SurfaceFields) -> SurfaceFields:
    """With each pressure averaged at a node over the faces that bear some there, since a face's own values jump."""
    nodes = face_nodes(mesh, surface.faces)
    fields = dict(surface.fields)
    for name in fields.keys() & _PRESSURES:
        values = np.nan_to_num(fields[name])
        total, count = (np.bincount(nodes.ravel(), weights.ravel())[nodes] for weights in (values, values != 0))
        fields[name] = np.where(values != 0, total / np.maximum(count, 1), 0.0)
    return SurfaceFields(surface.faces, fields)


def zones(shape: Shape, surface: SurfaceFields) -> list[Zone]:
    """In the order of their greatest pressures."""
    loaded = (pressure(surface.fields) > 0).any(axis=1)
    faces = surface.faces[loaded]
    order = np.where(points_outward(shape.mesh, faces)[:, None], [0, 2, 1], [1, 2, 0])
    nodes = np.take_along_axis(face_nodes(shape.mesh, faces), order, axis=1)
    fields = {name: np.take_along_axis(values[loaded], order, axis=1) for name, values in surface.fields.items()}
    found = [
        Zone(shape.nodes[nodes[chain]], {name: values[chain] for name, values in fields.items()})
        for chain in _chains(nodes[:, 0], nodes[:, 2])
    ]
    return sorted(found, key=lambda zone: -pressure(zone.fields).max())


def pressure_figure(shape: Shape, surface: SurfaceFields) -> Figure:
    surface = smoothed(shape.mesh, surface)
    peak = pressure(surface.fields).max()
    scale = ScalarMappable(Normalize(1e-9 * peak, peak), colormaps["plasma"].with_extremes(under=tuple(views.GREY)))
    figure = _plane_figure(shape, surface, scale) if shape.mesh.dim == 2 else _solid_figure(shape, surface, scale)
    label = " or ".join(name.split("_")[0] for name in _PRESSURES if name in surface.fields) + " pressure"
    figure.colorbar(scale, ax=figure.axes[: shape.mesh.dim - 1], label=label, shrink=0.8)
    return figure


def _solid_figure(shape: Shape, surface: SurfaceFields, scale: ScalarMappable) -> Figure:
    """The rigid bodies are left out, since they would hide just what is to be seen."""
    mesh = shape.mesh
    values = pressure(surface.fields)
    skin = shape.skin(shape.cells())
    loaded = (values > 0).any(axis=1)
    skin[np.searchsorted(mesh.boundary_faces, surface.faces[loaded]), :, 3] = values[loaded]
    facets = subdivided(skin, divisions(len(skin)))
    figure = Figure(figsize=(WIDTH, 4.8))
    for axes, (title, side) in zip(figure.subplots(1, 2), SIDES.items(), strict=True):
        camera = Camera.facing(shape.nodes, side, 1000)
        views.show(axes, camera, draw(camera, facets, views.GREY, scale).pixels)
        views.label_view(axes, camera, title)
    return figure


def _plane_figure(shape: Shape, surface: SurfaceFields, scale: ScalarMappable) -> Figure:
    """The pressure stands on the surface as a band, whose height is in proportion to it."""
    found = zones(shape, surface)
    size = np.ptp(shape.nodes, axis=0)
    height = min(0.15 * size.max(), 0.5 * size.min()) / pressure(surface.fields).max()
    tops = [zone.points + height * pressure(zone.fields)[..., None] * _normals(zone.points) for zone in found]
    margin = 0.05 * size.max()
    extent = np.vstack([shape.box, *(top.reshape(-1, 2) + shift for top in tops for shift in (-margin, margin))])
    camera = Camera.facing(extent, FLAT, 1000)
    figure = Figure(figsize=(WIDTH, 4.4))
    picture, chart = figure.subplots(1, 2)
    cells = subdivided(shape.cells(), divisions(len(shape.mesh.cells)))
    draw_plane(picture, shape, camera, draw(camera, cells, views.GREY).pixels)
    for number, (zone, top) in enumerate(zip(found, tops, strict=True)):
        p = pressure(zone.fields)
        colour = f"C{number}"
        halves = [np.concatenate([zone.points[:, half], top[:, half][:, ::-1]], axis=1) for half in ([0, 1], [1, 2])]
        colours = scale.to_rgba(np.concatenate([p[:, :2].mean(axis=1), p[:, 1:].mean(axis=1)]))
        picture.add_collection(PolyCollection(list(np.concatenate(halves)), color=colours, linewidth=0.3, zorder=3))
        if number < _MOST_ZONES:
            letter = chr(ord("A") + number)
            start = zone.points[0, 0]
            picture.plot(*start, "o", color=colour, markersize=5, markeredgecolor="white", zorder=4)
            inside = tuple(-11 * _normals(zone.points)[0, 0])
            picture.annotate(letter, start, inside, textcoords="offset points", color=colour, **_LETTER)
            _chart_zone(chart, zone, letter, colour)
    chart.set_ylim(bottom=0)
    label_chart(chart, "distance along the deformed surface, from the dot", "pressure")
    return figure


def _chart_zone(axes: Axes, zone: Zone, letter: str, colour: str) -> None:
    s = zone.distance.ravel()
    fields = {name: values.ravel() for name, values in zone.fields.items()}
    for name, line in zip(_PRESSURES, ("-", "--"), strict=True):
        if name in fields and (fields[name] > 0).any():
            axes.plot(s, fields[name], line, color=colour, label=f"{letter}: {name.split('_')[0]}")
    if "contact_status" in fields and (stuck := fields["contact_status"] == STICK).any():
        axes.fill_between(s, fields["contact_pressure"], where=stuck, color=colour, alpha=0.15, linewidth=0)


def _normals(points: Floats) -> Floats:
    """(faces, 3, 2): outward, at the start, the middle and the end of each quadratic face."""
    tangents = np.array([[-3, 4, -1], [-1, 0, 1], [1, -4, 3]]) @ points
    return tangents[..., ::-1] * [1, -1] / np.linalg.norm(tangents, axis=2, keepdims=True)


def _chains(starts: Ints, ends: Ints) -> list[list[int]]:
    """Directed segments, joined end to start. Open chains are followed from their beginning."""
    leaving = dict(zip(starts.tolist(), range(len(starts)), strict=True))
    chains = []
    for vertex in [*np.setdiff1d(starts, ends).tolist(), *starts.tolist()]:
        chain = []
        while vertex in leaving:
            chain.append(leaving.pop(vertex))
            vertex = int(ends[chain[-1]])
        chains.append(chain)
    return [chain for chain in chains if chain]
