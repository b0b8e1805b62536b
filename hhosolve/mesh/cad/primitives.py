"""Drawing one shape with the OpenCASCADE kernel."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.errors import InputError
from hhosolve.mesh.cad import shapes
from hhosolve.mesh.cad.fillets import Outline, filleted
from hhosolve.mesh.cad.session import Entity, Gmsh, explained
from hhosolve.mesh.cad.shapes import Shape, Vector, in_space

_NEGLIGIBLE = 1e-9


def extent(shape: Shape) -> float:
    """A length of the order of the shape's size."""
    match shape:
        case shapes.Box() | shapes.Rectangle():
            return math.dist(in_space(shape.min), in_space(shape.max))
        case shapes.Sphere() | shapes.Disk() | shapes.Cylinder():
            return shape.radius
        case shapes.Torus():
            return shape.major_radius
        case shapes.Polygon():
            return max(math.dist(in_space(point), in_space(shape.points[0])) for point in shape.points)
        case shapes.Extrusion() | shapes.Revolution():
            return extent(shape.profile)


@dataclass(frozen=True)
class Draughtsman:
    """Draws shapes with their lengths divided by `unit`."""

    gmsh: Gmsh
    unit: float

    def draw(self, shape: Shape) -> list[Entity]:
        occ = self.gmsh.model.occ
        match shape:
            case shapes.Box():
                low, high = self._corners(shape)
                return [(3, occ.addBox(*low, *(high - low)))]
            case shapes.Sphere():
                return [(3, occ.addSphere(*self._vector(shape.center), self._length(shape.radius)))]
            case shapes.Cylinder():
                base, axis = self._vector(shape.base), self._vector(shape.axis)
                return [(3, occ.addCylinder(*base, *axis, self._length(shape.radius)))]
            case shapes.Torus():
                radii = self._length(shape.major_radius), self._length(shape.minor_radius)
                return [(3, occ.addTorus(*self._vector(shape.center), *radii, zAxis=shape.axis))]
            case shapes.Rectangle():
                return [self._rectangle(*self._corners(shape))]
            case shapes.Disk():
                radius = self._length(shape.radius)
                return [(2, occ.addDisk(*self._vector(shape.center), radius, radius, zAxis=shape.normal))]
            case shapes.Polygon():
                points = np.array([self._vector(point) for point in shape.points])
                return [self._polygon(points, np.array([self._length(radius) for radius in shape.fillet or [0]]))]
            case shapes.Extrusion():
                swept = occ.extrude(self.draw(shape.profile), *self._vector(shape.along))
                return self._solids(swept, "`along` must point out of the plane of the shape")
            case shapes.Revolution():
                origin = self._vector(shape.origin)
                angle = math.radians(shape.angle)
                profile = self.draw(shape.profile)
                remedy = "the axis must lie in the plane of the shape, beside it"
                with explained("the shape cannot be revolved", remedy):
                    return self._solids(occ.revolve(profile, *origin, *shape.axis, angle), remedy)

    def _length(self, length: float) -> float:
        return rounded(length / self.unit)

    def _vector(self, vector: Vector) -> Floats:
        return np.array([self._length(x) for x in in_space(vector)])

    def _corners(self, shape: shapes.Box | shapes.Rectangle) -> tuple[Floats, Floats]:
        return self._vector(shape.min), self._vector(shape.max)

    def _rectangle(self, low: Floats, high: Floats) -> Entity:
        first = np.arange(3) == np.argmax(high != low)
        return self._polygon(np.array([low, np.where(first, high, low), high, np.where(first, low, high)]))

    def _polygon(self, points: Floats, fillet: Floats | float = 0.0) -> Entity:
        kept = np.flatnonzero((points != np.roll(points, -1, axis=0)).any(axis=1))
        points, radii = points[kept], np.broadcast_to(fillet, len(points))[kept]
        _check_polygon(points)
        if radii.any():
            return self._rounded(filleted(points, radii, kept + 1))
        occ = self.gmsh.model.occ
        corners = [occ.addPoint(*point) for point in points]
        sides = [occ.addLine(start, end) for start, end in zip(corners, corners[1:] + corners[:1], strict=True)]
        return 2, occ.addPlaneSurface([occ.addCurveLoop(sides)])

    def _rounded(self, outline: Outline) -> Entity:
        occ = self.gmsh.model.occ
        points = [occ.addPoint(*point) for point in outline.points]
        curves = []
        centres = []
        for start, end, centre in zip(points, points[1:] + points[:1], outline.centres, strict=True):
            if np.isnan(centre[0]):
                curves.append(occ.addLine(start, end))
            else:
                centres.append(occ.addPoint(*centre))
                curves.append(occ.addCircleArc(start, centres[-1], end))
        surface = occ.addPlaneSurface([occ.addCurveLoop(curves)])
        occ.remove([(0, centre) for centre in centres])
        return 2, surface

    def _solids(self, swept: list[Entity], remedy: str) -> list[Entity]:
        solids = [entity for entity in swept if entity[0] == 3]
        if sum(abs(self.gmsh.model.occ.getMass(*solid)) for solid in solids) < _NEGLIGIBLE:
            raise InputError(f"the shape sweeps no volume: {remedy}")
        return solids


def rounded(length: float) -> float:
    """Without the last digits, in which a change of units leaves its noise."""
    return float(f"{length:.14g}")


def _check_polygon(points: Floats) -> None:
    if len(points) < 3:
        raise InputError("a polygon needs three distinct points or more")
    centred = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    if spread[1] < _NEGLIGIBLE * spread[0]:
        raise InputError("the points of the polygon lie on one line")
    if spread[2] > 1e-6 * spread[0]:
        raise InputError("the points of the polygon do not lie in one plane")
    starts = centred @ (axes[0] + 1j * axes[1]) / spread[0]
    ends = np.roll(starts, -1)
    offsets = [((ends - starts).conj()[:, None] * (tips - starts[:, None])).imag for tips in (starts, ends)]
    straddles = offsets[0] * offsets[1] < -(_NEGLIGIBLE**2)
    if len(crossings := np.argwhere(straddles & straddles.T)):
        first, second = crossings[0] + 1
        raise InputError(f"sides {first} and {second} of the polygon cross; list the points in turn round its outline")
