"""Cell sizes within an outline of very many short sides, as a measured profile has."""

from __future__ import annotations

import numpy as np

from hhosolve.mesh.cad.session import Gmsh

_MANY_SIDES = 400
"""gmsh carries the length of a face's sides all through it, which gives some 30,000 cells within as many sides."""
_GROWTH = 0.4
"""Of the size, over the distance from the outline."""


def grade_from_outlines(gmsh: Gmsh, size: float) -> None:
    """Let the cells grow to `size` away from such outlines. The model's last field, if it has one, holds too."""
    model = gmsh.model
    field = gmsh.model.mesh.field
    graded = []
    for face in model.occ.getEntities(2):
        if len(sides := model.getAdjacencies(*face)[1]) <= _MANY_SIDES:
            continue
        lengths = np.array([model.occ.getMass(1, side) for side in sides])
        if (usual := float(np.median(lengths))) < size / 2:
            ends = [model.getAdjacencies(1, side)[1] for side in sides[lengths < size / 2]]
            graded.append((face, usual, np.unique(np.concatenate(ends))))
    if not graded:
        return
    fields = list(field.list()[-1:])
    for face, usual, points in graded:
        distance = field.add("Distance")
        field.setNumbers(distance, "PointsList", points.tolist())
        fields.append(field.add("Threshold"))
        options = {"InField": distance, "SizeMin": usual, "SizeMax": size, "DistMin": 0, "DistMax": size / _GROWTH}
        for option, value in options.items():
            field.setNumber(fields[-1], option, value)
        model.mesh.setSizeFromBoundary(*face, 0)
    finest = field.add("Min")
    field.setNumbers(finest, "FieldsList", fields)
    field.setAsBackgroundMesh(finest)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
