"""Parts and sets by their labels, and the mesh that they make once the instances are in place."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mesh import raw
from hhosolve.mesh.formats.abaqus.elements import is_shell
from hhosolve.mesh.formats.abaqus.syntax import Keyword
from hhosolve.mesh.raw import FACES, Block, RawMesh, join


@dataclass
class Part:
    """One numbering of nodes and elements: that of an instance, or that of the file outside all instances."""

    placement: Keyword | None = None
    node_labels: list[Ints] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    elements: list[tuple[Keyword, Ints, Block]] = field(default_factory=list)
    """With their labels. The blocks hold the labels of their nodes."""


@dataclass(frozen=True)
class Members:
    """Labels of nodes or elements in one part: those listed, or those of a range."""

    part: str
    labels: Ints | range

    def among(self, labels: Ints) -> Mask:
        if isinstance(span := self.labels, range):
            return (labels >= span.start) & (labels < span.stop) & ((labels - span.start) % span.step == 0)
        return np.isin(labels, self.labels)


class Sets:
    """Named sets. As in Abaqus, letter case does not tell names apart; the first spelling is kept."""

    def __init__(self) -> None:
        self.members: dict[str, list[Members]] = {}
        self._spelling: dict[str, str] = {}

    def extend(self, name: str, members: list[Members]) -> None:
        held = self.members.setdefault(self._spelling.setdefault(name.upper(), name), [])
        known = set(map(id, held))
        held += {id(member): member for member in members if id(member) not in known}.values()

    def get(self, name: str) -> list[Members] | None:
        return self.members.get(self._spelling.get(name.upper(), name))


class Assembly:
    """All parts in place in one mesh, and the way from their labels to its numbers."""

    def __init__(self, parts: dict[str, Part]) -> None:
        points = [_placed(part) for part in parts.values()]
        self.mesh = RawMesh(np.concatenate(points))
        self._nodes: dict[str, tuple[Ints, Ints]] = {}
        self._elements: dict[str, tuple[Ints, Ints]] = {}
        self.blocks: list[tuple[Keyword, Ints, Block]] = []
        """Those of the file, each with its *ELEMENT and the numbers of its elements."""
        for first, (name, part) in zip(np.cumsum([0, *map(len, points)]), parts.items(), strict=False):
            # A node that is given twice is where it was given last.
            backwards = join(part.node_labels)[::-1]
            labels, place = np.unique(backwards, return_index=True)
            numbers = first + len(backwards) - 1 - place
            added = []
            for keyword, _, block in part.elements:
                if len(missing := np.setdiff1d(block.nodes, labels)):
                    raise keyword.error(f"an element uses node {missing[0]}, which no *NODE defines")
                added.append(self.mesh.add(Block(block.kind, numbers[np.searchsorted(labels, block.nodes)])))
                self.blocks.append((keyword, added[-1], self.mesh.blocks[-1]))
            self._nodes[name] = labels, numbers
            self._elements[name] = join([labels for _, labels, _ in part.elements]), join(added)
        self.dim = max(block.kind.dim for block in self.mesh.blocks)

    def nodes(self, members: list[Members]) -> Ints:
        return self._numbers(self._nodes, members)

    def elements(self, members: list[Members]) -> Ints:
        return self._numbers(self._elements, members)

    def add_faces(self, keyword: Keyword, elements: Ints, side: str) -> Ints:
        """Add a side of the elements to the mesh, and return its numbers. With no side, it is their free faces."""
        if side in ("SPOS", "SNEG", "SP", "SN"):
            return elements
        if side and not re.fullmatch("[SE][1-6]", side):
            raise keyword.error(f"'{side}' is not a face of an element; faces are S1 to S6")
        faces = []
        for definition, numbers, block in self.blocks:
            chosen = np.isin(numbers, elements)
            if not chosen.any():
                continue
            number = int(side[1]) if side else 0
            if side.startswith("S") and is_shell(definition.options["TYPE"].upper()):
                number -= 2  # in CalculiX, S1 and S2 are the two sides of a shell, and its edges follow
            if block.kind is raw.LINE or (number < 1 and (side or block.kind.dim < self.dim)):
                faces.append(numbers[chosen])
                continue
            if number > len(block.kind.faces):
                raise keyword.error(f"{block.kind.plural} have no face {side}")
            for loop in [block.kind.faces[number - 1]] if side else block.kind.faces:
                faces.append(self.mesh.add(Block(FACES[len(loop)], block.corners[chosen][:, loop], not side)))
        return join(faces)

    @staticmethod
    def _numbers(numbering: dict[str, tuple[Ints, Ints]], members: list[Members]) -> Ints:
        return np.unique(join([numbering[held.part][1][held.among(numbering[held.part][0])] for held in members]))


def _placed(part: Part) -> Floats:
    """The points of an instance: moved by its first data line, then turned about the axis of its second."""
    points = np.concatenate([np.empty((0, 3)), *part.points])
    if part.placement is None:
        return points
    table = part.placement.table(7)
    if len(table) == 1 and table[0, 6]:  # the line of the translation is blank
        table = np.vstack([np.zeros(7), table])
    points = points + table[:1, :3].sum(axis=0)
    if len(table) < 2 or not table[1, 6]:
        return points
    origin = table[1, :3]
    axis = table[1, 3:6] - table[1, :3]
    angle = np.radians(table[1, 6])
    if not (length := np.linalg.norm(axis)):
        raise part.placement.error("the two points of the axis of rotation are the same")
    turn = np.cross(np.eye(3), axis / length)
    return origin + (points - origin) @ (np.eye(3) + np.sin(angle) * turn + (1 - np.cos(angle)) * turn @ turn).T
