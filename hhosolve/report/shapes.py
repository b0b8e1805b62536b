"""Pictures of the deformed body, coloured by a field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from hhosolve.arrays import Floats
from hhosolve.mesh.nodes import cell_nodes, local_face_nodes, node_positions
from hhosolve.mesh.record import Mesh
from hhosolve.report import views
from hhosolve.report.facets import Facets, cut, divisions, joined, revolved, subdivided, turned, with_values
from hhosolve.report.scene import BACK, FLAT, FRONT, Camera, Direction, draw

WIDTH = 11.0
SIDES = {"from above": FRONT, "from below and behind": BACK}

_SWEEP = 1.5 * np.pi


@dataclass(frozen=True, eq=False)
class Shape:
    """A deformed body."""

    mesh: Mesh
    displacement: Floats
    """(nodes, dim)"""
    bodies: Sequence[views.Outline] = ()
    """The rigid bodies where they now are."""
    axisymmetric: bool = False

    @cached_property
    def nodes(self) -> Floats:
        return node_positions(self.mesh) + np.nan_to_num(self.displacement)

    @cached_property
    def box(self) -> Floats:
        return views.surroundings(self.nodes, self.bodies)

    def cells(self, values: Floats | float = np.nan) -> Floats:
        """(cells, nodes of a cell, 4): see `with_values`."""
        return with_values(self.nodes[cell_nodes(self.mesh)], values)

    def skin(self, cells: Floats) -> Floats:
        """(boundary faces, nodes of a face, 4), taken from the `cells`."""
        mesh = self.mesh
        faces = self.mesh.boundary_faces
        owners = mesh.face_cells[faces, 0]
        sides = (mesh.cell_faces[owners] == faces[:, None]).argmax(axis=1)
        return cells[owners[:, None], local_face_nodes(mesh.dim)[sides]]


def shape_figure(shape: Shape, values: Floats, label: str) -> Figure:
    """The body at true scale. A solid is also shown cut open, and the section of a ring revolved.

    `values` is (cells,), or (cells, nodes of a cell) in the order of `cell_nodes`.
    """
    scale, cut_off = views.colour_scale(values)
    cells = shape.cells(values.reshape(len(values), -1))
    figure = _plane_figure(shape, cells, scale) if shape.mesh.dim == 2 else _solid_figure(shape, cells, scale)
    figure.colorbar(scale, ax=figure.axes, label=label, shrink=0.8, extend="max" if cut_off else "neither")
    return figure


def section(shape: Shape, cells: Floats, normal: Floats, level: float) -> Facets:
    """The part of a solid where x . normal < level, closed by its section."""
    heights = cells[..., :3] @ normal - level
    slack = 0.25 * np.ptp(heights, axis=1)  # a curved cell bulges beyond its nodes
    crossed = cells[(heights.min(axis=1) <= slack) & (heights.max(axis=1) >= -slack)]
    parts = min(divisions(len(shape.mesh.boundary_faces)), max(2, int((2e5 / max(len(crossed), 1)) ** (1 / 3))))
    return joined(*(cut(subdivided(nodes, parts), normal, level) for nodes in (shape.skin(cells), crossed)))


def draw_plane(axes: Axes, shape: Shape, camera: Camera, image: Floats) -> None:
    """The image of a plane body, with its rigid bodies."""
    views.show(axes, camera, image)
    for body in shape.bodies:
        views.draw_outline(axes, body, band=0.02 * np.ptp(shape.box, axis=0).max())
    axes.set(xlim=camera.extent[:2], ylim=camera.extent[2:])
    axes.set(xlabel="x, the radius" if shape.axisymmetric else "x", ylabel="y")


def _plane_figure(shape: Shape, cells: Floats, scale: ScalarMappable) -> Figure:
    mesh = shape.mesh
    columns = 1 + shape.axisymmetric
    camera = Camera.facing(np.vstack([shape.box, node_positions(mesh)]), FLAT, 1600 - 500 * shape.axisymmetric)
    height = np.clip(1 + 9 / columns * camera.height / camera.width, 2 + columns, 6.5 if columns == 1 else 5)
    figure = Figure(figsize=(WIDTH, height), layout="compressed" if columns == 1 else "constrained")
    axes = figure.add_subplot(1, columns, 1)
    facets = subdivided(cells, divisions(len(cells)))
    draw_plane(axes, shape, camera, draw(camera, facets, views.GREY, scale).pixels)
    views.draw_edges(axes, mesh, node_positions(mesh), mesh.boundary_faces, color="0.55", linewidth=0.8)
    axes.set_title("deformed, with the outline at rest in grey")
    if shape.axisymmetric:
        ends = (Facets(turned(facets.corners, angle), facets.owners) for angle in (0, _SWEEP))
        ring = joined(revolved(subdivided(shape.skin(cells), 2), _SWEEP, 90), *ends)
        camera = Camera.facing(ring.corners[:, 0, :3], FRONT, 1100)
        axes = figure.add_subplot(1, 2, 2)
        views.show(axes, camera, draw(camera, ring, views.GREY, scale, cell_edges=False).pixels)
        axes.set_title("revolved by three quarters of a turn")
        axes.set_axis_off()
    return figure


def _solid_figure(shape: Shape, cells: Floats, scale: ScalarMappable) -> Figure:
    figure = Figure(figsize=(WIDTH, 6.4))
    large, *small = figure.subplot_mosaic("AAB;AAC").values()
    skin = subdivided(shape.skin(cells), divisions(len(shape.mesh.boundary_faces)))
    bodies = views.body_facets(shape.bodies, shape.box)
    title, side, normal, level = _cutting_plane(shape)
    shown = [(name, direction, skin, bodies) for name, direction in SIDES.items()]
    shown.append((title, side, section(shape, cells, normal, level), cut(bodies, normal, level)))
    for axes, (title, side, rubber, rigid) in zip([large, *small], shown, strict=True):
        points = np.vstack([shape.nodes, rigid.corners[..., :3].reshape(-1, 3)])
        camera = Camera.facing(points, side, 1300 if axes is large else 750)
        views.show(axes, camera, views.see_through(camera, draw(camera, rubber, views.GREY, scale), rigid))
        views.label_view(axes, camera, title)
    return figure


def _cutting_plane(shape: Shape) -> tuple[str, Direction, Floats, float]:
    """The title, the view, the normal and the level of the middle plane along the body's longer horizontal side."""
    extent = np.ptp(shape.mesh.points, axis=0)
    axis = 0 if extent[1] > 1.2 * extent[0] else 1
    low, high = shape.nodes[:, axis].min(), shape.nodes[:, axis].max()
    middle = round((low + high) / 2, 1 - int(np.floor(np.log10(high - low)))) + 0.0
    side: Direction = (0.9, -0.3, 0.3) if axis == 0 else (0.3, -0.9, 0.3)
    sign = np.sign(side[axis])
    return f"cut open at {'xy'[axis]} = {middle:.6g}", side, sign * np.eye(3)[axis], sign * middle
