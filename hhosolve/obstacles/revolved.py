"""Solids of revolution, whose distance is exactly that of their section."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hhosolve.arrays import Floats, ranges
from hhosolve.mesh.cad import shapes
from hhosolve.mesh.cad.shapes import Shape, Step, in_space
from hhosolve.obstacles.outline import Outline
from hhosolve.obstacles.plane import tangents_of
from hhosolve.obstacles.surface import Distance, Drawing, Surface

_ALIGNED = 1e-9
_DRAWN_SIDES, _DRAWN_TURN = 48, np.radians(7.5)


class Revolved(Surface):
    """The section's x is the distance from the axis, and its y the height along the unit vector `axis`."""

    dim = 3

    def __init__(self, section: Outline, origin: Floats, axis: Floats) -> None:
        self.section = section
        self.origin = origin
        self.axis = axis
        self.across = tangents_of(axis)

    def distance(self, x: Floats) -> Distance:
        """To the section's Hessian comes n_r / r round the axis, which on the axis is the section's own d2g/dr2."""
        height = (x - self.origin) @ self.axis
        radial = (x - self.origin) @ self.across.T
        r = np.hypot(*radial.T)
        on_axis = r < 1e-8 * self.section.size
        radial[r == 0] = 1, 0
        outward = radial / np.hypot(*radial.T)[:, None] @ self.across
        gap, normal, curvature = self.section.distance(np.column_stack([r, height]))
        frame = np.stack([outward, np.broadcast_to(self.axis, x.shape)], axis=1)
        hoop = np.cross(self.axis, outward)
        around = np.divide(normal[:, 0], r, out=curvature[:, 0, 0].copy(), where=~on_axis)
        hessian = frame.mT @ curvature @ frame + around[:, None, None] * hoop[:, :, None] * hoop[:, None]
        return Distance(gap, np.einsum("pa,pai->pi", normal, frame), hessian)

    @property
    def thickness(self) -> float:
        return self.section.thickness

    def corners(self, spacing: float) -> tuple[Floats, Floats]:
        """Rings on the section's corners, and on the sides of a rod that is thinner than the spacing."""
        points, directions = self.section.corners(spacing)
        counts = np.ceil(self.section.half_length[: len(self.section.own.turn)] * 2 / spacing).astype(int)
        arc = np.repeat(np.arange(len(counts)), counts)
        sides, normals = self.section.own.at(arc, (ranges(0 * counts, counts) + 0.5) / counts[arc])
        thin = sides.real < spacing * normals.real
        points = np.vstack([points, np.column_stack([sides.real, sides.imag])[thin]])
        directions = np.vstack([directions, np.column_stack([normals.real, normals.imag])[thin]])

        on_axis = points[:, 0] < 1e-8 * self.section.size
        counts = np.where(on_axis, 1, np.maximum(np.ceil(2 * np.pi * points[:, 0] / spacing), 8)).astype(int)
        ring = np.repeat(np.arange(len(counts)), counts)
        angles = 2 * np.pi * ranges(0 * counts, counts) / counts[ring]
        return self.origin + self._turned(points[ring], angles), self._turned(directions[ring], angles)

    def drawing(self, box: Floats) -> Drawing:
        ends = np.column_stack(self.section.own.chords(_DRAWN_TURN)).ravel()
        sides = np.arange(_DRAWN_SIDES)
        points = self._turned(np.column_stack([ends.real, ends.imag])[:, None], 2 * np.pi * sides / _DRAWN_SIDES)
        a, d = (np.arange(0, len(ends), 2)[:, None] * _DRAWN_SIDES + s for s in (sides, np.roll(sides, -1)))
        cells = np.stack([a, d, d + _DRAWN_SIDES, a, d + _DRAWN_SIDES, a + _DRAWN_SIDES], axis=-1)
        return Drawing(self.origin + points.reshape(-1, 3), cells.reshape(-1, 3))

    def _turned(self, vectors: Floats, angles: Floats) -> Floats:
        outward = np.column_stack([np.cos(angles), np.sin(angles)]) @ self.across
        return vectors[..., :1] * outward + vectors[..., 1:] * self.axis


