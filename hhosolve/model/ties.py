"""The surfaces that a deck's `bonded`, or a mesh file, joins to each other."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.deck import Deck
from hhosolve.errors import InputError, Mistakes
from hhosolve.mechanics.contact.mortar import ranks
from hhosolve.mechanics.problem import Problem, TiedPair
from hhosolve.mesh.overlay import overlay
from hhosolve.mesh.record import format_point
from hhosolve.model.bodies import other_side, outer_faces

_COVERED = 0.9
"""If neither surface is covered by the other to this share of its area, the user may not mean what is tied."""


def build_ties(deck: Deck, problem: Problem) -> tuple[list[TiedPair], list[str]]:
    """The ties, and warnings about them."""
    mesh = problem.mesh
    mistakes = Mistakes()
    ties = []
    axis = problem.model.axis_faces(problem.mesh)
    for index, condition in enumerate(deck.boundary_conditions):
        if condition.bonded and condition.bonded not in deck.rigid_bodies:
            with mistakes.at("boundary_conditions", index, "bonded"):
                sides = outer_faces(mesh, condition.boundary, axis), other_side(deck, mesh, condition.bonded, axis)
                ties.append(_tie(problem, f"'{'+'.join(condition.boundary)}' and '{condition.bonded}'", *sides, None))
    for tie in mesh.ties:
        with mistakes.at("geometry", "file"):
            sides = outer_faces(mesh, [tie.secondary], axis), outer_faces(mesh, [tie.main], axis)
            ties.append(_tie(problem, f"the sides of the *TIE '{tie.name}'", *sides, tie.tolerance))
    mistakes.raise_any()
    return [tie for tie, _ in ties], [warning for _, warnings in ties for warning in warnings]


def _tie(problem: Problem, name: str, first: Ints, second: Ints, tolerance: float | None) -> tuple[TiedPair, list[str]]:
    mesh = problem.mesh
    if np.isin(first, second).any():
        raise InputError(f"{name} share faces; select each side apart, as in {{where: z == 1, region: upper}}")
    rank = ranks(problem, first, second)
    faces, others = sorted((first, second), key=lambda side: np.median(rank[side]))
    pieces = overlay(mesh, faces, others, tolerance)
    if not len(pieces.shares):
        raise InputError(f"{name} do not lie against each other anywhere, so nothing can be tied")
    areas = mesh.face_areas[faces]
    covered = np.bincount(pieces.first, pieces.shares, len(faces))
    share = covered @ areas / min(areas.sum(), mesh.face_areas[others].sum())
    warnings = []
    if share < _COVERED:
        place = format_point(mesh.points[mesh.faces[faces[covered.argmin()]]].mean(axis=0))
        warnings.append(f"{name} are tied on {share:.0%} of the smaller one's area only; they lie apart at {place}")
    (own, first), (other, second) = (np.unique(each, return_inverse=True) for each in pieces[:2])
    return TiedPair(faces[own], others[other], pieces._replace(first=first, second=second)), warnings
