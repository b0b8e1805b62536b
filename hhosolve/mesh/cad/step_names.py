"""The names of a STEP file's faces and solids.

gmsh imports the names of products only. It does import the colours of faces, but not on a part that an assembly moves.
So the names come from two rewritten copies of the file. One holds each part once, unmoved, with a colour for each name.
The other keeps the assembly, with a marker for each solid, and so tells which part each imported solid is a copy of.
Every import lists the solids, and the faces of each, in the same order.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.mesh.cad.gluing import hairline
from hhosolve.mesh.cad.session import Entity, Gmsh
from hhosolve.mesh.cad.step_text import COLOURS, Name, StepText, colour_index, marker_index

_SAME = 1e-9


class StepNames:
    """To be made before the file is imported. A file of loose faces is rewritten with their colours."""

    def __init__(self, gmsh: Gmsh, path: Path, unnamed: re.Pattern[str]) -> None:
        self._gmsh = gmsh
        self._path = path
        self._text = text = StepText(path.read_text(encoding="utf-8"))
        self._names = {
            number: (dim, name)
            for dim, numbers in ((2, text.faces), (3, text.solids))
            for number in numbers
            if not unnamed.fullmatch(name := text.name(number))
        }
        self._palette: list[Name | None] = [None, *dict.fromkeys(self._names.values())][:COLOURS]
        if self._names and not text.solids:
            index = {name: colour for colour, name in enumerate(self._palette)}
            colours = {face: index.get(self._names.get(face), 0) for face in text.faces}
            path.write_text(text.coloured(colours), encoding="utf-8")

    def entities(self, became: list[list[Entity]]) -> dict[Name, list[int]]:
        """The tags that have each name in the current model, given what each imported solid has become."""
        tags: dict[Name, list[int]] = defaultdict(list)
        if not self._names:
            return tags
        if not self._text.solids:
            for face in self._gmsh.model.getEntities(2):
                if name := self._palette[colour_index(self._gmsh, face) or 0]:
                    tags[name].append(face[1])
            return tags
        parts = self._parts(len(became))
        face_names = self._face_names()
        finder = _FaceFinder(self._gmsh)
        with _imported(self._gmsh, self._path) as originals:
            for part, original, pieces in zip(parts, originals, became, strict=False):
                if part in self._names:
                    tags[self._names[part]] += [tag for _, tag in pieces]
                faces = _faces(self._gmsh, original)
                if len(names := face_names.get(part, [])) != len(faces):
                    continue
                candidates = [face for piece in pieces for face in _faces(self._gmsh, piece)]
                for face, name in zip(faces, names, strict=True):
                    if name:
                        tags[name] += finder.lying_on(face, candidates)
        return {name: found for name, found in tags.items() if found}

    def notes(self, named: dict[Name, list[int]]) -> list[str]:
        lost = [f"'{name[1]}'" for name in dict.fromkeys(self._names.values()) if name not in named]
        listed = ", ".join(lost[:8]) + (", ..." if len(lost) > 8 else "")
        return [f"These names of the file are on no face or solid of the body: {listed}."] if lost else []

    def _parts(self, count: int) -> list[int]:
        """For each of the `count` imported solids, its entity in the file, or 0. Empty if they cannot be told."""
        solids = self._text.solids
        if len(solids) == 1:
            return solids * count
        with self._rewritten(self._text.with_markers()) as markers:
            indices = [marker_index(self._gmsh, marker) for marker in markers]
        return [solids[i] if i is not None and i < len(solids) else 0 for i in indices] if len(indices) == count else []

    def _face_names(self) -> dict[int, list[Name | None]]:
        """For each solid of the file that has a named face, the name of each face in the order of the import."""
        owners = {
            face: (solid, self._names.get(face))
            for solid in self._text.solids
            if self._names.keys() & (faces := self._text.faces_of(solid))
            for face in faces
        }
        marks = list(dict.fromkeys(owners.values()))
        names: dict[int, list[Name | None]] = {}
        for start in range(0, len(marks), COLOURS - 1):
            palette = [(0, None), *marks[start : start + COLOURS - 1]]
            index = {mark: colour for colour, mark in enumerate(palette)}
            # gmsh gives a face that has no colour that of another with the same centre, so each gets one.
            colours = {face: index.get(owners.get(face, palette[0]), 0) for face in self._text.faces}
            with self._rewritten(self._text.coloured(colours, apart=True)) as solids:
                for faces in (_faces(self._gmsh, solid) for solid in solids):
                    for place, face in enumerate(faces):
                        solid, name = palette[colour_index(self._gmsh, (2, face)) or 0]
                        if name and len(listed := names.setdefault(solid, [None] * len(faces))) == len(faces):
                            listed[place] = name
        return names

    @contextmanager
    def _rewritten(self, text: str) -> Iterator[list[Entity]]:
        """Its solids, in a model of their own: gmsh passes labels between shapes that have the same centre."""
        model = self._gmsh.model
        copy = self._path.with_stem("rewritten")
        copy.write_text(text, encoding="utf-8")
        current = model.getCurrent()
        model.add(copy.stem)
        with _imported(self._gmsh, copy) as solids:
            yield solids
        model.remove()
        model.setCurrent(current)


class _FaceFinder:
    """Gluing cuts and merges faces. Each has the names of the file's faces that it lies on."""

    def __init__(self, gmsh: Gmsh) -> None:
        self._model = gmsh.model
        self._tolerance = 2 * hairline(gmsh)
        occ = gmsh.model.occ
        self._measures = cache(lambda face: (occ.getMass(2, face), np.array(occ.getCenterOfMass(2, face))))
        self._point = cache(lambda face: _point_on(gmsh, face))

    def lying_on(self, face: int, candidates: list[int]) -> list[int]:
        same = [other for other in candidates if self._is_same(face, other)]
        return same if len(same) == 1 else [other for other in candidates if self._holds(face, self._point(other))]

    def _is_same(self, face: int, other: int) -> bool:
        (area, centre), (other_area, other_centre) = self._measures(face), self._measures(other)
        return bool(abs(area - other_area) <= _SAME * area and np.abs(centre - other_centre).max() <= self._tolerance)

    def _holds(self, face: int, point: Floats) -> bool:
        low, high = np.reshape(self._model.getBoundingBox(2, face), (2, 3))
        if not ((point >= low - self._tolerance) & (point <= high + self._tolerance)).all():
            return False
        closest, place = self._model.getClosestPoint(2, face, point)
        return bool(np.linalg.norm(closest - point) <= self._tolerance and self._model.isInside(2, face, place, True))


@contextmanager
def _imported(gmsh: Gmsh, path: Path) -> Iterator[list[Entity]]:
    """The solids of a file, beside those of the current model for a while."""
    shapes = gmsh.model.occ.importShapes(str(path), highestDimOnly=True)
    gmsh.model.occ.synchronize()
    yield sorted({shape for shape in shapes if shape[0] == 3})
    gmsh.model.occ.remove(shapes, recursive=True)
    gmsh.model.occ.synchronize()


def _faces(gmsh: Gmsh, solid: Entity) -> list[int]:
    return gmsh.model.getAdjacencies(*solid)[1].tolist()


def _point_on(gmsh: Gmsh, face: int) -> Floats:
    """A point within the face's outline, from a sequence that fills its rectangle of parameters evenly; or NaN."""
    low, high = gmsh.model.getParametrizationBounds(2, face)
    for step in range(1, 2000):
        place = low + (high - low) * (step * np.array([0.7548776662, 0.5698402910]) % 1)
        if gmsh.model.isInside(2, face, place, True):
            return np.asarray(gmsh.model.getValue(2, face, place))
    return np.full(3, np.nan)
