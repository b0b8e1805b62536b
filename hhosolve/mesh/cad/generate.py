"""Choosing cell sizes for gmsh's current model, and meshing it."""

from __future__ import annotations

import math

import numpy as np

from hhosolve.errors import InputError, Mistake
from hhosolve.mesh.cad.model import extract
from hhosolve.mesh.cad.outlines import grade_from_outlines
from hhosolve.mesh.cad.primitives import rounded
from hhosolve.mesh.cad.session import Entity, Gmsh, explained
from hhosolve.mesh.cad.shapes import SizeField, Sizing, in_space
from hhosolve.mesh.prepare.curved import curved_volume
from hhosolve.mesh.prepare.tiny_edges import healed
from hhosolve.mesh.raw import RawMesh

DEFAULT_CURVATURE = {1: 20, 2: 16}
"""Cells to a full turn, by their order. Curved cells follow the shape with far fewer, but below 16 the strain round a
bore is resolved worse than by 20 flat ones; docs/geometry.md has the measurement."""

_EDGE_PER_SIZE = {2: 1.0, 3: 1.15}
"""The mean length of the edges that gmsh makes, over the size that it is given."""
_SMALLEST = 0.05
"""Curvature makes no cell smaller than this fraction of the size, so that a tiny fillet cannot swamp the mesh."""
_NOTABLE_ERROR = 0.01
"""The user is told when the mesh's volume is off the geometry's by this fraction."""
_CELLS_PER_MEASURE = {1: 1.0, 2: 2.31, 3: 4.6}
"""How many cells gmsh puts in a segment, a square or a cube whose side is the size."""


def generate(gmsh: Gmsh, sizing: Sizing, scale: float, scripted: bool = False) -> RawMesh:
    """Mesh the model, whose lengths times `scale` are those of `sizing`.

    A `scripted` model keeps the sizes of its script except where `sizing` gives others, and if it has physical groups
    of its highest dimension, only these are meshed.
    """
    dim = gmsh.model.getDimension()
    if dim < 2:
        raise InputError("the geometry holds no surface and no volume, so there is nothing to mesh")
    pieces = gmsh.model.getEntities(dim)
    if scripted and gmsh.model.getPhysicalGroups(dim):
        pieces = [piece for piece in pieces if gmsh.model.getPhysicalGroupsForEntity(*piece).size]
    measures = {dim: _measure(gmsh, pieces), dim - 1: _measure(gmsh, gmsh.model.getBoundary(pieces, oriented=False))}

    notes = []
    if sizing.size is not None:
        size = rounded(sizing.size / scale)
    elif scripted:
        size = _script_size(gmsh)
    else:
        size = float(f"{(_CELLS_PER_MEASURE[dim] * measures[dim] / sizing.default_cells) ** (1 / dim):.2g}")
        notes.append(f"No geometry.size is given; the cell size is {size * scale:g}.")
    _check_estimate(sizing, measures, size, scale)

    if sizing.size is not None or not scripted:
        _set_size(gmsh, size, min([size, *(ball.size / scale for ball in sizing.refine)]), scripted)
    if sizing.curvature is not None or not scripted:
        curvature = DEFAULT_CURVATURE[sizing.order] if sizing.curvature is None else sizing.curvature
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", curvature)
    _refine(gmsh, sizing, size, scale)
    if sizing.field is not None:
        _follow(gmsh, sizing.field, scale)
        notes = []
    elif not scripted:
        grade_from_outlines(gmsh, size)
    gmsh.option.setNumber("Mesh.ElementOrder", 1)
    with explained("the geometry cannot be meshed", "try a smaller size, and look for faces that cross or leave gaps"):
        gmsh.model.mesh.generate(dim)
    if empty := [tag for _, tag in pieces if not len(gmsh.model.mesh.getElementTypes(dim, tag))]:
        raise InputError(
            f"gmsh put no cell in {'volume' if dim == 3 else 'surface'} {empty[0]} of the geometry; try a smaller "
            "size, and look for faces that cross or leave gaps"
        )
    if sizing.order == 2:
        _curve(gmsh)
    mesh = extract(gmsh, pieces + gmsh.model.getEntities(dim - 1))
    is_measured = not scripted and len(gmsh.model.occ.getEntities(dim)) > 0
    mesh.notes += notes + _faceting_note(mesh, dim, measures[dim]) if is_measured else notes
    return healed(mesh, dim, scale) if sizing.heal else mesh


def _curve(gmsh: Gmsh) -> None:
    """Give every edge a mid-side node, which lies on the geometry, unless all curves and faces are flat."""
    if any(
        gmsh.model.getType(*entity) not in ("Line", "Plane") for d in (1, 2) for entity in gmsh.model.getEntities(d)
    ):
        gmsh.option.setNumber("Mesh.SecondOrderLinear", 0)
        with explained("the cells cannot be curved", "set geometry.order to 1"):
            gmsh.model.mesh.setOrder(2)


