"""Reading the mesh of an Abaqus or CalculiX input file: nodes, elements, sets, surfaces, parts and instances."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.errors import InputError, suggest
from hhosolve.mesh import raw
from hhosolve.mesh.formats.abaqus.assembly import Assembly, Members, Part, Sets
from hhosolve.mesh.formats.abaqus.elements import element_type
from hhosolve.mesh.formats.abaqus.omissions import CONSTRAINTS, constraint_warnings, element_models, element_warnings
from hhosolve.mesh.formats.abaqus.syntax import Keyword, in_full, read_keywords
from hhosolve.mesh.formats.abaqus.ties import is_tie, ties_of
from hhosolve.mesh.raw import Block, Group, RawMesh, join

_UNSUPPORTED = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION")
"""Keywords that make or move nodes and elements: to skip them would give a wrong mesh."""


def read_abaqus(path: Path) -> RawMesh:
    reader = _Reader()
    for keyword in read_keywords(path):
        reader.read(keyword)
    return reader.finish()


class _Reader:
    """Takes the keywords in order. A part is kept as its keywords, which are read once for each instance."""

    def __init__(self) -> None:
        self.parts = {"": Part()}
        """By instance name, in upper case."""
        self.instance = ""
        self.definitions: dict[str, list[Keyword]] = {}
        self.defining: list[Keyword] | None = None
        self.node_sets = Sets()
        self.element_sets = Sets()
        self.surfaces: list[tuple[Keyword, str]] = []
        """With the instance that holds them. They may name sets that come later."""
        self.ties: list[tuple[Keyword, str]] = []
        self.sections: list[tuple[Keyword, str]] = []
        self.constraints: list[Keyword] = []
        self.notes: list[str] = []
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
        elif is_tie(keyword):
            self.ties.append((keyword, self.instance))
        elif keyword.name in CONSTRAINTS:
            self.constraints.append(keyword)
        elif keyword.name.endswith("SECTION") and "ELSET" in keyword.options:
            self.sections.append((keyword, self.instance))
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
        assembly = Assembly(self.parts)
        mesh = assembly.mesh
        mesh.groups = [Group(name, assembly.elements(held)) for name, held in self.element_sets.members.items()]
        mesh.node_sets = {name: assembly.nodes(held) for name, held in self.node_sets.members.items()}
        for keyword, instance in self.surfaces:
            self.instance = instance
            self._surface(keyword, assembly)
        surfaces = [f"{owner}.{k.options['NAME']}" if owner else k.options["NAME"] for k, owner in self.surfaces]
        mesh.ties = [tie for keyword, instance in self.ties for tie in ties_of(keyword, instance, surfaces, mesh)]
        mesh.groups = [group for group in mesh.groups if not _is_internal(group.name)]
        mesh.node_sets = {name: nodes for name, nodes in mesh.node_sets.items() if not _is_internal(name)}
        _add_short_names(mesh, [part.placement.options["NAME"] for part in self.parts.values() if part.placement])
        mesh.notes += [*self.notes, *(self._thickness_note() if assembly.dim == 2 else ())]
        mesh.warnings += element_warnings(assembly, self.skipped_types, self._with_section(assembly))
        mesh.warnings += constraint_warnings(self.constraints)
        mesh.element_models = element_models(assembly)
        return mesh

    def _with_section(self, assembly: Assembly) -> Ints:
        names = ((instance, keyword.options["ELSET"]) for keyword, instance in self.sections)
        sets = (self.element_sets.get(f"{instance}.{name}") or self.element_sets.get(name) for instance, name in names)
        return assembly.elements([members for held in sets for members in held or ()])

    def _thickness_note(self) -> Iterator[str]:
        given = {row[0] for keyword, _ in self.sections for row in keyword.rows()[:1]}
        if other := sorted(word for word in given if not re.fullmatch(r"1\.?0*", word)):
            yield f"The file's sections give a thickness of {', '.join(other)}; the deck's `thickness` is used instead."

    def _instance(self, keyword: Keyword) -> None:
        name, part = keyword.required("NAME"), keyword.required("PART")
        if part.upper() not in self.definitions:
            raise keyword.error(f"there is no part '{part}'; {suggest(part, self.definitions)}")
        if name.upper() in self.parts:
            raise keyword.error(f"there are two instances named '{name}'")
        self.instance = name
        self.parts[name.upper()] = Part(keyword)
        self.element_sets.extend(name, [Members(name.upper(), range(2**62))])
        for definition in self.definitions[part.upper()]:
            self.read(definition)

    def _nodes(self, keyword: Keyword) -> None:
        if not "RECTANGULAR".startswith(keyword.options.get("SYSTEM", "R").upper()):
            raise keyword.error("only rectangular coordinates are supported; export the mesh without SYSTEM=")
        table = keyword.table(4)
        part = self.parts[self.instance.upper()]
        labels = table[:, 0].astype(np.int64)
        part.node_labels.append(labels)
        part.points.append(table[:, 1:])
        if name := keyword.options.get("NSET"):
            self.node_sets.extend(self._qualified(name), [Members(self.instance.upper(), labels)])

    def _elements(self, keyword: Keyword) -> None:
        label = keyword.required("TYPE").upper()
        labels = np.empty(0, dtype=np.int64)
        if known := element_type(label):
            kind, count = known
            table, overlong = keyword.records(count + 1)
            if overlong:
                self.notes.append(f"Ignored the entries after node {count} of {overlong} {label} elements.")
            labels = table[:, 0]
            nodes = table[:, 1:]
            if kind is raw.LINE:
                nodes = nodes[:, [0, -1]]
            self.parts[self.instance.upper()].elements.append((keyword, labels, Block(kind, nodes)))
        elif "C3D" in label:
            raise keyword.error(f"{label} elements are not supported; export C3D4, C3D6, C3D8 or their quadratic forms")
        else:
            self.skipped_types.add(label)
        if name := keyword.options.get("ELSET"):
            self.element_sets.extend(self._qualified(name), [Members(self.instance.upper(), labels)])

    def _set(self, keyword: Keyword) -> None:
        name = self._qualified(keyword.required(keyword.name))
        sets = self.node_sets if keyword.name == "NSET" else self.element_sets
        instance = keyword.options.get("INSTANCE", self.instance)
        if instance.upper() not in self.parts:
            raise keyword.error(f"there is no instance '{instance}'")
        if keyword.name == "NSET" and "ELSET" in keyword.options:
            members = self._nodes_of(self._resolve(keyword, self.element_sets, [keyword.options["ELSET"]], instance))
        elif "GENERATE" in keyword.options:
            members = [Members(instance.upper(), _span(keyword, row)) for row in keyword.rows()]
        else:
            members = self._resolve(keyword, sets, [word for row in keyword.rows() for word in row], instance)
        sets.extend(name, members)

    def _surface(self, keyword: Keyword, assembly: Assembly) -> None:
        name = self._qualified(keyword.required("NAME"))
        mesh = assembly.mesh
        rows = keyword.rows()
        made_of = in_full(keyword.options.get("TYPE", "ELEMENT").upper(), ("ELEMENT", "NODE"))
        if keyword.options.keys() & {"COMBINE", "CROP"} or made_of not in ("ELEMENT", "NODE"):
            mesh.notes.append(f"Left out the surface '{name}', which is not a list of element faces or nodes.")
        elif made_of == "NODE":
            members = self._resolve(keyword, self.node_sets, [row[0] for row in rows], self.instance)
            mesh.node_sets[name] = assembly.nodes(members)
        else:
            by_side: dict[str, list[str]] = {}
            for elements, *side in rows:
                by_side.setdefault("".join(side[:1]).upper(), []).append(elements)
            faces = []
            for label, words in by_side.items():
                chosen = assembly.elements(self._resolve(keyword, self.element_sets, words, self.instance))
                faces.append(assembly.add_faces(keyword, chosen, label))
            mesh.groups.append(Group(name, join(faces)))

    def _qualified(self, name: str) -> str:
        return f"{self.instance}.{name}" if self.instance else name

    def _resolve(self, keyword: Keyword, sets: Sets, words: list[str], instance: str) -> list[Members]:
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
        return members + [Members(part, keyword.integers(listed)) for part, listed in labels.items()]

    def _nodes_of(self, elements: list[Members]) -> list[Members]:
        return [
            Members(members.part, block.nodes[members.among(labels)].ravel())
            for members in elements
            for _, labels, block in self.parts[members.part].elements
        ]


def _span(keyword: Keyword, row: list[str]) -> range:
    numbers = keyword.integers(row[:3]).tolist()
    if len(numbers) < 2 or not all(0 < number < 2**62 for number in numbers):
        raise keyword.error("GENERATE needs a first label, a last label and perhaps a step, all above zero")
    return range(numbers[0], numbers[1] + 1, *numbers[2:])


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
