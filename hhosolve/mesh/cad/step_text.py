"""Reading the names in a STEP file, and rewriting it so that gmsh's import shows which entity each shape came from."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial
from itertools import combinations, count

import numpy as np
from scipy.spatial.distance import pdist

from hhosolve.arrays import Floats
from hhosolve.mesh.cad.session import Entity, Gmsh

Name = tuple[int, str]
"""A dimension and a name."""

_STRING = r"'(?:[^']|'')*'"
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|/\*.*?\*/", re.DOTALL)
_INSTANCE = re.compile(r"#(\d+)\s*=\s*((?:'[^']*'|[^;'])*);")
_FACES = ("ADVANCED_FACE", "FACE_SURFACE")
_SOLIDS = ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP")
_SHELLS = ("CLOSED_SHELL", "ORIENTED_CLOSED_SHELL", "ORIENTED_FACE")
_PLACING = ("NEXT_ASSEMBLY_USAGE_OCCURRENCE", "CONTEXT_DEPENDENT_SHAPE_REPRESENTATION")
_NOTHING = "REPRESENTATION_ITEM('')"
_ESCAPE = re.compile(r"\\X\\([0-9A-F]{2})|\\X([24])\\([0-9A-F]+)\\X0\\|\\S\\(.)|(\\\\|'')")
_LEVELS = np.linspace(0.4, 1, 48)
"""Of red and of green. They stay distinct in 8 bits, whether or not OpenCASCADE converts them from sRGB."""
_BLUE = 0.5
"""Tells whether it does."""
COLOURS = len(_LEVELS) ** 2


class StepText:
    """The entities of a file, by number. Changes go to a copy."""

    def __init__(self, text: str) -> None:
        text = _STRING_OR_COMMENT.sub(lambda match: match[1] or " ", text)
        self._header = text[: first.start()] if (first := _INSTANCE.search(text)) else text
        self._entities = {int(number): body for number, body in _INSTANCE.findall(text)}
        self._kinds = {number: body.partition("(")[0].strip() for number, body in self._entities.items()}
        self._free = count(1 + max(self._entities, default=0))
        self.faces = self._of_kind(_FACES)
        self.solids = self._of_kind(_SOLIDS)

    def name(self, number: int) -> str:
        found = re.search(_STRING, self._entities[number])
        return _decoded(found[0][1:-1]) if found else ""

    def faces_of(self, number: int) -> list[int]:
        """Those of a solid or a shell."""
        if (kind := self._kinds.get(number)) in _FACES:
            return [number]
        parts = self._references(number) if kind in (*_SOLIDS, *_SHELLS) else []
        return [face for part in parts for face in self.faces_of(part)]

    def coloured(self, colours: dict[int, int], apart: bool = False) -> str:
        """With no colours but these, of faces by number. `apart` leaves each part where it was drawn, and only once."""
        edits = {number: _NOTHING for number, kind in self._kinds.items() if kind.endswith("STYLED_ITEM")}
        if apart:
            edits |= self._unplaced()
        styles = {colour: self._style(edits, colour) for colour in sorted(set(colours.values()))}
        items = [self._add(edits, f"STYLED_ITEM('',({styles[colour]}),#{face})") for face, colour in colours.items()]
        contexts = (number for number, body in self._entities.items() if "GEOMETRIC_REPRESENTATION_CONTEXT" in body)
        listed = ",\n".join(items)
        context = next(contexts, 0)
        self._add(edits, f"MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',({listed}),#{context})")
        return self._text(edits)

    def with_markers(self) -> str:
        """With a tetrahedron for each solid, whose shape `marker_index` turns into its place in `solids`."""
        edits: dict[int, str] = {}
        for index, solid in enumerate(self.solids):
            corners = np.vstack([np.zeros(3), np.diag([1.0, 1.0, 1.0 + index / 100])])
            edits[solid] = f"MANIFOLD_SOLID_BREP('',{self._tetrahedron(edits, corners)})"
        return self._text(edits)

    def _of_kind(self, kinds: Iterable[str]) -> list[int]:
        return [number for number, kind in self._kinds.items() if kind in kinds]

    def _references(self, number: int) -> list[int]:
        return [int(found) for found in re.findall(r"#(\d+)", re.sub(_STRING, "", self._entities[number]))]

    def _unplaced(self) -> dict[int, str]:
        edits = dict.fromkeys(self._of_kind(_PLACING), _NOTHING)
        edits |= {number: _NOTHING for number, body in self._entities.items() if "_WITH_TRANSFORMATION" in body}
        for item in self._of_kind(["MAPPED_ITEM"]):
            source = self._references(item)[0]
            edits[item] = f"MAPPED_ITEM('',#{source},#{self._references(source)[0]})"
        return edits

    def _style(self, edits: dict[int, str], colour: int) -> str:
        red, green = _LEVELS[list(divmod(colour, len(_LEVELS)))]
        style = self._add(edits, f"COLOUR_RGB('',{red:.6f},{green:.6f},{_BLUE})")
        for wrapper in (
            *("FILL_AREA_STYLE_COLOUR('',{})", "FILL_AREA_STYLE('',({}))", "SURFACE_STYLE_FILL_AREA({})"),
            *("SURFACE_SIDE_STYLE('',({}))", "SURFACE_STYLE_USAGE(.BOTH.,{})", "PRESENTATION_STYLE_ASSIGNMENT(({}))"),
        ):
            style = self._add(edits, wrapper.format(style))
        return style

    def _tetrahedron(self, edits: dict[int, str], corners: Floats) -> str:
        """Its closed shell."""
        add = partial(self._add, edits)

        def direction(vector: Floats) -> str:
            return add("DIRECTION('',({:.6f},{:.6f},{:.6f}))".format(*vector))

        points = [add("CARTESIAN_POINT('',({:.6f},{:.6f},{:.6f}))".format(*corner)) for corner in corners]
        vertices = [add(f"VERTEX_POINT('',{point})") for point in points]
        sides = {}
        for a, b in combinations(range(4), 2):
            along = add(f"VECTOR('',{direction(corners[b] - corners[a])},1.)")
            line = add(f"LINE('',{points[a]},{along})")
            edge = add(f"EDGE_CURVE('',{vertices[a]},{vertices[b]},{line},.T.)")
            sides[a, b] = add(f"ORIENTED_EDGE('',*,*,{edge},.T.)")
            sides[b, a] = add(f"ORIENTED_EDGE('',*,*,{edge},.F.)")
        faces = []
        for a, b, c in ((0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)):
            spans = corners[[b, c]] - corners[a]
            frame = add(f"AXIS2_PLACEMENT_3D('',{points[a]},{direction(np.cross(*spans))},{direction(spans[0])})")
            plane = add(f"PLANE('',{frame})")
            loop = add(f"EDGE_LOOP('',({sides[a, b]},{sides[b, c]},{sides[c, a]}))")
            bound = add(f"FACE_OUTER_BOUND('',{loop},.T.)")
            faces.append(add(f"ADVANCED_FACE('',({bound}),{plane},.T.)"))
        return add(f"CLOSED_SHELL('',({','.join(faces)}))")

    def _add(self, edits: dict[int, str], entity: str) -> str:
        edits[number := next(self._free)] = entity
        return f"#{number}"

    def _text(self, edits: dict[int, str]) -> str:
        lines = (f"#{number}={body};\n" for number, body in (self._entities | edits).items())
        return f"{self._header}{''.join(lines)}ENDSEC;\nEND-ISO-10303-21;\n"


def colour_index(gmsh: Gmsh, entity: Entity) -> int | None:
    """The colour that `StepText.coloured` gave it."""
    *colour, blue, alpha = np.array(gmsh.model.getColor(*entity)) / 255
    for convert in (np.asarray, _linear):
        if alpha and abs(convert(np.array(_BLUE)) - blue) < 0.01:
            red, green = np.abs(convert(_LEVELS) - np.array(colour)[:, None]).argmin(axis=1)
            return int(red * len(_LEVELS) + green)
    return None


def marker_index(gmsh: Gmsh, solid: Entity) -> int | None:
    """From the ratio of its legs, which neither a placement nor a unit changes. None for what is no marker."""
    corners = set(gmsh.model.getBoundary([solid], False, False, True))
    if len(corners) != 4:
        return None
    lengths = pdist([gmsh.model.getValue(*corner, []) for corner in corners])
    return round(100 * (np.sqrt((lengths.max() / lengths.min()) ** 2 - 1) - 1))


def _linear(srgb: Floats) -> Floats:
    return ((srgb + 0.055) / 1.055) ** 2.4


def _decoded(name: str) -> str:
    """A string of ISO 10303-21, which writes characters beyond ASCII in hexadecimal."""

    def character(match: re.Match[str]) -> str:
        byte, width, digits, shifted, doubled = match.groups()
        if digits:
            return int(digits, 16).to_bytes((len(digits) + 1) // 2).decode(f"utf-{8 * int(width)}-be", "replace")
        if byte:
            return chr(int(byte, 16))
        return chr(ord(shifted) + 128) if shifted else doubled[0]

    return _ESCAPE.sub(character, name.replace("\n", "")).strip()
