"""The displacement reconstruction D_T, and the jumps that the stabilisation penalises."""

from __future__ import annotations

from functools import cache

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.geometry.simplices import diameters
from hhosolve.hho import reference
from hhosolve.mesh.record import local_edges, local_faces


def reconstruction(k: int, cell_degree: int, inverse_jacobians: Floats) -> Floats:
    """(cells, functions of P^(k+1), dofs): D_T, which has the mean of v_T and, for all w in P^(k+1),

    (grad D_T, grad w) = (grad v_T, grad w) + (v_F - v_T, grad w . n).
    """
    cells, dim, _ = inverse_jacobians.shape
    stiffness, weak = _reference_products(dim, k, cell_degree)
    metrics = inverse_jacobians @ inverse_jacobians.swapaxes(1, 2)
    varying = np.linalg.inv(np.tensordot(metrics, stiffness)) @ np.tensordot(metrics, weak)
    mean = np.zeros((cells, 1, varying.shape[2]))
    mean[..., 0] = 1
    return np.concatenate([mean, varying], axis=1)


@cache
def _reference_products(dim: int, k: int, cell_degree: int) -> tuple[Floats, Floats]:
    """The two sides of `reconstruction` on the reference cell, by pair of directions: (dim, dim, w, D_T or dofs)."""
    rule = reference.quadrature(dim, 2 * k)
    slopes = reference.basis_gradients(k + 1, rule.points)[..., 1:]

    def tests(points: Floats) -> Floats:
        by_pair = np.einsum("qmw,ln->qlmnw", reference.basis_gradients(k + 1, points)[..., 1:], np.eye(dim))
        return by_pair.reshape(len(points), dim, -1)

    weak = reference.weak_gradient(dim, k, cell_degree, k, tests).reshape(dim, dim, slopes.shape[2], -1)
    return np.einsum("q,qms,qnt->mnst", rule.weights, slopes, slopes), weak


def vertex_and_edge_functionals(dim: int, k: int, edges: bool) -> tuple[Floats, Floats]:
    """Points (points, dim) and weights (unknowns, points) that give each unknown's l(r) from the values of r.

    At a vertex l(r) = r(V). On an edge it is the mean of r times the Legendre polynomial of degree k + 1.
    """
    vertices = reference.corners(dim)
    if not edges:
        return vertices, np.eye(dim + 1)
    rule = reference.quadrature(1, 2 * k + 2)
    ends = local_edges(dim)
    along = (reference.barycentric(rule.points) @ vertices[ends]).reshape(-1, dim)
    moments = np.kron(np.eye(len(ends)), reference.projector(k + 1, rule)[-1])
    weights = np.zeros((dim + 1 + len(ends), dim + 1 + len(along)))
    weights[: dim + 1, : dim + 1] = np.eye(dim + 1)
    weights[dim + 1 :, dim + 1 :] = moments
    return np.vstack([vertices, along]), weights


def bending(k: int, X: Floats, dofs: int) -> Floats:
    """(cells, functions of P^(k+1) beyond P^k, dofs): the part of an affine field that a curved cell's v_T lacks.

    X holds the coefficients of the cells' maps, (cells, functions of P^(k+1), dim). The field A X has the linear
    coefficients of v_T. Without this part, v_F - v_T would resist a rigid rotation. It is 0 on flat cells, and for
    k >= 2.
    """
    cells, _, dim = X.shape
    linear = slice(1, dim + 1)
    beyond = X[:, reference.dimension(dim, k) :]
    part = np.zeros((cells, beyond.shape[1], dofs))
    part[..., linear] = beyond @ np.linalg.inv(X[:, linear])
    return part


def jumps(k: int, beyond: Floats, corners: Floats, areas: Floats, volumes: Floats, functionals: Floats) -> Floats:
    """(cells, jumps, dofs): the matrix Z for which a cell's stabilising energy is beta/2 |Z v|^2.

    Its rows are sqrt(|F| / h_F) (v_F - Pi_F^k r_T) on each face, and sqrt(|T|) / h_T (w - l(r_T)) for each vertex or
    edge unknown w. `functionals` holds the l of each, as (unknowns, functions of P^(k+1)).

    r_T is v_T plus the higher functions of P^(k+1), whose coefficients `beyond` gives as (cells, functions, dofs).
    Those of D_T make the paper's S, and those of `bending` the HDG form.
    """
    cells, _, dim = corners.shape
    own = reference.dimension(dim, k + 1) - beyond.shape[1]
    rule = reference.quadrature(dim - 1, 2 * k + 1)
    traces = [reference.projector(k, rule) @ reference.basis(k + 1, on) for on in reference.face_points(rule.points)]
    seen = np.vstack([*traces, functionals])

    Z = np.zeros((cells, len(seen), own + len(seen)))
    Z[..., : beyond.shape[2]] = -seen[:, own:] @ beyond
    Z[..., :own] -= seen[:, :own]
    Z[..., own:] += np.eye(len(seen))

    face_weights = np.sqrt(areas / diameters(corners[:, local_faces(dim)]))
    cell_weights = np.sqrt(volumes) / diameters(corners)
    on_faces = face_weights.repeat(len(traces[0]), axis=1)
    weights = np.hstack([on_faces, cell_weights[:, None].repeat(len(functionals), axis=1)])
    return weights[..., None] * Z
