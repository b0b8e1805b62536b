"""Tokens to a program, by recursive descent. Parts that hold no variable are computed on the way.

Python's own parser does not fit: `lambda` is a name here, and `^` is a power.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from types import MappingProxyType

from hhosolve.errors import InputError, suggest
from hhosolve.expressions.curve import Curve
from hhosolve.expressions.expression import Condition, Expression, evaluate
from hhosolve.expressions.operations import (
    ARITHMETIC,
    ASSOCIATIVE,
    COMPARISONS,
    CONSTANTS,
    FUNCTIONS,
    LOGIC,
    NEGATIVE,
    TOLERANCE,
    Operation,
    Program,
    unary,
)
from hhosolve.expressions.tokens import END, NAME, Token, tokenize

MAX_DEPTH = 40

_NONE: Mapping = MappingProxyType({})


def parse(
    text: str | float,
    variables: Iterable[str] = (),
    constants: Mapping[str, float] = _NONE,
    curves: Mapping[str, Curve] = _NONE,
) -> Expression:
    """A number, or the text of a real function of `variables`. Raises `InputError` for anything else."""
    text = str(text)
    return Expression(text, _Parser(tuple(variables), constants, curves).read(text, _number))


def parse_condition(
    text: str,
    variables: Iterable[str] = (),
    constants: Mapping[str, float] = _NONE,
    curves: Mapping[str, Curve] = _NONE,
) -> Condition:
    """Comparisons joined by `and`, `or` and `not`. Raises `InputError` for anything else."""
    return Condition(text, _Parser(tuple(variables), constants, curves).read(text, _truth))


def check_name(name: str, variables: Collection[str]) -> None:
    """Refuse a name for a constant or a curve that cannot be written in an expression, or that is taken."""
    if not NAME.fullmatch(name) or tokenize(name) != [Token("name", name), END]:
        raise InputError(
            f"'{name}' cannot be used in an expression; use letters, digits and _, and begin with a letter"
        )
    taken = {"a variable": variables, "a function": FUNCTIONS, "a constant": CONSTANTS, "an operator": LOGIC}
    for meaning, names in taken.items():
        if name in names:
            raise InputError(f"'{name}' is already {meaning} in expressions; choose another name")


@dataclass(frozen=True)
class _Part:
    program: Program
    is_condition: bool = False


def _number(part: _Part) -> Program:
    if part.is_condition:
        raise InputError("a comparison stands where a number is needed; min, max and sign can switch a value")
    return part.program


def _truth(part: _Part) -> Program:
    if not part.is_condition:
        raise InputError("a number stands where a comparison is needed, such as x == 0")
    return part.program


def _compute(operation: Operation, *arguments: _Part) -> _Part:
    operands = sum(map(_number, arguments), ())
    if len(operands) > len(arguments) or not all(isinstance(item, float) for item in operands):
        return _Part((*operands, operation))
    value = float(evaluate((*operands, operation), {}))
    if not math.isfinite(value):
        numbers = [f"{item:.10g}" for item in operands]
        infix = operation.name in ARITHMETIC
        written = f" {operation.name} ".join(numbers) if infix else f"{operation.name}({', '.join(numbers)})"
        raise InputError(f"{written} is not a finite real number")
    return _Part((value,))


def _combine(word: str, *arguments: _Part) -> _Part:
    return _Part((*sum(map(_truth, arguments), ()), LOGIC[word]), is_condition=True)


class _Parser:
    """One method for each level of precedence, from the loosest to the tightest."""

    def __init__(self, variables: tuple[str, ...], constants: Mapping[str, float], curves: Mapping[str, Curve]) -> None:
        self.variables = variables
        self.constants = constants
        self.curves = curves
        self.tokens: list[Token] = []
        self.position = 0
        self.depth = 0

    def read(self, text: str, as_wanted: Callable[[_Part], Program]) -> Program:
        try:
            self.tokens = tokenize(text)
            part = self.disjunction()
            self.expect(END.text)
            return as_wanted(part)
        except InputError as error:
            shown = " ".join(text.split())
            raise InputError(f"in '{shown if len(shown) <= 60 else shown[:57] + '...'}', {error}") from None

    def disjunction(self) -> _Part:
        part = self.conjunction()
        while self.take("or"):
            part = _combine("or", part, self.conjunction())
        return part

    def conjunction(self) -> _Part:
        part = self.negation()
        while self.take("and"):
            part = _combine("and", part, self.negation())
        return part

    def negation(self) -> _Part:
        return _combine("not", self.nested(self.negation)) if self.take("not") else self.comparison()

    def comparison(self) -> _Part:
        left = self.sum()
        links = []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            links.append(_Part((*_number(left), *_number(right), TOLERANCE, COMPARISONS[sign]), is_condition=True))
            left = right
        return reduce(lambda a, b: _combine("and", a, b), links) if links else left

    def sum(self) -> _Part:
        part = self.product()
        while sign := self.take("+", "-"):
            part = _compute(ARITHMETIC[sign], part, self.product())
        return part

    def product(self) -> _Part:
        part = self.signed()
        while sign := self.take("*", "/"):
            part = _compute(ARITHMETIC[sign], part, self.signed())
        return part

    def signed(self) -> _Part:
        if sign := self.take("+", "-"):
            part = self.nested(self.signed)
            return _compute(NEGATIVE, part) if sign == "-" else part
        return self.power()

    def power(self) -> _Part:
        base = self.atom()
        return _compute(ARITHMETIC["^"], base, self.nested(self.signed)) if self.take("^") else base

    def atom(self) -> _Part:
        if self.take("("):
            part = self.nested(self.disjunction)
            self.expect(")")
            return part
        kind, text = token = self.tokens[self.position]
        if kind not in ("number", "name") or text in LOGIC:
            raise InputError("a number or a name is missing " + ("at the end" if token == END else f"before '{text}'"))
        self.position += 1
        if kind == "name":
            return self.call(text) if self.take("(") else self.name(text)
        if math.isinf(float(text)):
            raise InputError("a number is too large")
        return _Part((float(text),))

    def name(self, name: str) -> _Part:
        if name in self.variables and name not in self.constants:
            return _Part((name,))
        for table in (self.constants, CONSTANTS):
            if name in table:
                return _Part((float(table[name]),))
        if name in FUNCTIONS or name in self.curves:
            raise InputError(f"'{name}' needs an argument, as in {name}({'t' if name in self.curves else '...'})")
        advice = suggest(name, [*self.variables, *self.constants, *CONSTANTS])
        raise InputError(f"the name '{name}' is not known here; {advice}")

    def call(self, name: str) -> _Part:
        operation = self.function(name)
        arguments = [self.nested(self.disjunction)]
        while self.take(","):
            arguments.append(self.nested(self.disjunction))
        self.expect(")")
        if name in ASSOCIATIVE and len(arguments) > 1:
            return reduce(lambda a, b: _compute(operation, a, b), arguments)
        if len(arguments) != operation.arity:
            wanted = "one argument" if operation.arity == 1 else "two arguments"
            raise InputError(f"{name} takes {wanted}{' or more' if name in ASSOCIATIVE else ''}, not {len(arguments)}")
        return _compute(operation, *arguments)

    def function(self, name: str) -> Operation:
        if name in self.curves:
            return unary(name, self.curves[name], self.curves[name].slope)
        if name in FUNCTIONS:
            return FUNCTIONS[name]
        if name in (*self.variables, *self.constants, *CONSTANTS):
            raise InputError(f"'{name}' is not a function; to multiply, write {name}*(...)")
        raise InputError(f"the function '{name}' is not known here; {suggest(name, [*self.curves, *FUNCTIONS])}")

    def nested(self, rule: Callable[[], _Part]) -> _Part:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"brackets, signs and powers are nested more than {MAX_DEPTH} deep")
        part = rule()
        self.depth -= 1
        return part

    def take(self, *texts: str) -> str | None:
        """Pass the next token and return its text, if that is one of `texts`."""
        text = self.tokens[self.position].text
        if text not in texts:
            return None
        self.position += 1
        return text

    def expect(self, closing: str) -> None:
        """Pass the token that must follow a complete expression, or explain the one that stands there."""
        if self.take(closing) is not None:
            return
        before, found, after = (token.text for token in [*self.tokens, END][self.position - 1 : self.position + 2])
        if found in (END.text, ")"):
            raise InputError("a ')' has no '('" if found else "a ')' is missing")
        if found == "," and re.match(r"[0-9]", before) and re.match(r"[0-9]", after):
            raise InputError("a number has a comma; write decimals with a point and no thousands separator: 1234.5")
        if found == ",":
            raise InputError("a comma stands outside a function's arguments; a vector goes in square brackets")
        raise InputError(
            f"an operator is missing between '{before}' and '{found}'; "
            "write each * of a product, and numbers without units or spaces"
        )
