"""The exact signed distance from a plane solid that is bounded by lines and circular arcs.

Points and directions are complex numbers here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhosolve.arrays import Floats, Ints, ranges
from hhosolve.obstacles.surface import BLUNT, Distance, Drawing, Surface

Complex = NDArray[np.complex128]

_SMOOTH = 1e-7
"""The angle up to which two arcs meet without a corner."""
_ROUND_OFF = 1e-12
_DRAWN_TURN, _CORNER_TURN = np.radians(3), np.radians(30)
_MOST_PAIRS = 1_000_000
"""Of a point and an arc, that are held in memory at once."""


class Arcs(NamedTuple):
    """Arcs of less than half a turn. All fields are (arcs,)."""

    start: Complex
    end: Complex
    turn: Floats
    """The angle by which the tangent turns anticlockwise; 0 for a line."""

    @staticmethod
    def joined(*parts: Arcs) -> Arcs:
        return Arcs(*map(np.concatenate, zip(*parts, strict=True)))

    def reversed(self) -> Arcs:
        return Arcs(self.end[::-1], self.start[::-1], -self.turn[::-1])

    def at(self, arc: Ints, share: Floats) -> tuple[Complex, Complex]:
        """The points at shares of the arcs' lengths, and the unit normals to the right."""
        chord = (self.end - self.start)[arc]
        turn = self.turn[arc]
        part = share * np.sinc(share * turn / (2 * np.pi)) / np.sinc(turn / (2 * np.pi))
        points = self.start[arc] + chord * part * np.exp(0.5j * (share - 1) * turn)
        return points, -1j * chord / np.abs(chord) * np.exp(1j * (share - 0.5) * turn)

    def chords(self, turn: float) -> tuple[Complex, Complex]:
        """The starts and ends of chords, over each of which the tangent turns by `turn` at most."""
        counts = np.maximum(np.ceil(np.abs(self.turn) / turn), 1).astype(int)
        arc = np.repeat(np.arange(len(counts)), counts)
        index = ranges(0 * counts, counts)
        return self.at(arc, index / counts[arc])[0], self.at(arc, (index + 1) / counts[arc])[0]


