"""The meaning of a program's items in sympy.

Sympy raises whole numbers to powers exactly, however long that takes. So every number is a float here, save for
small exponents, which keep derivatives simple.
"""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable
from itertools import pairwise

import sympy

from hhosolve.errors import InputError
from hhosolve.expressions.curve import Curve
from hhosolve.expressions.operations import Operation

DIGITS = 17
"""Enough for a double to survive being printed into generated code."""
MAX_EXACT_EXPONENT = 64


def leaf(item: float | str) -> sympy.Expr:
    return sympy.Symbol(item, real=True) if isinstance(item, str) else sympy.Float(item, DIGITS)


def apply(operation: Operation, arguments: list[sympy.Expr]) -> sympy.Expr:
    try:
        if operation.curve:
            result = _piecewise(operation.curve, *arguments)
        else:
            result = (_SPELLED_OTHERWISE.get(operation.name) or getattr(sympy, operation.name))(*arguments)
    except (ValueError, TypeError, ZeroDivisionError):
        raise InputError(f"'{operation.name}' has no real value here, whatever the variables") from None
    if not result.is_number:
        return result
    number = complex(result)  # the variables have cancelled, as in J/J
    if number.imag or not cmath.isfinite(number):
        raise InputError(f"'{operation.name}' has no finite real value here, whatever the variables")
    return leaf(number.real)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if exponent.is_Float and abs(exponent) <= MAX_EXACT_EXPONENT and (2 * float(exponent)).is_integer():
        exponent = sympy.Rational(float(exponent))
    factor, rest = base.as_independent(*base.free_symbols, as_Add=False)
    return (base if factor == 1 else factor.evalf(DIGITS) * rest) ** exponent


def _piecewise(curve: Curve, t: sympy.Expr) -> sympy.Expr:
    pieces = [
        (leaf(v0) + leaf((v1 - v0) / (t1 - t0)) * (t - leaf(t0)), t <= leaf(t1))
        for (t0, v0), (t1, v1) in pairwise(zip(curve.knots, curve.values, strict=True))
    ]
    return sympy.Piecewise((leaf(curve.values[0]), t <= leaf(curve.knots[0])), *pieces, (leaf(curve.values[-1]), True))


_SPELLED_OTHERWISE: dict[str, Callable[..., sympy.Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "negative": operator.neg,
    "radians": lambda a: a * leaf(math.pi / 180),
    "degrees": lambda a: a * leaf(180 / math.pi),
    "log10": lambda a: sympy.log(a) / leaf(math.log(10)),
    "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
    "abs": sympy.Abs,
    "ceil": sympy.ceiling,
    "min": sympy.Min,
    "max": sympy.Max,
}
