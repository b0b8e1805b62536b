"""Laws and parts of laws that the user writes as formulas. Sympy differentiates them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from hhosolve.expressions import Expression, parse
from hhosolve.materials.jet import Jet, compose, log
from hhosolve.materials.law import Law
from hhosolve.materials.strain import Strain

_USUAL: dict[str, Callable[[Jet], Jet]] = {"log(J)": log, "J - 1": lambda J: J - 1}
"""These need no sympy, which takes longer to import than a small problem to solve."""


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
    """The invariants that `soft` takes."""
    soft: Callable[..., Jet]
    stiff: Callable[[Jet], Jet]

    @staticmethod
    def of(energy: Expression, volumetric: Expression) -> Formula:
        """`energy` is in I1, I2, J, I1bar, I2bar and C11 ... C33; `volumetric` is in J."""
        return Formula(tuple(sorted(energy.uses)), differentiable(energy), function_of_J(volumetric))

    def energy(self, strain: Strain) -> Jet:
        def invariant(name: str) -> Jet:
            return strain.C(int(name[1]) - 1, int(name[2]) - 1) if name[0] == "C" else getattr(strain, name)

        return self.soft(*map(invariant, self.names))

    def volumetric(self, theta: Jet) -> Jet:
        return self.stiff(theta)
