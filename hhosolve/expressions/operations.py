"""All that an expression can do: each operation with its value and its partial derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hhosolve.expressions.curve import Curve


@dataclass(frozen=True)
class Operation:
    name: str
    arity: int
    value: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]] = lambda *arguments: (0.0,) * len(arguments)
    """The derivative with respect to each argument. By default the operation is piecewise constant."""

    @property
    def curve(self) -> Curve | None:
        return self.value if isinstance(self.value, Curve) else None


Program = tuple[float | str | Operation, ...]
"""Numbers, names of variables and operations, in postfix order."""


def unary(name: str, value: Callable[..., Any], slope: Callable[[Any], Any]) -> Operation:
    return Operation(name, 1, value, lambda a: (slope(a),))


def _power_partials(a: Any, b: Any) -> tuple[Any, Any]:
    return np.where(b == 0, 0.0, b * a ** (b - 1)), np.where(a == 0, 0.0, a**b * np.log(a))


def _by_name(*operations: Operation) -> dict[str, Operation]:
    return {operation.name: operation for operation in operations}


CONSTANTS = {"pi": math.pi}

NEGATIVE = unary("negative", np.negative, lambda a: -1.0)

ARITHMETIC = _by_name(
    Operation("+", 2, np.add, lambda a, b: (1.0, 1.0)),
    Operation("-", 2, np.subtract, lambda a, b: (1.0, -1.0)),
    Operation("*", 2, np.multiply, lambda a, b: (b, a)),
    Operation("/", 2, np.divide, lambda a, b: (1 / b, -a / b**2)),
    Operation("^", 2, np.power, _power_partials),
)

FUNCTIONS = _by_name(
    unary("sin", np.sin, np.cos),
    unary("cos", np.cos, lambda a: -np.sin(a)),
    unary("tan", np.tan, lambda a: 1 / np.cos(a) ** 2),
    unary("asin", np.arcsin, lambda a: 1 / np.sqrt(1 - a**2)),
    unary("acos", np.arccos, lambda a: -1 / np.sqrt(1 - a**2)),
    unary("atan", np.arctan, lambda a: 1 / (1 + a**2)),
    Operation("atan2", 2, np.arctan2, lambda y, x: (x / (x**2 + y**2), -y / (x**2 + y**2))),
    unary("sinh", np.sinh, np.cosh),
    unary("cosh", np.cosh, np.sinh),
    unary("tanh", np.tanh, lambda a: 1 / np.cosh(a) ** 2),
    unary("asinh", np.arcsinh, lambda a: 1 / np.sqrt(a**2 + 1)),
    unary("acosh", np.arccosh, lambda a: 1 / np.sqrt(a**2 - 1)),
    unary("atanh", np.arctanh, lambda a: 1 / (1 - a**2)),
    unary("radians", np.radians, lambda a: math.pi / 180),
    unary("degrees", np.degrees, lambda a: 180 / math.pi),
    unary("sqrt", np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    unary("exp", np.exp, np.exp),
    unary("log", np.log, np.reciprocal),
    unary("ln", np.log, np.reciprocal),
    unary("log10", np.log10, lambda a: 1 / (a * math.log(10))),
    unary("abs", np.abs, np.sign),
    Operation("sign", 1, np.sign),
    Operation("floor", 1, np.floor),
    Operation("ceil", 1, np.ceil),
    Operation("hypot", 2, np.hypot, lambda a, b: (a / np.hypot(a, b), b / np.hypot(a, b))),
    Operation("min", 2, np.minimum, lambda a, b: (a <= b, a > b)),
    Operation("max", 2, np.maximum, lambda a, b: (a >= b, a < b)),
)

ASSOCIATIVE = ("hypot", "min", "max")
"""The functions that take two or more arguments."""

TOLERANCE = "<tolerance>"
"""The variable that every comparison takes as its third argument. No text can spell it."""

COMPARISONS = _by_name(
    Operation("==", 3, lambda a, b, tolerance: np.abs(a - b) <= tolerance),
    Operation("!=", 3, lambda a, b, tolerance: np.abs(a - b) > tolerance),
    Operation("<=", 3, lambda a, b, tolerance: a <= b + tolerance),
    Operation(">=", 3, lambda a, b, tolerance: a >= b - tolerance),
    Operation("<", 3, lambda a, b, tolerance: a < b + tolerance),
    Operation(">", 3, lambda a, b, tolerance: a > b - tolerance),
)

LOGIC = _by_name(
    Operation("and", 2, np.logical_and),
    Operation("or", 2, np.logical_or),
    Operation("not", 1, np.logical_not),
)
