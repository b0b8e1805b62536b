"""Descriptions of what to mesh, and how finely."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Vector = tuple[float, ...]
"""Two or three coordinates. A missing z is zero."""


@dataclass(frozen=True)
class Box:
    min: Vector
    max: Vector


@dataclass(frozen=True)
class Sphere:
    center: Vector
    radius: float


@dataclass(frozen=True)
class Cylinder:
    base: Vector
    axis: Vector
    """From the centre of the base to the centre of the other end."""
    radius: float


@dataclass(frozen=True)
class Rectangle:
    """Its sides are parallel to the axes. In 3D its corners share one coordinate."""

    min: Vector
    max: Vector


@dataclass(frozen=True)
class Disk:
    center: Vector
    radius: float
    normal: Vector = (0, 0, 1)


@dataclass(frozen=True)
class Polygon:
    points: tuple[Vector, ...]


FlatShape = Rectangle | Disk | Polygon


@dataclass(frozen=True)
class Extrusion:
    profile: FlatShape
    along: Vector


@dataclass(frozen=True)
class Revolution:
    profile: FlatShape
    axis: Vector
    angle: float = 360
    """In degrees."""
    origin: Vector = (0, 0, 0)
    """A point on the axis."""


Shape = FlatShape | Box | Sphere | Cylinder | Extrusion | Revolution
Operation = Literal["add", "cut", "intersect", "imprint"]


@dataclass(frozen=True)
class Step:
    shape: Shape
    operation: Operation = "add"
    name: str | None = None
    """Of the region that an added shape fills, or of the surface that another operation leaves."""


@dataclass(frozen=True)
class Refinement:
    """A ball with smaller cells."""

    center: Vector
    radius: float
    size: float


@dataclass(frozen=True)
class Sizing:
    """Lengths are those of the finished mesh, after any scaling."""

    size: float | None = None
    """The target length of an edge. Without one, a script keeps its own sizes and other geometry gets a default."""
    refine: tuple[Refinement, ...] = ()
    curvature: float | None = None
    """Cells to a full turn of a curved edge or face; 0 for no such rule. The default is as for `size`."""
    max_cells: int = 5_000_000


def in_space(vector: Vector) -> Vector:
    return (*vector, 0.0)[:3]
