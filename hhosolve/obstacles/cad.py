"""The surface of a body that is built from shapes or read from a CAD file."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.errors import InputError, Mistakes
from hhosolve.mesh.cad.child import in_child_process
from hhosolve.mesh.cad.files import import_solids
from hhosolve.mesh.cad.inputs import prepare
from hhosolve.mesh.cad.primitives import Draughtsman, extent
from hhosolve.mesh.cad.session import Entity, Gmsh, explained, gmsh_session
from hhosolve.mesh.cad.shapes import Step
from hhosolve.obstacles.curves import fit_arcs, oriented
from hhosolve.obstacles.outline import Arcs, Complex, Outline
from hhosolve.obstacles.patches import Patches
from hhosolve.obstacles.revolved import Revolved, common_section
from hhosolve.obstacles.shells import Shells, closed_shells, dot, following, unit
from hhosolve.obstacles.surface import BLUNT, Placing, Surface

_TOLERANCE = 1e-6
"""How far arcs may stray from a curve, and a plane body from its plane, over the body's size."""
_SINGULAR = 1e-5
"""A face has no normal where its area element is below this share of the usual one."""
_FACETS_PER_TURN, _FINEST, _COARSEST = 40, 1 / 150, 1 / 8
"""The triangles on a solid: by its curvature, and their least and greatest size over the body's."""


def surface_of_shapes(steps: Sequence[Step], placing: Placing) -> Surface:
    """Mistakes are keyed by the index of their step."""
    if placing.dim == 3 and (common := common_section(steps)):
        sections, origin, axis = common
        section = surface_of_shapes(sections, placing._replace(dim=2, axisymmetric=True))
        assert isinstance(section, Outline)
        return Revolved(section, origin * placing.scale, axis)
    length = 10.0 ** math.floor(math.log10(extent(steps[0].shape) or 1) + 1e-9)  # the kernel's tolerances are absolute
    with gmsh_session() as gmsh:
        mistakes = Mistakes()
        body: list[Entity] = []
        for index, step in enumerate(steps):
            with mistakes.at(index), explained("the shape cannot be built", "check its dimensions"):
                tool = Draughtsman(gmsh, length).draw(step.shape)
                _check_dimension(tool[0][0], placing.dim, "shape")
                if not mistakes.found:
                    body = _combined(gmsh, body, step, tool)
        mistakes.raise_any()
        return _surface_of(gmsh, body, placing._replace(scale=placing.scale * length))


def surface_of_cad(path: Path, placing: Placing) -> Surface:
    """Of a STEP, IGES or BREP file. The solids of an assembly become one body."""
    ((name, data),) = prepare(path).copies.items()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(data)
        return in_child_process(Path(folder), _surface_of_copy, Path(name), placing)


def _surface_of_copy(path: Path, placing: Placing) -> Surface:
    with gmsh_session() as gmsh, explained("the CAD file cannot be read", "export it again as a STEP solid"):
        import_solids(gmsh, path)
        _check_dimension(gmsh.model.getDimension(), placing.dim, "file")
        return _surface_of(gmsh, gmsh.model.getEntities(placing.dim), placing)


def _check_dimension(found: int, dim: int, what: str) -> None:
    if found != dim:
        remedy = "draw its section as a face in the x-y plane" if dim == 2 else "give a solid"
        raise InputError(f"the mesh is {dim}D but this {what} is {max(found, 0)}D; {remedy}")


def _combined(gmsh: Gmsh, body: list[Entity], step: Step, tool: list[Entity]) -> list[Entity]:
    if not body:
        return tool
    occ = gmsh.model.occ
    before = _measure(gmsh, body)
    body = {"add": occ.fuse, "cut": occ.cut, "intersect": occ.intersect}[step.operation](body, tool)[0]
    if not body:
        raise InputError(f"nothing is left of the body after this {step.operation}")
    if step.operation == "cut" and math.isclose(_measure(gmsh, body), before, rel_tol=1e-12):
        raise InputError("this cut removes nothing: its shape does not meet the body's")
    return body


def _measure(gmsh: Gmsh, body: list[Entity]) -> float:
    return sum(gmsh.model.occ.getMass(*piece) for piece in body)


def _surface_of(gmsh: Gmsh, body: list[Entity], placing: Placing) -> Surface:
    boxes = np.array([gmsh.model.occ.getBoundingBox(*piece) for piece in body])
    low, high = boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)
    size = float(np.linalg.norm(high - low))
    if placing.dim == 3:
        return _solid(gmsh, _boundary(gmsh, body), size, placing)
    if high[2] - low[2] > 100 * _TOLERANCE * size:
        raise InputError("the mesh is 2D, so the body must lie in the x-y plane")
    if placing.axisymmetric and low[0] < -_TOLERANCE * size:
        if high[0] < _TOLERANCE * size:
            raise InputError("x is the radius, but the whole body lies at negative x")
        occ = gmsh.model.occ
        half_plane = occ.addRectangle(0, low[1] - size, (low[2] + high[2]) / 2, high[0] + size, 3 * size)
        body = occ.intersect(body, [(2, half_plane)])[0]
    return _outline(gmsh, _boundary(gmsh, body), size, placing)


