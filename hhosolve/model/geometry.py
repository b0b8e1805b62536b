"""The deck's `geometry` to a mesh, with the names of its shapes or its file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from hhosolve.deck import GeometryDeck
from hhosolve.deck import geometry as records
from hhosolve.errors import InputError, Mistake, suggest
from hhosolve.mesh import Mesh
from hhosolve.mesh.cad import shapes
from hhosolve.mesh.cad.construct import mesh_shapes
from hhosolve.mesh.prepare.folds import flattened, unfolded

_SHAPES: dict[type, type[shapes.Shape]] = {
    records.Box: shapes.Box,
    records.Sphere: shapes.Sphere,
    records.Cylinder: shapes.Cylinder,
    records.Torus: shapes.Torus,
    records.Rectangle: shapes.Rectangle,
    records.Disk: shapes.Disk,
    records.Polygon: shapes.Polygon,
    records.Extrude: shapes.Extrusion,
    records.Revolve: shapes.Revolution,
}
_FIRST_CELLS = 300
"""With `accuracy` and no size, about as many are in the first mesh, which only has to show where the error sits."""


def is_generated(geometry: records.Geometry) -> bool:
    """Whether gmsh makes the mesh, rather than a file holding it."""
    from hhosolve.mesh.cad.files import is_geometry

    return geometry.file is None or is_geometry(geometry.file)


def mesh_of(deck: GeometryDeck, field: shapes.SizeField | None = None) -> Mesh:
    """Mesh the shapes or the CAD file, or read the mesh file. Mistakes are keyed into the deck."""
    geometry = deck.geometry
    sizing = _sizing(deck, field)
    try:
        mesh = _from_file(geometry.file, deck, sizing) if geometry.file else _from_shapes(deck, sizing)
    except InputError as error:
        source = "file" if geometry.file else "shapes"
        raise InputError(*(_keyed(mistake, source) for mistake in error.mistakes)) from error
    if len(mesh.cells) > deck.limits.cells and field is None:
        message = (
            f"the mesh has {len(mesh.cells):,} cells, and the limit is {deck.limits.cells:,}; mesh with a larger size, "
            "or raise limits.cells"
        )
        raise InputError(Mistake(message, ("geometry",)))
    return flattened(mesh) if geometry.order == 1 else unfolded(mesh)


def _keyed(mistake: Mistake, source: str) -> Mistake:
    """A mistake that has a line in the geometry's own file needs no place in the deck."""
    return mistake if mistake.file else replace(mistake, key=("geometry", *(mistake.key or (source,))))


def _from_shapes(deck: GeometryDeck, sizing: shapes.Sizing) -> Mesh:
    steps = [shapes.Step(shape_of(step.shape), step.operation, step.label) for step in deck.geometry.shapes or ()]
    return mesh_shapes(steps, sizing, deck.geometry.scale, deck.geometry.glue)


def _from_file(path: Path, deck: GeometryDeck, sizing: shapes.Sizing) -> Mesh:
    from hhosolve.mesh.cad.files import is_geometry, mesh_geometry
    from hhosolve.mesh.cad.filling import filled_surface
    from hhosolve.mesh.files import read_mesh

    geometry = deck.geometry
    if not path.is_file():
        beside = [file.name for file in path.parent.glob("*") if file.is_file()]
        raise InputError(f"there is no file '{path}'" + (f"; {suggest(path.name, beside)}" if beside else ""))
    if is_geometry(path):
        if geometry.mesh is not None:
            raise InputError(Mistake(f"{path.name} holds geometry, so there is no mesh to choose", ("mesh",)))
        return mesh_geometry(path, sizing, geometry.scale, geometry.glue)
    if not geometry.glue:
        raise InputError(Mistake(f"{path.name} is already a mesh, whose nodes say what is joined", ("glue",)))
    if geometry.mesh is None and (filled := filled_surface(path, sizing, geometry.scale)):
        return filled
    mesh = read_mesh(path, geometry.scale, geometry.mesh)
    if idle := geometry.given("size", "curvature") + ["refine"] * bool(geometry.refine):
        note = f"{path.name} is already a mesh, so it takes no notice of geometry.{', geometry.'.join(idle)}."
        return replace(mesh, notes=(*mesh.notes, note))
    return mesh


def shape_of(record: records.Shape) -> shapes.Shape:
    """The deck's records and the mesher's have the same fields."""
    kind = _SHAPES[type(record)]
    values = {name: getattr(record, name) for name in kind._fields}
    if isinstance(record, records.Sweep):
        values["profile"] = shape_of(record.profile)
    return kind(**values)


def _sizing(deck: GeometryDeck, field: shapes.SizeField | None) -> shapes.Sizing:
    geometry = deck.geometry
    balls = tuple(shapes.FineBall(ball.center, ball.radius, ball.size) for ball in geometry.refine)
    sizing = shapes.Sizing(geometry.size, balls, geometry.curvature, deck.limits.cells, geometry.order or 2, field)
    sizing = sizing._replace(heal=geometry.heal)
    return sizing._replace(default_cells=_FIRST_CELLS) if deck.accuracy else sizing
