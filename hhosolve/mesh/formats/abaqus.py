"""Reading the mesh of an Abaqus or CalculiX input file: nodes, elements, sets, surfaces, parts and instances."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.errors import InputError, suggest
from hhosolve.mesh import raw
from hhosolve.mesh.formats.keywords import Keyword, read_keywords
from hhosolve.mesh.raw import FACES, Block, Group, Kind, RawMesh, join

_SOLIDS = {
    4: raw.TETRAHEDRON,
    10: raw.TETRAHEDRON,
    5: raw.PYRAMID,
    13: raw.PYRAMID,
    6: raw.PRISM,
    15: raw.PRISM,
    8: raw.HEXAHEDRON,
    20: raw.HEXAHEDRON,
    27: raw.HEXAHEDRON,
}
_SHEETS = {3: raw.TRIANGLE, 6: raw.TRIANGLE, 4: raw.QUADRILATERAL, 8: raw.QUADRILATERAL, 9: raw.QUADRILATERAL}
_FAMILIES = (
    (re.compile(r"(?:[ADF]?C3D|F3D|COH3D|SC)(\d+)[A-Z]*"), _SOLIDS),
    (re.compile(r"(?:CPEG?|CPS|CG?AX|DCAX|[AD]?C2D|COH2D|S|STRI|DS|M3D|SFM3D|R3D)(\d)\w*"), _SHEETS),
    (re.compile(r"(?:T[23]D|R2D)(\d)[A-Z]*"), {2: raw.LINE, 3: raw.LINE}),
)
"""The element types, whose names hold their number of nodes, and the kind for each number."""

_UNSUPPORTED = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
"""Keywords that make or move nodes and elements: to skip them would give a wrong mesh."""


def read_abaqus(path: Path) -> RawMesh:
    reader = _Reader()
    for keyword in read_keywords(path):
        reader.read(keyword)
    return reader.finish()


@dataclass
class _Part:
    """One numbering of nodes and elements: that of an instance, or that of the file outside all instances."""

    placement: Keyword | None = None
    node_labels: list[Ints] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    elements: list[tuple[Keyword, Ints, Block]] = field(default_factory=list)
    """With their labels. The blocks hold the labels of their nodes."""


@dataclass(frozen=True)
class _Members:
    """Labels of nodes or elements in one part: those listed, or those of a range."""

    part: str
    labels: Ints | range

    def among(self, labels: Ints) -> Mask:
        if isinstance(span := self.labels, range):
            return (labels >= span.start) & (labels < span.stop) & ((labels - span.start) % span.step == 0)
        return np.isin(labels, self.labels)


class _Sets:
    """Named sets. As in Abaqus, letter case does not tell names apart; the first spelling is kept."""

    def __init__(self) -> None:
        self.members: dict[str, list[_Members]] = {}
        self._spelling: dict[str, str] = {}

    def extend(self, name: str, members: list[_Members]) -> None:
        held = self.members.setdefault(self._spelling.setdefault(name.upper(), name), [])
        known = set(map(id, held))
        held += {id(member): member for member in members if id(member) not in known}.values()

    def get(self, name: str) -> list[_Members] | None:
        return self.members.get(self._spelling.get(name.upper(), name))


class _Reader:
    """Takes the keywords in order. A part is kept as its keywords, which are read once for each instance."""

    def __init__(self) -> None:
        self.parts = {"": _Part()}
        """By instance name, in upper case."""
        self.instance = ""
        self.definitions: dict[str, list[Keyword]] = {}
        self.defining: list[Keyword] | None = None
        self.node_sets, self.element_sets = _Sets(), _Sets()
        self.surfaces: list[tuple[Keyword, str]] = []
        """With the instance that holds them. They may name sets that come later."""
        self.types: set[str] = set()
        self.skipped_types: set[str] = set()

    def read(self, keyword: Keyword) -> None:
        if keyword.name == "ENDPART":
            self.defining = None
        elif keyword.name == "PART":
            self.defining = self.definitions[keyword.required("NAME").upper()] = []
        elif self.defining is not None:
            if keyword.name == "INSTANCE":
                raise keyword.error("an instance cannot stand inside a part; *END PART is missing")
            self.defining.append(keyword)
        elif keyword.name == "INSTANCE":
            self._instance(keyword)
        elif keyword.name == "ENDINSTANCE":
            self.instance = ""
        elif keyword.name == "NODE":
            self._nodes(keyword)
        elif keyword.name == "ELEMENT":
            self._elements(keyword)
        elif keyword.name in ("NSET", "ELSET"):
            self._set(keyword)
        elif keyword.name == "SURFACE":
            self.surfaces.append((keyword, self.instance))
        elif keyword.name in _UNSUPPORTED or (keyword.name == "SYSTEM" and keyword.table(6).any()):
            raise keyword.error("this keyword is not supported; export the mesh with its nodes and elements in full")

    def finish(self) -> RawMesh:
        self.defining = None
        if len(self.parts) == 1 and not self.parts[""].elements and len(self.definitions) == 1:
            for keyword in self.definitions.popitem()[1]:
                self.read(keyword)
        if not any(part.elements for part in self.parts.values()):
            skipped = f", only {', '.join(sorted(self.skipped_types))}" if self.skipped_types else ""
            raise InputError(f"the file places no solid or plane elements{skipped}; export the meshed assembly")
        assembly = _Assembly(self.parts)
        mesh = assembly.mesh
        mesh.groups = [Group(name, assembly.elements(held)) for name, held in self.element_sets.members.items()]
        mesh.node_sets = {name: assembly.nodes(held) for name, held in self.node_sets.members.items()}
        for keyword, instance in self.surfaces:
            self.instance = instance
            self._surface(keyword, assembly)
        mesh.groups = [group for group in mesh.groups if not _is_internal(group.name)]
        mesh.node_sets = {name: nodes for name, nodes in mesh.node_sets.items() if not _is_internal(name)}
        _add_short_names(mesh, [part.placement.options["NAME"] for part in self.parts.values() if part.placement])
        mesh.notes += self._notes(max(block.kind.dim for block in mesh.blocks))
        return mesh

    def _instance(self, keyword: Keyword) -> None:
        name, part = keyword.required("NAME"), keyword.required("PART")
        if part.upper() not in self.definitions:
            raise keyword.error(f"there is no part '{part}'; {suggest(part, self.definitions)}")
        if name.upper() in self.parts:
            raise keyword.error(f"there are two instances named '{name}'")
        self.instance = name
        self.parts[name.upper()] = _Part(keyword)
        self.element_sets.extend(name, [_Members(name.upper(), range(2**62))])
        for definition in self.definitions[part.upper()]:
            self.read(definition)

    def _nodes(self, keyword: Keyword) -> None:
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise keyword.error("only rectangular coordinates are supported; export the mesh without SYSTEM=")
        table = keyword.table(4)
        part, labels = self.parts[self.instance.upper()], table[:, 0].astype(np.int64)
        part.node_labels.append(labels)
        part.points.append(table[:, 1:])
        if name := keyword.options.get("NSET"):
            self.node_sets.extend(self._qualified(name), [_Members(self.instance.upper(), labels)])

    def _elements(self, keyword: Keyword) -> None:
        label = keyword.required("TYPE").upper()
        labels = np.empty(0, dtype=np.int64)
        if known := _element_type(label):
            kind, count = known
            numbers = keyword.integers(" ".join(keyword.lines).replace(",", " ").split())
            if len(numbers) % (count + 1):
                raise keyword.error(f"each {label} element needs its label and {count} nodes")
            table = numbers.reshape(-1, count + 1)
            labels, nodes = table[:, 0], table[:, 1:]
            if kind is raw.LINE:
                nodes = nodes[:, [0, -1]]
            self.parts[self.instance.upper()].elements.append((keyword, labels, Block(kind, nodes)))
            self.types.add(label)
        elif "C3D" in label:
            raise keyword.error(f"{label} elements are not supported; export C3D4, C3D6, C3D8 or their quadratic forms")
        else:
            self.skipped_types.add(label)
        if name := keyword.options.get("ELSET"):
            self.element_sets.extend(self._qualified(name), [_Members(self.instance.upper(), labels)])

    def _set(self, keyword: Keyword) -> None:
        name = self._qualified(keyword.required(keyword.name))
        sets = self.node_sets if keyword.name == "NSET" else self.element_sets
        instance = keyword.options.get("INSTANCE", self.instance)
        if instance.upper() not in self.parts:
            raise keyword.error(f"there is no instance '{instance}'")
        if keyword.name == "NSET" and "ELSET" in keyword.options:
            members = self._nodes_of(self._resolve(keyword, self.element_sets, [keyword.options["ELSET"]], instance))
        elif "GENERATE" in keyword.options:
            members = [_Members(instance.upper(), _span(keyword, row)) for row in keyword.rows()]
        else:
            members = self._resolve(keyword, sets, [word for row in keyword.rows() for word in row], instance)
        sets.extend(name, members)

    def _surface(self, keyword: Keyword, assembly: _Assembly) -> None:
        name = self._qualified(keyword.required("NAME"))
        mesh, rows = assembly.mesh, keyword.rows()
        made_of = keyword.options.get("TYPE", "ELEMENT").upper()
        if made_of == "NODE":
            members = self._resolve(keyword, self.node_sets, [row[0] for row in rows], self.instance)
            mesh.node_sets[name] = assembly.nodes(members)
        elif made_of == "ELEMENT" and "COMBINE" not in keyword.options:
            by_side: dict[str, list[str]] = {}
            for elements, *side in rows:
                by_side.setdefault("".join(side[:1]).upper(), []).append(elements)
            faces = []
            for label, words in by_side.items():
                chosen = assembly.elements(self._resolve(keyword, self.element_sets, words, self.instance))
                faces.append(assembly.add_faces(keyword, chosen, label))
            mesh.groups.append(Group(name, join(faces)))
        else:
            mesh.notes.append(f"Left out the surface '{name}', which is not a list of element faces or nodes.")

    def _qualified(self, name: str) -> str:
        return f"{self.instance}.{name}" if self.instance else name

    def _resolve(self, keyword: Keyword, sets: _Sets, words: list[str], instance: str) -> list[_Members]:
        """Each word is a label or the name of a set, with or without an instance and a dot before it."""
        labels: dict[str, list[str]] = {}
        members = []
        for word in words:
            owner, _, last = word.rpartition(".")
            if last.isdecimal() and (owner or instance).upper() in self.parts:
                labels.setdefault((owner or instance).upper(), []).append(last)
            elif (found := sets.get(f"{instance}.{word}")) is not None or (found := sets.get(word)) is not None:
                members += found
            else:
                raise keyword.error(f"'{word}' is neither a label nor a set; {suggest(word, sets.members)}")
        return members + [_Members(part, keyword.integers(listed)) for part, listed in labels.items()]

    def _nodes_of(self, elements: list[_Members]) -> list[_Members]:
        return [
            _Members(members.part, block.nodes[members.among(labels)].ravel())
            for members in elements
            for _, labels, block in self.parts[members.part].elements
        ]

    def _notes(self, dim: int) -> Iterator[str]:
        if self.skipped_types:
            yield f"Left out the elements of type {', '.join(sorted(self.skipped_types))}."
        if dim == 2 and (other := sorted(label for label in self.types if not re.match(r"CPE\d|[TR]\dD", label))):
            yield f"A 2D mesh is solved in plane strain, although its elements are of type {', '.join(other)}."


class _Assembly:
    """All parts in place in one mesh, and the way from their labels to its numbers."""

    def __init__(self, parts: dict[str, _Part]) -> None:
        points = [_placed(part) for part in parts.values()]
        self.mesh = RawMesh(np.concatenate(points))
        self._nodes: dict[str, tuple[Ints, Ints]] = {}
        self._elements: dict[str, tuple[Ints, Ints]] = {}
        self._blocks: list[tuple[Ints, Block]] = []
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
                self._blocks.append((added[-1], self.mesh.blocks[-1]))
            self._nodes[name] = labels, numbers
            self._elements[name] = join([labels for _, labels, _ in part.elements]), join(added)

    def nodes(self, members: list[_Members]) -> Ints:
        return self._numbers(self._nodes, members)

    def elements(self, members: list[_Members]) -> Ints:
        return self._numbers(self._elements, members)

    def add_faces(self, keyword: Keyword, elements: Ints, side: str) -> Ints:
        """Add a side of the elements to the mesh, and return its numbers. With no side, it is their free faces."""
        if side in ("SPOS", "SNEG"):
            return elements
        if side and not re.fullmatch("[SE][1-6]", side):
            raise keyword.error(f"'{side}' is not a face of an element; faces are S1 to S6")
        faces = []
        for numbers, block in self._blocks:
            corners = block.corners[np.isin(numbers, elements)]
            if not len(corners) or block.kind is raw.LINE:
                continue
            if side and int(side[1]) > len(block.kind.faces):
                raise keyword.error(f"{block.kind.plural} have no face {side}")
            for loop in [block.kind.faces[int(side[1]) - 1]] if side else block.kind.faces:
                faces.append(self.mesh.add(Block(FACES[len(loop)], corners[:, loop], exposed_only=not side)))
        return join(faces)

    @staticmethod
    def _numbers(numbering: dict[str, tuple[Ints, Ints]], members: list[_Members]) -> Ints:
        return np.unique(join([numbering[held.part][1][held.among(numbering[held.part][0])] for held in members]))


def _element_type(label: str) -> tuple[Kind, int] | None:
    """The kind and the number of nodes."""
    for pattern, kinds in _FAMILIES:
        if (match := pattern.fullmatch(label)) and (count := int(match[1][:3])) in kinds:
            return kinds[count], count
    return None


def _span(keyword: Keyword, row: list[str]) -> range:
    numbers = keyword.integers(row).tolist()
    if len(numbers) not in (2, 3) or not all(0 < number < 2**62 for number in numbers):
        raise keyword.error("GENERATE needs a first label, a last label and perhaps a step, all above zero")
    return range(numbers[0], numbers[1] + 1, *numbers[2:])


def _placed(part: _Part) -> Floats:
    """The points of an instance: moved by its first data line, then turned about the axis of its second."""
    points = np.concatenate([np.empty((0, 3)), *part.points])
    if part.placement is None:
        return points
    table = part.placement.table(7)
    points = points + table[:1, :3].sum(axis=0)
    if len(table) < 2 or not table[1, 6]:
        return points
    origin, axis, angle = table[1, :3], table[1, 3:6] - table[1, :3], np.radians(table[1, 6])
    if not (length := np.linalg.norm(axis)):
        raise part.placement.error("the two points of the axis of rotation are the same")
    turn = np.cross(np.eye(3), axis / length)
    return origin + (points - origin) @ (np.eye(3) + np.sin(angle) * turn + (1 - np.cos(angle)) * turn @ turn).T


def _is_internal(name: str) -> bool:
    """Abaqus/CAE builds each surface from element sets named after it and a face, which are of no use as regions."""
    return re.search(r"(\A|\.)_.*_(S\d|SPOS|SNEG)\Z", name) is not None


def _add_short_names(mesh: RawMesh, instances: list[str]) -> None:
    """Let `Set` stand for `Instance.Set` of all instances, unless the assembly has a set of that name."""
    taken = {*(group.name for group in mesh.groups), *mesh.node_sets}
    for prefix in (f"{instance}." for instance in instances):
        for group in list(mesh.groups):
            if group.name.startswith(prefix) and (short := group.name.removeprefix(prefix)) not in taken:
                mesh.groups.append(Group(short, group.elements))
        for name, nodes in list(mesh.node_sets.items()):
            if name.startswith(prefix) and (short := name.removeprefix(prefix)) not in taken:
                mesh.node_sets[short] = np.union1d(mesh.node_sets.get(short, nodes), nodes)
