"""Which of the dry spaces along a seal are the outside, so that a fluid which reaches one has leaked."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from hhosolve.arrays import Ints, Mask
from hhosolve.linalg.blocks import Sparse, incidence
from hhosolve.mesh import Mesh
from hhosolve.mesh.record import local_faces, unique_rows

_AS_FAR = 0.75
"""A space that is this share as far from the fluid as the farthest lies beside that one, and not before it."""


class Spaces:
    """The contacts divide some faces into spaces. Masks run over those faces."""

    def __init__(self, mesh: Mesh, faces: Ints) -> None:
        sides = unique_rows(mesh.faces[faces][:, local_faces(mesh.dim - 1)].reshape(-1, mesh.dim - 1))[1]
        bounding = incidence(sides.reshape(-1, mesh.dim), sides.max() + 1)
        self.neighbours = Sparse(bounding @ bounding.T)
        self.sheets: Ints = connected_components(self.neighbours)[1]
        self._on_rim = (np.bincount(sides)[sides] == 1).reshape(-1, mesh.dim).any(axis=1)
        centres = mesh.points[mesh.faces[faces]].mean(axis=1)
        i, j = self.neighbours.nonzero()
        self._steps = Sparse((np.linalg.norm(centres[i] - centres[j], axis=1), (i, j)), shape=self.neighbours.shape)
        self._areas = mesh.face_areas[faces]

    def outside(self, dry: Mask, wide: Mask, touching: Mask, wet: Mask, entries: Ints) -> Mask:
        """On each sheet, the `wide` faces of the dry spaces that have no further one behind them.

        `touching` is (faces, other bodies). A space that a single body closes all round, as the corner of a groove or
        the hollow between two lips, is a pocket, and is the outside only where there is nothing else.
        """
        sources = np.union1d(np.flatnonzero(wet), entries)
        distances = dijkstra(self._steps, indices=sources, min_only=True)
        free = np.flatnonzero(dry & ~touching.any(axis=1) & np.isfinite(distances))
        outside = np.zeros(len(dry), dtype=bool)
        if not wide[free].any():
            return outside
        count, space = connected_components(self.neighbours[free][:, free], directed=False)
        members = Sparse((np.ones(len(free)), (space, free)), shape=(count, len(dry)))
        vented = ((members @ self.neighbours @ touching > 0).sum(axis=1) > 1) | (members @ self._on_rim > 0)
        far = members @ (self._areas * np.nan_to_num(distances, posinf=0)) / (members @ self._areas)
        sheet = self.sheets[free[np.unique(space, return_index=True)[1]]]
        chosen = members @ wide > 0
        for merit, share in (vented, 1.0), (far, _AS_FAR if wet.any() else 1.0):
            best = np.zeros(sheet.max() + 1)
            np.maximum.at(best, sheet, merit * chosen)
            chosen &= merit >= share * best[sheet]
        outside[free] = chosen[space]
        return outside & wide
