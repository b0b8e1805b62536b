"""The picture of a mesh with its named boundaries."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure, SubFigure

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.mesh.nodes import cell_nodes, face_nodes, node_positions
from hhosolve.mesh.record import Mesh
from hhosolve.report.plotting import encode, plain, style
from hhosolve.report.scene import FLAT, FRONT, Camera, render
from hhosolve.report.shapes import SIDES, WIDTH
from hhosolve.report.staging import Stages, draw_stages
from hhosolve.report.views import GREY, draw_edges, label_view, show
from hhosolve.results import atomic, folder

_KINDS = ("png", "svg", "pdf")
_COLOURS = colormaps["tab20"]([0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5, 7, 9, 11, 13, 17, 19])[:, :3]
_MOST_PANELS = 36


def draw_mesh(mesh: Mesh, path: Path, stages: Stages | None = None) -> None:
    """Draw the mesh, the rigid bodies, and each named boundary alone in a see-through body, so that none is hidden."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _KINDS:
        raise InputError(f"cannot draw to {path}: the name must end in one of .{', .'.join(_KINDS)}")
    with style():
        content = encode(mesh_figure(mesh, stages), kind)
    folder.make_folder(path.parent)
    with atomic.writing(path):
        path.write_bytes(content)


def mesh_figure(mesh: Mesh, stages: Stages | None = None) -> Figure:
    names = sorted((name for name in mesh.boundaries if name != "all"), key=str.isdecimal)
    colours = {name: _COLOURS[number % len(_COLOURS)] for number, name in enumerate(names)}
    columns = 4 if len(names) <= 12 else 6
    rows = math.ceil(min(len(names), _MOST_PANELS) / columns)
    heights = [5.2, *[4.6] * bool(stages), *[rows * WIDTH / columns] * bool(names)]
    figure = Figure(figsize=(WIDTH, sum(heights)))
    cut_short = f"; the first {_MOST_PANELS} of {len(names)} boundaries" if len(names) > _MOST_PANELS else ""
    figure.suptitle(f"{len(mesh.cells):,} {'triangles' if mesh.dim == 2 else 'tetrahedra'}{cut_short}")
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    _draw_overview(figure.add_subfigure(grid[0]), mesh, colours)
    if stages:
        draw_stages(figure.add_subfigure(grid[1]), mesh, stages)
    if names:
        shown = {name: colours[name] for name in names[:_MOST_PANELS]}
        _draw_each_boundary(figure.add_subfigure(grid[-1]), mesh, shown, rows, columns)
    return figure


def _draw_overview(figure: SubFigure, mesh: Mesh, colours: dict[str, Floats]) -> None:
    nodes = node_positions(mesh)
    surface = _triangles(mesh, mesh.boundary_faces)
    largest_first = sorted(colours, key=lambda name: -len(mesh.boundaries[name]))
    if mesh.dim == 2:
        axes = figure.subplots()
        camera = Camera.facing(nodes, FLAT, 1400)
        show(axes, camera, render(camera, nodes, surface, GREY))
        axes.set(xlabel="x", ylabel="y")
        for name in largest_first:
            draw_edges(axes, mesh, nodes, mesh.boundaries[name], color=colours[name], linewidth=3)
        return
    painted = np.tile(GREY, (len(mesh.faces), 1))
    for name in largest_first:
        painted[mesh.boundaries[name]] = 0.25 + 0.75 * colours[name]
    for axes, (title, side) in zip(figure.subplots(1, 2), SIDES.items(), strict=True):
        camera = Camera.facing(nodes, side, 1100)
        show(axes, camera, render(camera, nodes, surface, painted[mesh.boundary_faces]))
        label_view(axes, camera, title)


def _draw_each_boundary(figure: SubFigure, mesh: Mesh, colours: dict[str, Floats], rows: int, columns: int) -> None:
    nodes = node_positions(mesh)
    surface = _triangles(mesh, mesh.boundary_faces)
    camera = Camera.facing(nodes, FLAT if mesh.dim == 2 else FRONT, 500)
    ghost = render(camera, nodes, surface, GREY, cell_edges=False)
    ghost[..., 3] *= np.where(ghost[..., 0] < 0.2, 0.8, 0.25)  # the outline stays dark
    for number, (name, colour) in enumerate(colours.items(), start=1):
        axes = figure.add_subplot(rows, columns, number)
        faces = mesh.boundaries[name]
        if mesh.dim == 2:
            draw_edges(axes, mesh, nodes, faces, color=colour, linewidth=3)
        else:
            show(axes, camera, render(camera, nodes, _triangles(mesh, faces), 0.15 + 0.85 * colour))
        show(axes, camera, ghost)
        axes.set_title(f"{plain(name)}\n{len(faces):,} {'face' if len(faces) == 1 else 'faces'}")
        axes.set_axis_off()


def _triangles(mesh: Mesh, faces: Ints) -> Ints:
    """Some faces of a solid, or all cells of a plane mesh, by their nodes. Those of a flat mesh need only three."""
    nodes = cell_nodes(mesh) if mesh.dim == 2 else face_nodes(mesh, faces)
    return nodes if mesh.is_curved else nodes[:, :3]
