"""The records that say how to solve: the method, the solver, the output and the limits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from hhosolve.deck.record import Record, expected
from hhosolve.deck.scope import Scope
from hhosolve.deck.values import (
    Count,
    Positive,
    PositiveOrAuto,
    between,
    choice,
    choice_reader,
    choice_schema,
    kind,
    one_or_more,
    one_or_more_schema,
)
from hhosolve.errors import Mistake
from hhosolve.fields.table import DECK_NAMES

MethodName = Literal["tHHO", "sHHO", "uHHO"]
GradientSpace = Literal["P", "RTN", "RTN+1"]
Backend = Literal["auto", "supernodal", "multilevel", "pardiso", "multifrontal", "petsc"]
Precision = Literal["auto", "double"]

MAX_QUADRATURE = 30


class Method(Record):
    """The discretisation."""

    name: Annotated[MethodName, choice("method", *get_args(MethodName))] = Field(
        default="tHHO", description="Tied, stabilised or unstabilised HHO."
    )
    k: Count = Field(default=1, description="The polynomial degree on cells and faces.")
    beta0: PositiveOrAuto = Field(
        default="auto", description="The weight of the stabilisation, over the shear modulus. uHHO has none."
    )
    gradient: Annotated[GradientSpace, choice("gradient space", *get_args(GradientSpace))] = Field(
        default="P", description="For uHHO, the space of the gradient: P^(k+1), RTN^k or RTN^(k+1)."
    )
    quadrature: Count | None = Field(
        default=None, description=f"Overrides the order of the rule that integrates the law; at most {MAX_QUADRATURE}."
    )

    def mistakes(self) -> Iterator[Mistake]:
        if self.name == "uHHO" and self.beta0 != "auto":
            yield Mistake("uHHO has no stabilisation; remove beta0, or choose tHHO or sHHO", ("beta0",))
        if self.name != "uHHO" and self.gradient != "P":
            yield Mistake(f"only uHHO has a choice of gradient space, and the method is {self.name}", ("gradient",))
        if self.quadrature and self.quadrature > MAX_QUADRATURE:
            yield Mistake(f"the highest order is {MAX_QUADRATURE}", ("quadrature",))


def _read_option(value: Any, scope: Scope) -> str | float | bool | None:
    if value is not None and not isinstance(value, str | int | float):
        raise expected("one value, or none for a flag", value)
    return value


Option = Annotated[
    str | float | bool | None, kind(_read_option, {"title": "value", "type": ["string", "number", "boolean", "null"]})
]


class Solver(Record):
    """Newton's method and the linear solver."""

    tolerance: Annotated[float, between(0, 1)] = Field(
        default=1e-8, description="The relative residual that ends a step."
    )
    max_iterations: Count = Field(default=25, description="Newton iterations in one attempt at a step.")
    min_step: Annotated[float, between(0, 1)] = Field(
        default=1e-4, description="The smallest step tried before the run stops, as a fraction of `load_steps.end`."
    )
    backend: Annotated[Backend, choice("back end", *get_args(Backend))] = Field(
        default="auto",
        description="The linear solver. `auto` is `multilevel` for a large body; else `supernodal`, or `petsc` on "
        "several ranks.",
    )
    precision: Annotated[Precision, choice("precision", *get_args(Precision))] = Field(
        default="auto",
        description="`auto` may factorise in single precision and refine to double; `double` never does.",
    )
    petsc_options: dict[str, Option] = Field(default={}, description="Options passed on to PETSc.")


Fields = Annotated[
    tuple[str, ...],
    kind(
        one_or_more(choice_reader("field", DECK_NAMES)), one_or_more_schema(choice_schema(*DECK_NAMES), "list of names")
    ),
]


class Output(Record):
    """What is written for ParaView."""

    fields: Fields = Field(default=DECK_NAMES, description="The fields to write. By default, all.")


class Limits(Record):
    """Bounds that stop a slip of the hand from taking hours. Raise them when you mean it."""

    cells: Count = Field(default=5_000_000, description="The most cells, as estimated before meshing.")
    steps: Count = Field(default=10_000, description="The most saved steps.")
    k: Count = Field(default=6, description="The highest degree.")
    points: Count = Field(default=2_000, description="The most points of a polygon.")
    shapes: Count = Field(default=500, description="The most shapes and operations of the geometry, or of a body.")
    bodies: Count = Field(default=100, description="The most rigid bodies.")
    distance: Positive = Field(
        default=1e4,
        description="How far off a rigid body may start and how far it may move, over the rubber's size; and how far "
        "it may turn, in radians.",
    )
    accuracy: Positive = Field(default=1e-6, description="The least `accuracy`.")
    memory: Positive | None = Field(
        default=None, description="The most memory, in GB. By default, what the machine has."
    )
