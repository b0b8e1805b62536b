"""A deck's rigid bodies to their surfaces."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hhosolve.deck.bodies import RigidBody
from hhosolve.errors import InputError, Mistakes, suggest
from hhosolve.mesh.cad.inputs import CAD_SUFFIXES
from hhosolve.mesh.cad.shapes import Step
from hhosolve.model.fields import with_length
from hhosolve.model.geometry import shape_of
from hhosolve.obstacles import Placing, Plane, Surface


def build_surfaces(bodies: Mapping[str, RigidBody], dim: int, axisymmetric: bool = False) -> dict[str, Surface | None]:
    """Each body's surface, or None if it has none. Raises one `InputError` with the mistakes of all."""
    mistakes = Mistakes()
    surfaces = {}
    for name, body in bodies.items():
        placing = Placing(dim, axisymmetric, body.scale, body.hollow)
        with mistakes.at("rigid_bodies", name, *body.given("plane", "shapes", "file")):
            surfaces[name] = _surface(body, placing)
    mistakes.raise_any()
    return surfaces


def _surface(body: RigidBody, placing: Placing) -> Surface | None:
    if body.plane:
        return Plane(np.array(with_length(body.plane.point, placing.dim)), np.array(body.plane.normal))
    if body.shapes:
        from hhosolve.obstacles.cad import surface_of_shapes

        return surface_of_shapes([Step(shape_of(step.shape), step.operation) for step in body.shapes], placing)
    return _from_file(body.file, placing) if body.file else None


def _from_file(path: Path, placing: Placing) -> Surface:
    if not path.is_file():
        beside = [file.name for file in path.parent.glob("*") if file.is_file()]
        raise InputError(f"there is no file '{path}'" + (f"; {suggest(path.name, beside)}" if beside else ""))
    if path.suffix.lower() == ".stl":
        from hhosolve.obstacles.stl import surface_of_stl

        return surface_of_stl(path, placing)
    if path.suffix.lower() in CAD_SUFFIXES:
        from hhosolve.obstacles.cad import surface_of_cad

        return surface_of_cad(path, placing)
    raise InputError(f"a rigid body is read from a file that ends in {', '.join(CAD_SUFFIXES)} or .stl")
