"""Descriptions of what to mesh, and how finely."""

from __future__ import annotations

from typing import Literal, NamedTuple

from hhosolve.arrays import Floats, Ints

Vector = tuple[float, ...]
"""Two or three coordinates. A missing z is zero."""


class Box(NamedTuple):
    min: Vector
    max: Vector


class Sphere(NamedTuple):
    center: Vector
    radius: float


class Cylinder(NamedTuple):
    base: Vector
    axis: Vector
    """From the centre of the base to the centre of the other end."""
    radius: float


class Torus(NamedTuple):
    center: Vector
    major_radius: float
    minor_radius: float
    axis: Vector = (0, 0, 1)


class Rectangle(NamedTuple):
    """Its sides are parallel to the axes. In 3D its corners share one coordinate."""

    min: Vector
    max: Vector


class Disk(NamedTuple):
    center: Vector
    radius: float
    normal: Vector = (0, 0, 1)


class Polygon(NamedTuple):
    points: tuple[Vector, ...]
    fillet: tuple[float, ...] | None = None
    """One radius for all corners, or one for each. 0 leaves a corner sharp."""


FlatShape = Rectangle | Disk | Polygon


class Extrusion(NamedTuple):
    profile: FlatShape
    along: Vector


class Revolution(NamedTuple):
    profile: FlatShape
    axis: Vector
    angle: float = 360
    """In degrees."""
    origin: Vector = (0, 0, 0)
    """A point on the axis."""


Shape = FlatShape | Box | Sphere | Cylinder | Torus | Extrusion | Revolution
Operation = Literal["add", "cut", "intersect", "imprint"]


class Step(NamedTuple):
    shape: Shape
    operation: Operation = "add"
    name: str | None = None
    """Of the region that an added shape fills, or of the surface that another operation leaves."""


class FineBall(NamedTuple):
    """A ball with smaller cells."""

    center: Vector
    radius: float
    size: float


class SizeField(NamedTuple):
    """Lengths of edges that vary linearly over the cells of an earlier mesh."""

    points: Floats
    cells: Ints
    sizes: Floats
    """(points,)"""


class Sizing(NamedTuple):
    """Lengths are those of the finished mesh, after any scaling."""

    size: float | None = None
    """The target length of an edge. Without one, a script keeps its own sizes and other geometry gets a default."""
    refine: tuple[FineBall, ...] = ()
    curvature: float | None = None
    """Cells to a full turn of a curved edge or face; 0 for no such rule. The default is as for `size`."""
    max_cells: int = 5_000_000
    order: int = 2
    """1 for flat cells, and 2 for cells with mid-side nodes on the curved edges and faces."""
    field: SizeField | None = None
    """For a finer mesh than an earlier one. It takes the place of `refine`."""
    default_cells: int = 2000
    """About as many fill the body when no size is given."""
    heal: bool = True
    """Whether tiny edges are closed."""


def in_space(vector: Vector) -> Vector:
    return (*vector, 0.0)[:3]