def _faceting_note(mesh: RawMesh, dim: int, exact: float) -> list[str]:
    blocks = [block for block in mesh.blocks if block.kind.dim == dim]
    corners = np.concatenate([mesh.points[block.corners, :dim] for block in blocks])
    error = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / math.factorial(dim) / exact - 1
    curved = any(block.mid_sides is not None for block in blocks)
    if curved and abs(error) >= _NOTABLE_ERROR:
        error = sum(curved_volume(mesh.points[:, :dim], block) for block in blocks) / exact - 1
    if abs(error) < _NOTABLE_ERROR:
        return []
    return [
        f"{'The' if curved else 'Flat'} cells change the {'volume' if dim == 3 else 'area'} of the curved body by "
        f"{100 * error:+.2g} %; a larger geometry.curvature or a smaller size follows it more closely."
    ]


def _measure(gmsh: Gmsh, entities: list[Entity]) -> float:
    """Their length, area or volume. gmsh's built-in kernel cannot tell, so there a bounding box stands in."""
    exact = set(gmsh.model.occ.getEntities())
    return sum(
        abs(gmsh.model.occ.getMass(*entity)) if entity in exact else math.prod(_sides(gmsh, entity)[-entity[0] :])
        for entity in entities
    )


def _sides(gmsh: Gmsh, entity: Entity) -> list[float]:
    """Of the bounding box, shortest first."""
    return sorted(np.ptp(np.reshape(gmsh.model.getBoundingBox(*entity), (2, 3)), axis=0).tolist())


def _script_size(gmsh: Gmsh) -> float:
    """The largest size that the script allows anywhere."""
    at_points = gmsh.model.mesh.getSizes(gmsh.model.getEntities(0))
    largest = max(at_points, default=0) or math.hypot(*_sides(gmsh, (-1, -1)))
    return min(largest, gmsh.option.getNumber("Mesh.MeshSizeMax")) * gmsh.option.getNumber("Mesh.MeshSizeFactor")


def _check_estimate(sizing: Sizing, measures: dict[int, float], size: float, scale: float) -> None:
    """Refuse a size that would give too many cells: through the body, over the skin of a thin one, or in a ball."""
    dim = max(measures)

    def count(measure: float, length: float, dimension: int = dim) -> float:
        return _CELLS_PER_MEASURE[dimension] * measure / max(length, 1e-90) ** dimension

    counts: dict[tuple[str | int, ...], float] = {
        ("size",): max(count(measures[dim], size), count(measures[dim - 1], size, dim - 1))
    }
    for index, ball in enumerate(sizing.refine):
        measure = (math.pi if dim == 2 else 4 * math.pi / 3) * min(ball.radius / scale, 1e90) ** dim
        counts["refine", index, "size"] = count(min(measure, measures[dim]), ball.size / scale)
    if (total := sum(counts.values())) > sizing.max_cells:
        message = (
            f"this size gives about {total:.2g} cells in a body of {'volume' if dim == 3 else 'area'} "
            f"{measures[dim] * scale**dim:.4g}, and the limit is {sizing.max_cells:,}; choose a larger size, check the "
            "units (geometry.scale), or raise limits.cells"
        )
        raise InputError(Mistake(message, max(counts, key=counts.__getitem__)))


def _set_size(gmsh: Gmsh, size: float, finest: float, scripted: bool) -> None:
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0 if scripted else rounded(min(_SMALLEST * size, finest)))
    gmsh.option.setNumber("Mesh.MeshSizeFactor", 1)
    # Left on, this also caps the size at a tenth of the model's.
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)


def _follow(gmsh: Gmsh, sizes: SizeField, scale: float) -> None:
    """Let a field alone set the size. Outside its cells, as on a curved face, the nearest value holds."""
    dim = sizes.points.shape[1]
    corners = np.pad(sizes.points / scale, ((0, 0), (0, 3 - dim)))[sizes.cells].swapaxes(1, 2)
    values = sizes.sizes[sizes.cells] / (scale * _EDGE_PER_SIZE[dim])
    view = gmsh.view.add("sizes")
    field = gmsh.model.mesh.field
    rows = np.hstack([corners.reshape(len(values), -1), values])
    gmsh.view.addListData(view, "ST" if dim == 2 else "SS", len(rows), rows.ravel())
    number = field.add("PostView")
    field.setNumber(number, "ViewTag", view)
    field.setNumber(number, "UseClosest", 1)
    field.setAsBackgroundMesh(number)
    for option in ("Min", "FromPoints", "ExtendFromBoundary"):
        gmsh.option.setNumber(f"Mesh.MeshSize{option}", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFactor", 1)


def _refine(gmsh: Gmsh, sizing: Sizing, size: float, scale: float) -> None:
    """Smaller cells in each ball, growing to the full size over a layer round it."""
    if not sizing.refine:
        return
    field = gmsh.model.mesh.field
    balls = []
    for ball in sizing.refine:
        x, y, z = in_space(ball.center)
        lengths = {"XCenter": x, "YCenter": y, "ZCenter": z, "Radius": ball.radius, "VIn": ball.size}
        balls.append(field.add("Ball"))
        for option, length in lengths.items():
            field.setNumber(balls[-1], option, rounded(length / scale))
        field.setNumber(balls[-1], "VOut", size)
        field.setNumber(balls[-1], "Thickness", 2 * size)
    finest = field.add("Min")
    field.setNumbers(finest, "FieldsList", balls)
    field.setAsBackgroundMesh(finest)
