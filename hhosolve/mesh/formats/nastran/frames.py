"""The positions of grid points, which may be given in rectangular, cylindrical or spherical coordinate systems."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mesh.formats.nastran.cards import Card

SYSTEMS = ("CORD1R", "CORD1C", "CORD1S", "CORD2R", "CORD2C", "CORD2S")


class Grids:
    """A system is given by three points: its origin, one on its z axis and one in its x-z plane.

    CORD2 gives their coordinates in another system, and CORD1 names three grid points.
    """

    def __init__(self, cards: list[Card]) -> None:
        self._cards = [card for card in cards if card.name == "GRID"]
        default = next((card.integers(1, 1)[0] for card in cards if card.name == "GRDSET"), 0)
        numbers = np.array([card.integers(0, 2, blank=default) for card in self._cards], dtype=np.int64)
        self.labels, self._systems = numbers.reshape(-1, 2).T
        self._coordinates = np.array([card.reals(2, 3) for card in self._cards]).reshape(-1, 3)
        self._definitions = {
            card.integers(start, 1)[0]: (card, start)
            for card in cards
            if card.name in SYSTEMS
            for start in ((0, 4) if card.name.startswith("CORD1") else (0,))
        }

    def points(self) -> Floats:
        """(grids, 3), in the basic system."""
        points = self._coordinates.copy()
        for system in np.unique(self._systems).tolist():
            held = np.flatnonzero(self._systems == system)
            points[held] = self._to_basic(points[held], system, self._cards[held[0]], ())
        return points

    def _to_basic(self, coordinates: Floats, system: int, user: Card, pending: tuple[int, ...]) -> Floats:
        if system == 0:
            return coordinates
        if system not in self._definitions:
            raise user.error(f"no CORD1 or CORD2 card defines the coordinate system {system}")
        card, start = self._definitions[system]
        if system in pending:
            raise card.error(f"the coordinate system {system} is defined in terms of itself")
        origin, on_axis, in_plane = self._three_points(card, start, (*pending, system))
        z = on_axis - origin
        y = np.cross(z, in_plane - origin)
        if not y.any():
            raise card.error(f"the three points of the coordinate system {system} lie on one line")
        axes = np.array([np.cross(y, z), y, z])
        return origin + _rectangular(coordinates, card.name[-1]) @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))

    def _three_points(self, card: Card, start: int, pending: tuple[int, ...]) -> Floats:
        if card.name.startswith("CORD2"):
            return self._to_basic(np.reshape(card.reals(2, 9), (3, 3)), card.integers(1, 1)[0], card, pending)
        points = []
        for label in card.integers(start + 1, 3):
            if not len(found := np.flatnonzero(self.labels == label)[-1:]):
                raise card.error(f"there is no GRID {label}")
            points.append(self._to_basic(self._coordinates[found], int(self._systems[found[0]]), card, pending))
        return np.concatenate(points)


def _rectangular(coordinates: Floats, kind: str) -> Floats:
    """From (r, theta, z) for the kind C, and from (r, theta from the z axis, phi) for S. Angles are in degrees."""
    if kind == "R":
        return coordinates
    r = coordinates[:, 0]
    theta = np.radians(coordinates[:, 1])
    last = coordinates[:, 2]
    if kind == "C":
        return np.column_stack([r * np.cos(theta), r * np.sin(theta), last])
    across = r * np.sin(theta)
    phi = np.radians(last)
    return np.column_stack([across * np.cos(phi), across * np.sin(phi), r * np.cos(theta)])