def common_section(steps: Sequence[Step]) -> tuple[list[Step], Floats, Floats] | None:
    """If all the shapes are solids of revolution about one axis: their sections, a point on it and its direction."""
    axes = [line for step in steps if (line := _axis_of(step.shape))]
    centres = [np.array(step.shape.center, float) for step in steps if isinstance(step.shape, shapes.Sphere)]
    if len(axes) + len(centres) < len(steps):
        return None
    if not axes:
        furthest = max((centre - centres[0] for centre in centres), key=np.linalg.norm)
        axes = [(tuple(centres[0]), tuple(furthest) if furthest.any() else (0, 0, 1))]
    origin, axis = np.array(axes[0], float)
    axis /= np.linalg.norm(axis)
    on_axis = np.array([*centres, *(point for point, _ in axes), *(np.add(*line) for line in axes)]) - origin
    if np.abs(np.cross(on_axis, axis)).max() > _ALIGNED * np.abs(on_axis).max():
        return None
    sections = [_section_of(step.shape, origin, axis) for step in steps]
    found = [step._replace(shape=section) for step, section in zip(steps, sections, strict=True) if section]
    return (found, origin, axis) if len(found) == len(steps) else None


def _axis_of(shape: Shape) -> tuple[shapes.Vector, shapes.Vector] | None:
    if isinstance(shape, shapes.Cylinder):
        return shape.base, shape.axis
    if isinstance(shape, shapes.Torus):
        return shape.center, shape.axis
    if isinstance(shape, shapes.Revolution) and abs(shape.angle) == 360:
        return shape.origin, shape.axis
    return None


def _section_of(shape: Shape, origin: Floats, axis: Floats) -> Shape | None:
    """None for a profile that is not in one half plane through the axis."""

    def flattened(*points: shapes.Vector) -> tuple[shapes.Vector, ...]:
        offsets = np.array([in_space(point) for point in points]) - origin
        radial = offsets - np.outer(offsets @ axis, axis)
        radii = np.linalg.norm(radial, axis=1)
        if np.linalg.norm(radial.sum(axis=0)) < (1 - _ALIGNED) * radii.sum():
            return ()
        return tuple(zip(radii.tolist(), (offsets @ axis).tolist(), strict=True))

    match shape:
        case shapes.Sphere():
            return shapes.Disk((0.0, float((shape.center - origin) @ axis)), shape.radius)
        case shapes.Torus():
            return shapes.Disk((shape.major_radius, float((shape.center - origin) @ axis)), shape.minor_radius)
        case shapes.Cylinder():
            low, high = sorted(float((end - origin) @ axis) for end in (shape.base, np.add(shape.base, shape.axis)))
            return shapes.Rectangle((0.0, low), (shape.radius, high))
        case shapes.Revolution(profile=shapes.Polygon() as polygon):
            return polygon._replace(points=points) if (points := flattened(*polygon.points)) else None
        case shapes.Revolution(profile=shapes.Rectangle() as rectangle):
            low3 = np.array(in_space(rectangle.min))
            high3 = np.array(in_space(rectangle.max))
            first = np.arange(3) == np.argmax(high3 != low3)
            corners = low3, np.where(first, high3, low3), high3, np.where(first, low3, high3)
            return shapes.Polygon(points) if (points := flattened(*map(tuple, corners))) else None
        case shapes.Revolution(profile=shapes.Disk() as disk):
            (centre,) = flattened(disk.center)
            offset = in_space(disk.center) - origin
            normal = np.array(disk.normal) / np.linalg.norm(disk.normal)
            in_plane = abs(normal @ axis) < _ALIGNED and abs(normal @ offset) <= _ALIGNED * np.linalg.norm(offset)
            return shapes.Disk(centre, disk.radius) if in_plane and centre[0] >= disk.radius else None
    return None