def _boundary(gmsh: Gmsh, body: list[Entity]) -> list[int]:
    """The tags of the curves or faces that bound the body, without those between two of its pieces."""
    gmsh.model.occ.synchronize()
    return [tag for _, tag in gmsh.model.getBoundary(body, combined=True, oriented=False)]


def _outline(gmsh: Gmsh, curves: list[int], size: float, placing: Placing) -> Outline:
    def on_curve(tag: int, t: Floats) -> tuple[Complex, Complex]:
        points, slopes = (
            np.reshape(get(1, tag, t), (-1, 3)) for get in (gmsh.model.getValue, gmsh.model.getDerivative)
        )
        return points @ [1, 1j, 0] * placing.scale, slopes @ [1, 1j, 0] * placing.scale

    tolerance = _TOLERANCE * size * placing.scale
    chains = []
    for tag in curves:
        (low,), (high,) = gmsh.model.getParametrizationBounds(1, tag)
        chains.append(fit_arcs(partial(on_curve, tag), low, high, tolerance))
    arcs = Arcs.joined(*oriented(chains))
    if placing.axisymmetric:
        on_axis = (np.maximum(arcs.start.real, arcs.end.real) < tolerance) & (arcs.turn == 0)
        arcs = Arcs(arcs.start[~on_axis], arcs.end[~on_axis], arcs.turn[~on_axis])
    return Outline(arcs.reversed() if placing.hollow else arcs, placing.axisymmetric)


def _solid(gmsh: Gmsh, faces: list[int], size: float, placing: Placing) -> Surface:
    """Curved triangles through a mesh of the faces, with the faces' own normals at its vertices."""
    for option, value in (
        ("MeshSizeFromCurvature", _FACETS_PER_TURN),
        ("MeshSizeMin", _FINEST * size),
        ("MeshSizeMax", _COARSEST * size),
        ("MeshSizeExtendFromBoundary", 0),
        ("MinimumCirclePoints", _FACETS_PER_TURN // 2),
    ):
        gmsh.option.setNumber(f"Mesh.{option}", value)
    with explained("the body's faces cannot be meshed", "simplify it, or give it as an STL file"):
        gmsh.model.mesh.generate(2)
    corners = []
    normals = []
    for face in faces:
        tags, coordinates, parameters = gmsh.model.mesh.getNodes(2, face, includeBoundary=True)
        order = np.argsort(tags)
        nodes = order[np.searchsorted(tags[order], gmsh.model.mesh.getElementsByType(2, face)[1])].reshape(-1, 3)
        slopes = np.reshape(gmsh.model.getDerivative(2, face, parameters), (-1, 2, 3))
        areas = np.cross(slopes[:, 0], slopes[:, 1])
        lengths = np.linalg.norm(areas, axis=1, keepdims=True)
        corners.append(coordinates.reshape(-1, 3)[nodes])
        normals.append((unit(areas) * (lengths > _SINGULAR * np.median(lengths)))[nodes])
    shells, source = closed_shells(np.concatenate(corners) * placing.scale, placing.hollow)
    return Patches(shells, _completed(shells, np.concatenate(normals).reshape(-1, 3)[source]))


def _completed(shells: Shells, normals: Floats) -> Floats:
    """Turn the normals (triangles, 3, 3) to the rubber's side, and supply those that are 0, at singular points.

    Mirrored along an edge, a neighbour's normal estimates that of a singular point, exactly so on a sphere. If the
    estimates agree, the point is a smooth pole. Otherwise it is a tip, where each triangle keeps its own plane.
    """
    facet = shells.facet_normals
    normals = (normals * np.sign(dot(normals.sum(axis=1), facet))[:, None, None]).reshape(-1, 3)
    singular = np.flatnonzero(~normals.any(axis=1))
    along = unit(shells.chords[singular])
    beside = normals[following(singular)]
    estimates = beside - 2 * dot(beside, along)[:, None] * along
    vertices = shells.triangles.ravel()[singular]
    for vertex in np.unique(vertices):
        corners, own = singular[vertices == vertex], estimates[vertices == vertex]
        mean = unit(own.sum(axis=0))
        normals[corners] = mean if (own @ mean).min() > np.cos(BLUNT / 2) else facet[corners // 3]
    return normals.reshape(-1, 3, 3)