class Outline(Surface):
    """Closed loops of arcs with the solid on their left.

    A `section` is that of a solid of revolution about x = 0. Its loops may be open at the axis, where their mirror
    images close them.
    """

    dim = 2

    def __init__(self, arcs: Arcs, section: bool = False) -> None:
        self.own = arcs
        self.section = section
        if section:
            arcs = Arcs.joined(arcs, Arcs(-arcs.end.conj(), -arcs.start.conj(), arcs.turn))
        self.arcs = arcs
        every = np.arange(len(arcs.turn))
        self.middle, self.facing = arcs.at(every, np.full(len(every), 0.5))
        chord = np.abs(arcs.end - arcs.start)
        self.bend = 2 * np.sin(arcs.turn / 2) / chord
        self.half_length = chord / 2 / np.sinc(arcs.turn / (2 * np.pi))
        self.size = float(np.abs(np.concatenate([arcs.start, self.middle]) - arcs.start[0]).max())

        # Vertex i is the end of arc i.
        self.following = np.array([np.abs(arcs.start - end).argmin() for end in arcs.end])
        self.preceding = np.array([np.abs(arcs.end - start).argmin() for start in arcs.start])
        leaving, entering = (self.facing * np.exp(0.5j * sign * arcs.turn) for sign in (1, -1))
        self.kink = np.angle(entering[self.following] / leaving)
        self.bisector = leaving * np.exp(0.5j * self.kink)

    def distance(self, x: Floats) -> Distance:
        """The Hessian is k t t^T, with t the tangent and k the curvature of the level line through the point."""
        z = x[:, 0] + 1j * x[:, 1]
        most = max(_MOST_PAIRS // len(self.middle), 1)
        arc = np.concatenate([self._nearest(z[i : i + most]) for i in range(0, max(len(z), 1), most)])
        gap, normal, bend, along = self._from_circle(z, arc)

        vertex = np.where(along > 0, arc, self.preceding[arc])
        offset = z - self.arcs.end[vertex]
        beyond = (np.abs(along) > self.half_length[arc]) & (np.abs(self.kink[vertex]) > _SMOOTH)
        if len(round_ := np.flatnonzero(beyond & (np.abs(offset) > _ROUND_OFF * self.size))):
            offset = offset[round_]
            gap[round_] = np.copysign(np.abs(offset), (offset / self.bisector[vertex[round_]]).real)
            normal[round_] = offset / gap[round_]
            bend[round_] = 1 / gap[round_]
        tangent = _pairs(1j * normal)
        return Distance(gap, _pairs(normal), bend[:, None, None] * tangent[:, :, None] * tangent[:, None])

    def _nearest(self, z: Complex) -> Ints:
        """The nearest arc to each point. Discs round the arcs rule out most of them."""
        apart = np.abs(z[:, None] - self.middle)
        point, arc = np.nonzero(~(apart - self.half_length > apart.min(axis=1, keepdims=True)))
        gap, _, _, along = self._from_circle(z[point], arc)
        tip = np.where(along > 0, self.arcs.end[arc], self.arcs.start[arc])
        apart[:] = np.inf
        # Of two arcs that are as near but for round-off, take the one on which the point's foot lies.
        to_tip = np.abs(z[point] - tip) + _ROUND_OFF * self.size
        apart[point, arc] = np.where(np.abs(along) > self.half_length[arc], to_tip, np.abs(gap))
        return apart.argmin(axis=1)

    def _from_circle(self, z: Complex, arc: Ints) -> tuple[Floats, Complex, Floats, Floats]:
        """The gap, the normal, the level line's curvature and the foot's distance along the arc from its middle.

        With w the point in the frame of the middle's normal, and k the arc's curvature, the gap is (|1 + k w| - 1) / k.
        It is written so that it holds for k = 0.
        """
        k = self.bend[arc]
        w = (z - self.middle[arc]) * self.facing[arc].conj()
        radial = 1 + k * w
        radial[np.abs(radial) < _ROUND_OFF] = _ROUND_OFF
        radius = np.abs(radial)
        gap = (k * (w.real**2 + w.imag**2) + 2 * w.real) / (1 + radius)
        along = np.divide(np.angle(radial), k, out=w.imag.copy(), where=k != 0)
        return gap, radial * (1 / radius) * self.facing[arc], k / radius, along

    def corners(self, spacing: float) -> tuple[Floats, Floats]:
        sharp = self.kink > BLUNT
        points = [self.arcs.end[sharp]]
        directions = [self.bisector[sharp]]
        tight = np.flatnonzero(self.bend * spacing > 1)
        for run in np.split(tight, 1 + np.flatnonzero(self.following[tight[:-1]] != tight[1:])):
            turned = np.concatenate([[0], np.cumsum(self.arcs.turn[run])])
            if turned[-1] > BLUNT:
                count = int(np.ceil(turned[-1] / _CORNER_TURN - 1e-6))
                place = np.interp((np.arange(count) + 0.5) * turned[-1] / count, turned, np.arange(len(turned)))
                on_run, normals = self.arcs.at(run[place.astype(int)], place % 1)
                points.append(on_run)
                directions.append(normals)
        z = np.concatenate(points)
        kept = z.real >= (-1e-9 * self.size if self.section else -np.inf)
        return _pairs(z[kept]), _pairs(np.concatenate(directions)[kept])

    def drawing(self, box: Floats) -> Drawing:
        points = _pairs(np.column_stack(self.own.chords(_DRAWN_TURN)).ravel())
        return Drawing(points, np.arange(len(points)).reshape(-1, 2))


def _pairs(z: Complex) -> Floats:
    return np.column_stack([z.real, z.imag])
