"""Compiled loops over tensors at many points. In NumPy each takes dozens of calls, at which threads must take turns.

A tensor is (3, 3, points), and A is (dim, dim, dim, dim, points).
"""

from __future__ import annotations

from hhosolve.arrays import Floats
from hhosolve.compiled import compiled, inlined
from hhosolve.compiled.primitives import Pointer, at


@compiled
def fill_cofactor(F: Floats, cofactor: Floats) -> None:
    for i in range(3):
        for j in range(3):
            a, b = _entry(F, i + 1, j + 1), _entry(F, i + 2, j + 2)
            c, d = _entry(F, i + 1, j + 2), _entry(F, i + 2, j + 1)
            target = _entry(cofactor, i, j)
            for p in range(F.shape[2]):
                target[p] = a[p] * b[p] - c[p] * d[p]


@compiled
def add_cofactor_slope(A: Floats, F: Floats) -> None:
    """A_ijkl += d cofactor_ij / dF_kl, which is e_ikm e_jln F_mn."""
    for i in range(len(A)):
        for j in range(len(A)):
            for k in range(len(A)):
                for l in range(len(A)):
                    if i != k and j != l:
                        target, source = _modulus(A, i, j, k, l), _entry(F, 3 - i - k, 3 - j - l)
                        sign = 1.0 if (3 + k - i) % 3 == (3 + l - j) % 3 else -1.0
                        for p in range(F.shape[2]):
                            target[p] += sign * source[p]


@compiled
def add_outer(A: Floats, a: Floats, b: Floats, crossed: bool) -> None:
    """A_ijkl += a_ij b_kl, or a_il b_kj if it is `crossed`."""
    for i in range(len(A)):
        for j in range(len(A)):
            for k in range(len(A)):
                for l in range(len(A)):
                    target = _modulus(A, i, l, k, j) if crossed else _modulus(A, i, j, k, l)
                    left, right = at(a, (i * len(a) + j) * a.shape[2]), at(b, (k * len(b) + l) * b.shape[2])
                    for p in range(a.shape[2]):
                        target[p] += left[p] * right[p]


@inlined
def _entry(F: Floats, i: int, j: int) -> Pointer:
    return at(F, (i % 3 * 3 + j % 3) * F.shape[2])


@inlined
def _modulus(A: Floats, i: int, j: int, k: int, l: int) -> Pointer:
    return at(A, (((i * len(A) + j) * len(A) + k) * len(A) + l) * A.shape[4])
