"""The records under `geometry`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from hhosolve.deck.record import Record
from hhosolve.deck.values import Direction, File, Name, Names, Number, Numbers, Point, Point3, Positive, Switch, whole
from hhosolve.errors import Mistake


class Box(Record):
    """A box with its edges along the axes."""

    min: Point3 = Field(description="The corner with the least coordinates.")
    max: Point3 = Field(description="The opposite corner.")

    def mistakes(self) -> Iterator[Mistake]:
        if any(high <= low for low, high in zip(self.min, self.max, strict=True)):
            yield Mistake("each coordinate of max must be above that of min", ("max",))


class Rectangle(Record):
    """A rectangle with its edges along the axes. In 3D its corners share one coordinate, which sets its plane."""

    min: Point = Field(description="The corner with the least coordinates.")
    max: Point = Field(description="The opposite corner.")

    def mistakes(self) -> Iterator[Mistake]:
        if len(self.min) != len(self.max):
            yield Mistake(f"max has {len(self.max)} coordinates, but min has {len(self.min)}", ("max",))
            return
        sides = [high - low for low, high in zip(self.min, self.max, strict=True)]
        if min(sides) < 0 or sum(side > 0 for side in sides) != 2:
            yield Mistake("max must be above min in two coordinates, and equal to it in any third", ("max",))


class Sphere(Record):
    """A solid ball."""

    center: Point3 = Field(description="The centre.")
    radius: Positive = Field(description="The radius.")


class Disk(Record):
    """A flat disk."""

    center: Point = Field(description="The centre.")
    radius: Positive = Field(description="The radius.")
    normal: Direction = Field(default=(0.0, 0.0, 1.0), description="The normal of its plane, in 3D.")


class Cylinder(Record):
    """A solid circular cylinder."""

    base: Point3 = Field(description="The centre of one end.")
    axis: Direction = Field(description="From the centre of that end to the centre of the other.")
    radius: Positive = Field(description="The radius.")


class Torus(Record):
    """A solid ring with a round section."""

    center: Point3 = Field(description="The centre.")
    major_radius: Positive = Field(description="From the centre to the middle of the section.")
    minor_radius: Positive = Field(description="The radius of the section.")
    axis: Direction = Field(default=(0.0, 0.0, 1.0), description="The direction of the axis.")

    def mistakes(self) -> Iterator[Mistake]:
        if self.minor_radius >= self.major_radius:
            yield Mistake("must be below major_radius, or the ring would cross its own axis", ("minor_radius",))


class Polygon(Record):
    """A flat polygon."""

    points: tuple[Point, ...] = Field(min_length=3, description="Three or more corners, in order round the outline.")
    fillet: Numbers | None = Field(
        default=None, description="Rounds the corners: one radius for all, or one for each point; 0 leaves one sharp."
    )

    def mistakes(self) -> Iterator[Mistake]:
        if len({len(point) for point in self.points}) > 1:
            yield Mistake("all points must have the same number of coordinates", ("points",))
        if self.fillet and len(self.fillet) not in (1, len(self.points)):
            count = f"{len(self.points)} points and {len(self.fillet)} radii"
            yield Mistake(f"there are {count}; give one radius for all corners, or one for each", ("fillet",))
        if self.fillet and min(self.fillet) < 0:
            yield Mistake("a radius must not be negative", ("fillet",))


class FlatChoice(Record):
    """Exactly one flat shape."""

    KEYS: ClassVar[tuple[str, ...]] = ("rectangle", "disk", "polygon")

    rectangle: Rectangle | None = Field(default=None, description="A rectangle.")
    disk: Disk | None = Field(default=None, description="A disk.")
    polygon: Polygon | None = Field(default=None, description="A polygon.")

    @property
    def key(self) -> str:
        """The one of `KEYS` that is given."""
        return self.given(*self.KEYS)[0]

    def mistakes(self) -> Iterator[Mistake]:
        return self.exactly_one(*self.KEYS, advice="each shape is an item of its own in `shapes`")


class Sweep(FlatChoice):
    """The solid that a flat shape passes through as it moves."""

    @property
    def profile(self) -> Rectangle | Disk | Polygon:
        return getattr(self, self.key)


class Extrude(Sweep):
    """The solid that one flat shape sweeps along a vector."""

    along: Direction = Field(description="The direction and length of the sweep.")


class Revolve(Sweep):
    """The solid that one flat shape sweeps round an axis."""

    axis: Direction = Field(description="The direction of the axis; the turn is right-handed about it.")
    angle: Number = Field(default=360.0, description="The angle in degrees, at most a full turn.")
    origin: Point3 = Field(default=(0.0, 0.0, 0.0), description="A point on the axis.")

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        if not 0 < abs(self.angle) <= 360:
            yield Mistake(f"must be between -360 and 360 degrees and not 0, but is {self.angle:g}", ("angle",))


Shape = Box | Rectangle | Sphere | Disk | Cylinder | Torus | Polygon | Extrude | Revolve


class Operand(FlatChoice):
    """Exactly one shape, for `cut`, `intersect` or `imprint` to work with."""

    KEYS = (*FlatChoice.KEYS, "box", "sphere", "cylinder", "torus", "extrude", "revolve")

    box: Box | None = Field(default=None, description="A box.")
    sphere: Sphere | None = Field(default=None, description="A ball.")
    cylinder: Cylinder | None = Field(default=None, description="A cylinder.")
    torus: Torus | None = Field(default=None, description="A ring with a round section.")
    extrude: Extrude | None = Field(default=None, description="A flat shape swept along a vector.")
    revolve: Revolve | None = Field(default=None, description="A flat shape swept round an axis.")
    name: Name | None = Field(
        default=None, description="Names the region that an added shape fills, or the surface that an operation leaves."
    )

    @property
    def shape(self) -> Shape:
        return getattr(self, self.key)


class ShapeStep(Operand):
    """Exactly one shape, which is added and glued to the rest, or one operation on all that is built so far."""

    KEYS = (*Operand.KEYS, "cut", "intersect", "imprint")

    cut: Operand | None = Field(default=None, description="Removes a shape from the body.")
    intersect: Operand | None = Field(default=None, description="Keeps only what lies inside a shape.")
    imprint: Operand | None = Field(
        default=None, description="Marks a shape's outline on the body, so that the mesh follows it."
    )

    @property
    def operation(self) -> Literal["add", "cut", "intersect", "imprint"]:
        return "cut" if self.cut else "intersect" if self.intersect else "imprint" if self.imprint else "add"

    @property
    def operand(self) -> Operand:
        return self.cut or self.intersect or self.imprint or self

    @property
    def shape(self) -> Shape:
        """The shape that is added, or that the operation works with."""
        return getattr(self.operand, self.operand.key)

    @property
    def label(self) -> str | None:
        """The name, whether it stands beside the shape's key or beside the operation's."""
        return self.operand.name or self.name

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        if self.name and self.name != self.label:
            yield Mistake(f"this shape is already named '{self.label}'", ("name",))


class RefinedZone(Record):
    """A ball in which the cells are smaller."""

    center: Point = Field(description="The centre.")
    radius: Positive = Field(description="The radius.")
    size: Positive = Field(description="The target cell size inside.")


class Geometry(Record):
    """The body and its mesh: either `shapes` or `file`."""

    shapes: tuple[ShapeStep, ...] | None = Field(
        default=None, min_length=1, description="Shapes and operations, in order."
    )
    file: File | None = Field(default=None, description="A CAD, `.geo` or mesh file. The path is relative to the deck.")
    size: Positive | None = Field(default=None, description="The target cell size, for shapes and CAD.")
    refine: tuple[RefinedZone, ...] = Field(default=(), description="Places with smaller cells.")
    curvature: Annotated[int, whole(0)] | None = Field(
        default=None, description="Cells per full turn of a curved face; 0 turns sizing from curvature off."
    )
    order: Annotated[int, whole(1)] | None = Field(
        default=None,
        description="2, the default: cells follow curved surfaces, and a mesh file's mid-side nodes are kept. "
        "1: cells are flat.",
    )
    scale: Positive = Field(default=1.0, description="Multiplies the coordinates.")
    glue: Switch = Field(
        default=True,
        description="Whether shapes or CAD solids that touch are one body. If not, each has its own nodes.",
    )
    heal: Switch = Field(default=True, description="Whether tiny edges of shapes or of a CAD file are closed.")
    mesh: Name | None = Field(default=None, description="Picks one of several meshes in a file.")
    keep: Names | None = Field(default=None, description="The regions to solve on. By default, all.")

    def mistakes(self) -> Iterator[Mistake]:
        yield from self.exactly_one("shapes", "file")
        if self.shapes and (first := self.shapes[0].operation) != "add":
            yield Mistake(f"'{first}' has nothing to work on; begin with a bare shape", ("shapes", 0, first))
        if self.order and self.order > 2:
            yield Mistake("must be 1 for flat cells or 2 for curved ones; method.k sets the degree", ("order",))
        if self.mesh and not self.file:
            yield Mistake("this key picks a mesh inside a file, so it needs `file`", ("mesh",))
