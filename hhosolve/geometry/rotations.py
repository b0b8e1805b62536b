"""Finite rotations, given by a rotation vector in 3D and by an angle, as a vector of one, in 2D."""

from __future__ import annotations

from functools import cache

import numpy as np

from hhosolve.arrays import Floats


@cache
def generators(dim: int) -> Floats:
    """(rotations, dim, dim): the matrices G_k for which G_k a is the cross product of axis k with a."""
    if dim == 2:
        return np.array([[[0.0, -1.0], [1.0, 0.0]]])
    return np.cross(np.eye(3)[:, None], np.eye(3)).swapaxes(1, 2)


def rotation(theta: Floats) -> Floats:
    """(dim, dim): Rodrigues's I + sin(a) / a W + (1 - cos(a)) / a^2 W^2, with a = |theta| and W = theta_k G_k."""
    W = _skew(theta)
    angle = np.linalg.norm(theta)
    return np.eye(len(W)) + np.sinc(angle / np.pi) * W + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * W @ W


def spin(theta: Floats) -> Floats:
    """(rotations, rotations): the small rotation about the fixed axes that a change of theta makes, per unit of it."""
    if len(theta) == 1:
        return np.ones((1, 1))
    W = _skew(theta)
    angle = float(np.linalg.norm(theta))
    third = (angle - np.sin(angle)) / angle**3 if angle > 1e-2 else 1 / 6 - angle**2 / 120
    return np.eye(3) + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * W + third * W @ W


def turning_stiffness(forces: Floats, arms: Floats) -> Floats:
    """(rotations, rotations): the second derivative of the sum of f . exp(omega) a by omega, for vectors (n, dim)."""
    G = generators(forces.shape[1])
    products = np.einsum("ij,kim,lmj->kl", forces.T @ arms, G, G)
    return (products + products.T) / 2


def _skew(theta: Floats) -> Floats:
    return np.tensordot(theta, generators(2 if len(theta) == 1 else 3), 1)
