"""Laws and parts of laws that the user writes as formulas. Sympy differentiates them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hhosolve.expressions import Expression, parse
from hhosolve.materials.jet import Jet, compose, log
from hhosolve.materials.law import Law
from hhosolve.materials.strain import Strain

_USUAL: dict[str, Callable[[Jet], Jet]] = {"log(J)": log, "J - 1": lambda J: J - 1}
"""The usual volumetric strains of the built-in neo-Hookean law. Importing sympy for them would add 0.4 s to a run."""
_COINCIDENT = 1e-6
"""Eigenvalues of C this close, relatively, count as equal. Their divided difference would be round-off."""


def differentiable(expression: Expression) -> Callable[..., Jet]:
    """The expression as a function of jets: one for each variable that it uses, in the order of their names."""
    import sympy

    symbols = [sympy.Symbol(name, real=True) for name in sorted(expression.uses)]
    f = expression.to_sympy()
    first = [f.diff(a) for a in symbols]
    # The kinks of abs, min and max have no curvature on either side.
    second = {
        (i, j): f_a.diff(b).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
        for i, f_a in enumerate(first)
        for j, b in enumerate(symbols)
    }
    second = {pair: f_ab for pair, f_ab in second.items() if f_ab != 0}
    evaluate = sympy.lambdify(symbols, [f, *first, *second.values()], "numpy", cse=True)

    def function(*inner: Jet) -> Jet:
        value, *derivatives = evaluate(*(g.value for g in inner))
        return compose(
            inner, value, derivatives[: len(inner)], dict(zip(second, derivatives[len(inner) :], strict=True))
        )

    return function


def function_of_J(expression: Expression) -> Callable[[Jet], Jet]:
    for text, function in _USUAL.items():
        if parse(text, ("J",)).program == expression.program:
            return function
    return differentiable(expression) if expression.uses else lambda J: Jet(float(expression()))


@dataclass(frozen=True)
class Formula(Law):
    names: tuple[str, ...]
    """The variables that `soft` takes."""
    soft: Callable[..., Jet]
    stiff: Callable[[Jet], Jet]

    @staticmethod
    def of(energy: Expression, volumetric: Expression) -> Formula:
        """`energy` is in the invariants, the components of C and the principal stretches; `volumetric` is in J."""
        return Formula(tuple(sorted(energy.uses)), differentiable(energy), function_of_J(volumetric))

    @property
    def isotropic(self) -> bool:
        return not any(name[0] == "C" for name in self.names)

    @property
    def symmetric(self) -> bool:
        """Whether the energy is the same for any order of the principal stretches, as a function of C must be."""
        stretches = np.array([[1.21, 0.93, 1.21, 1.04], [0.93, 1.21, 1.04, 0.93], [1.04, 1.04, 0.93, 1.21]])
        strain = Strain(np.diag(stretches[:, 0])[..., None])
        squares = [Jet(each**2) for each in stretches]
        with np.errstate(all="ignore"):
            values = np.atleast_1d(self._of(strain, squares).value)
        return bool(np.allclose(values, values[0], rtol=1e-9, atol=1e-12 * np.abs(values).max(), equal_nan=True))

    def energy(self, strain: Strain) -> Jet:
        if not any(name.startswith("lambda") for name in self.names):
            return self._of(strain, [])
        squares = [strain.in_principal_axes(a, a) for a in range(3)]
        return _with_turning_axes(self._of(strain, squares), strain, squares)

    def distortion(self, strain: Strain) -> Jet | None:
        if all(name.endswith("bar") for name in self.names):
            return None

        def dilated(name: str) -> Jet:
            """The variable at J^(1/3) I."""
            if name[0] == "C":
                return strain.J ** (2 / 3) * float(name[1] == name[2])
            factor, power = {"I1": (3, 2 / 3), "I2": (3, 4 / 3), "J": (1, 1)}.get(name[:2], (1, 1 / 3))
            return Jet(np.full_like(strain.J.value, factor)) if name.endswith("bar") else factor * strain.J**power

        return self.energy(strain) - self.soft(*map(dilated, self.names))

    def volumetric(self, theta: Jet) -> Jet:
        return self.stiff(theta)

    def _of(self, strain: Strain, squares: list[Jet]) -> Jet:
        """The energy, with `squares` for the eigenvalues of C."""

        def variable(name: str) -> Jet:
            if name.startswith("lambda"):
                stretch = squares[int(name[6]) - 1] ** 0.5
                return stretch * strain.J ** (-1 / 3) if name.endswith("bar") else stretch
            return strain.C(int(name[1]) - 1, int(name[2]) - 1) if name[0] == "C" else getattr(strain, name)

        return self.soft(*map(variable, self.names))


def _with_turning_axes(f: Jet, strain: Strain, squares: list[Jet]) -> Jet:
    """Add to a symmetric function of the eigenvalues c_a of C the curvature that comes from the turning of their axes.

    With z = N_a . C N_b, which is 0, it is that of z^2 (f_a - f_b) / (c_a - c_b), or of z^2 (f_aa - f_ab) at c_a = c_b.
    """
    total = f
    for a, b in combinations(range(3), 2):
        (x,) = squares[a].first
        (y,) = squares[b].first
        apart = squares[a].value - squares[b].value
        close = np.abs(apart) <= _COINCIDENT * squares[a].value
        limit = (f.second.get((x, x), 0.0) + f.second.get((y, y), 0.0)) / 2 - f.second.get((x, y), 0.0)
        quotient = np.where(close, limit, (f.first[x] - f.first[y]) / np.where(close, 1.0, apart))
        total += compose([strain.in_principal_axes(a, b)], 0.0, [0.0], {(0, 0): 2 * quotient})
    return total
