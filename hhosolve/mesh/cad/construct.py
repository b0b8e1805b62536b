"""Building a body from shapes and meshing it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from hhosolve.errors import InputError, Mistakes
from hhosolve.mesh.cad.generate import generate
from hhosolve.mesh.cad.gluing import fragments
from hhosolve.mesh.cad.primitives import Draughtsman, extent
from hhosolve.mesh.cad.session import Entity, Gmsh, explained, gmsh_session
from hhosolve.mesh.cad.shapes import Sizing, Step
from hhosolve.mesh.prepare.simplicial import simplicial_mesh
from hhosolve.mesh.record import Mesh


def mesh_shapes(steps: Sequence[Step], sizing: Sizing, scale: float = 1.0, glue: bool = True) -> Mesh:
    """Mesh the body that the steps build; the first must add. Mistakes are keyed ("shapes", index) or as in `sizing`.

    The kernel's tolerances are absolute, so the body is drawn in the power of ten that makes its size near 1. The same
    part in metres and in millimetres thus gets the same mesh. Without `glue`, each added shape is a body of its own,
    and an operation acts on each body alone.
    """
    unit = 10.0 ** math.floor(math.log10(extent(steps[0].shape) or 1) + 1e-9)
    with gmsh_session() as gmsh:
        mistakes = Mistakes()
        bodies: list[_Body] = []
        for index, step in enumerate(steps):
            with mistakes.at("shapes", index), explained("the shape cannot be built", "check its dimensions"):
                draw = partial(Draughtsman(gmsh, unit).draw, step.shape)
                if mistakes.found:
                    draw()
                    continue
                if not bodies or (step.operation == "add" and not glue):
                    bodies.append(_Body(gmsh, bodies[0].dim if bodies else 0))
                _apply(step, draw, bodies)
        mistakes.raise_any()
        notes = _name_groups(gmsh, bodies)
        raw = generate(gmsh, sizing, unit * scale)
    raw.notes += notes
    return replace(simplicial_mesh(raw, unit * scale), boundary_numbers={}, region_numbers={})


def _apply(step: Step, draw: Callable[[], list[Entity]], bodies: list[_Body]) -> None:
    met = False
    for body in bodies[-1:] if step.operation == "add" else [body for body in bodies if body.pieces]:
        met |= body.apply(step, draw(), {piece for other in bodies if other is not body for piece in other.pieces})
    if not any(body.pieces for body in bodies):
        raise InputError(f"nothing is left of the body after this {step.operation}")
    if not met and (step.name or step.operation != "intersect"):
        raise InputError(f"this {step.operation} leaves no surface: its shape does not meet the body's")


def _name_groups(gmsh: Gmsh, bodies: list[_Body]) -> list[str]:
    """Make the names physical groups. Returns a note on each that later steps have removed."""
    groups: dict[tuple[int, str], set[Entity]] = {}
    for body in bodies:
        for dim, named in ((body.dim, body.regions), (body.dim - 1, body.surfaces)):
            for name, members in named.items():
                groups.setdefault((dim, name), set()).update(members)
    for (dim, name), members in groups.items():
        if members:
            gmsh.model.addPhysicalGroup(dim, sorted(tag for _, tag in members), name=name)
    return [f"Later shapes leave nothing of '{name}'." for (_, name), members in groups.items() if not members]


@dataclass
class _Body:
    """The pieces built so far, and their names.

    Every operation is the same one to the kernel: break the body and the tool into their common pieces. It tells which
    pieces each entity has become, so names follow the renumbering; operations differ in the pieces that they keep.
    """

    gmsh: Gmsh
    dim: int = 0
    pieces: set[Entity] = field(default_factory=set)
    regions: dict[str, set[Entity]] = field(default_factory=dict)
    surfaces: dict[str, set[Entity]] = field(default_factory=dict)

    def apply(self, step: Step, tool: list[Entity], others: set[Entity]) -> bool:
        """Returns whether the step leaves a region or a surface here. `others` are the pieces of other bodies."""
        self._check_dimension(step, tool[0][0])
        old, new, skin = self._break_up(tool, glue=step.operation == "add")
        outside = self._skin(old, combined=True)
        match step.operation:
            case "add":
                self.pieces = old | new
                self.regions = {name: pieces - new for name, pieces in self.regions.items()}
            case "cut":
                self.pieces = old - new
            case "intersect":
                self.pieces = old & new
            case "imprint":
                self.pieces = old
                if tool[0][0] == self.dim:
                    skin = (self._skin(new) & outside) or skin
        faces = self._discard_leftovers(self.pieces | others)
        self.regions = {name: pieces & self.pieces for name, pieces in self.regions.items()}
        self.surfaces = {name: members & faces for name, members in self.surfaces.items()}

        if step.operation == "add":
            named = self.regions
            members = new
        else:
            named = self.surfaces
            members = skin & faces
        if step.name is not None:
            named[step.name] = named.get(step.name, set()) | members
        return bool(members)

    def _check_dimension(self, step: Step, dim: int) -> None:
        self.dim = self.dim or dim
        if dim > self.dim or (dim < self.dim and step.operation != "imprint"):
            hint = "extrude or revolve a flat shape, or imprint it" if self.dim == 3 else "use a flat shape"
            raise InputError(f"the body is {self.dim}D but this shape is {dim}D; {hint}")

    def _break_up(self, tool: list[Entity], glue: bool) -> tuple[set[Entity], set[Entity], set[Entity]]:
        """Returns the pieces of the body, of the tool, and of the tool's surface, which a flat tool is itself."""
        if not self.pieces:
            return set(), set(tool), set()
        occ = self.gmsh.model.occ
        skin = self._skin(tool, combined=True) if tool[0][0] == self.dim else set()
        # gmsh reports truly only on shapes that are not part of another, so a copy of each face stands in for it.
        copies = {face: occ.copy([face])[0] for face in sorted(skin.union(*self.surfaces.values()))}
        ours = sorted(self.pieces)
        theirs = [*tool, *copies.values()]
        became = dict(
            zip(
                ours + theirs,
                fragments(self.gmsh, ours, theirs) if glue else occ.fragment(ours, theirs)[1],
                strict=True,
            )
        )

        def successors(entities: Iterable[Entity]) -> set[Entity]:
            return {piece for entity in entities for piece in became[copies.get(entity, entity)]}

        self.regions = {name: successors(members) for name, members in self.regions.items()}
        self.surfaces = {name: successors(members) for name, members in self.surfaces.items()}
        return successors(self.pieces), successors(tool), successors(skin or tool)

    def _skin(self, pieces: Iterable[Entity], combined: bool = False) -> set[Entity]:
        """The faces of the pieces; if `combined`, without those between two of them."""
        self.gmsh.model.occ.synchronize()
        return set(self.gmsh.model.getBoundary(sorted(pieces), combined=combined, oriented=False))

    def _discard_leftovers(self, kept: set[Entity]) -> set[Entity]:
        """Remove all that is not part of the `kept` pieces, and return their faces."""
        model = self.gmsh.model
        model.occ.remove(sorted(set(model.occ.getEntities(self.dim)) - kept), recursive=True)
        faces = self._skin(kept).union(*(model.mesh.getEmbedded(*piece) for piece in kept))
        model.occ.remove(sorted(set(model.occ.getEntities(self.dim - 1)) - faces), recursive=True)
        model.occ.synchronize()
        return faces
