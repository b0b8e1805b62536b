"""Quadrature and polynomials on the reference simplex, whose corners are the origin and the unit vectors."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import basix
import numpy as np
from basix.polynomials import tabulate_polynomial_set

from hhosolve.arrays import Floats
from hhosolve.mesh.mapping import barycentric as barycentric
from hhosolve.mesh.record import local_faces

_SIMPLEX = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}


class Rule(NamedTuple):
    points: Floats
    """(points, dim)"""
    weights: Floats
    """(points,): positive, with sum 1, so that the rule gives a mean"""


@cache
def quadrature(dim: int, order: int) -> Rule:
    """A rule with positive weights. Up to order 6 it is symmetric, so results do not depend on the vertices' order."""
    points, weights = basix.make_quadrature(_SIMPLEX[dim], order)
    if np.min(weights) <= 0:
        points, weights = basix.make_quadrature(_SIMPLEX[dim], order, basix.QuadratureType.xiao_gimbutas)
    return Rule(np.array(points), np.array(weights) / np.sum(weights))


def dimension(dim: int, degree: int) -> int:
    """The dimension of P^degree in `dim` variables."""
    return math.comb(degree + dim, dim)


def basis(degree: int, points: Floats) -> Floats:
    """(points, functions): a basis of P^degree, orthonormal in the mean and ordered by degree. The first is 1."""
    return _tabulate(degree, points, 0)[0]


def basis_gradients(degree: int, points: Floats) -> Floats:
    """(points, dim, functions)"""
    return _tabulate(degree, points, 1)[1:].transpose(1, 0, 2)


def raviart_thomas(degree: int, points: Floats) -> Floats:
    """(points, dim, functions): a basis of the RTN space whose highest degree is `degree`."""
    cell = _SIMPLEX[points.shape[1]]
    element = basix.create_element(basix.ElementFamily.RT, cell, degree, basix.LagrangeVariant.legendre)
    return np.array(element.tabulate(0, np.ascontiguousarray(points)))[0].transpose(0, 2, 1)


def projector(degree: int, rule: Rule) -> Floats:
    """(functions, points): from values at the rule's points to the coefficients of their projection on P^degree."""
    return basis(degree, rule.points).T * rule.weights


def corners(dim: int) -> Floats:
    """(dim + 1, dim)"""
    return np.vstack([np.zeros(dim), np.eye(dim)])


def face_points(points: Floats) -> Floats:
    """(dim + 1, points, dim): points of the reference face, placed on each face of the reference cell."""
    dim = points.shape[1] + 1
    return barycentric(points) @ corners(dim)[local_faces(dim)]


def face_normals(dim: int) -> Floats:
    """(dim + 1, dim): each face's outward normal times |F| / |T|."""
    return dim * np.vstack([np.ones(dim), -np.eye(dim)])


def weak_gradient(dim: int, k: int, cell_degree: int, degree: int, tests: Callable[[Floats], Floats]) -> Floats:
    """(tests, dofs): ((grad v_T, tau)_T + (v_F - v_T, tau.n)_dT) / |T| for each vector field tau of that degree.

    `tests` maps points to the fields' values, (points, dim, tests). The dofs are the cell's, then each face's.
    """
    inside = quadrature(dim, k + degree)
    on_face = quadrature(dim - 1, max(k, cell_degree) + degree)
    slopes = basis_gradients(cell_degree, inside.points)
    cell = np.einsum("q,qmt,qma->ta", inside.weights, tests(inside.points), slopes)
    faces = []
    for points, normal in zip(face_points(on_face.points), face_normals(dim), strict=True):
        flux = np.einsum("q,qmt,m->tq", on_face.weights, tests(points), normal)
        cell -= flux @ basis(cell_degree, points)
        faces.append(flux @ basis(k, on_face.points))
    return np.hstack([cell, *faces])


def _tabulate(degree: int, points: Floats, derivatives: int) -> Floats:
    dim = points.shape[1]
    points = np.ascontiguousarray(points, dtype=float)
    table = tabulate_polynomial_set(_SIMPLEX[dim], basix.PolysetType.standard, degree, derivatives, points)
    return np.asarray(table).transpose(0, 2, 1) / math.sqrt(math.factorial(dim))
