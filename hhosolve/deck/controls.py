"""The records that say how to solve: the method, the solver, the output and the limits."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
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
StabilisationName = Literal["HHO", "HDG"]
Backend = Literal["auto", "supernodal", "multilevel", "pardiso", "multifrontal", "petsc"]
Precision = Literal["auto", "double"]

MAX_QUADRATURE = 30
_CELL_OFFSETS = {"k-1": -1, "k": 0, "k+1": 1}


def _read_cell_degree(value: Any, scope: Scope) -> int | str:
    if isinstance(value, str) and (word := value.replace(" ", "")) in _CELL_OFFSETS:
        return word
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    raise expected("k-1, k, k+1 or a whole number", value)


_CELL_DEGREE_SCHEMA = {
    "title": "k-1, k, k+1 or whole number",
    "anyOf": [{"type": "string", "pattern": "^k( *[-+] *1)?$"}, {"type": "integer", "minimum": 0}],
}


class Method(Record):
    """The discretisation."""

    name: Annotated[MethodName, choice("method", *get_args(MethodName))] = Field(
        default="tHHO", description="Tied, stabilised or unstabilised HHO."
    )
    k: Count = Field(default=1, description="The polynomial degree on faces, and by default on cells.")
    cell_degree: Annotated[int | str, kind(_read_cell_degree, _CELL_DEGREE_SCHEMA)] = Field(
        default="k", description="For sHHO, the degree on cells: `k-1`, `k` or `k+1`, or that number."
    )
    stabilisation: Annotated[StabilisationName, choice("stabilisation", *get_args(StabilisationName))] = Field(
        default="HHO",
        description="For sHHO. `HDG` penalises v_F - v_T. With cells of degree k it bears a pressure, but is stiffer "
        "and one order less accurate.",
    )
    beta0: PositiveOrAuto = Field(
        default="auto",
        description="The weight of the stabilisation, over the shear modulus. uHHO has none. `auto` follows the "
        "stress, but is 100 for `HDG` with cells of degree k.",
    )
    gradient: Annotated[GradientSpace, choice("gradient space", *get_args(GradientSpace))] = Field(
        default="P", description="For uHHO, the space of the gradient: P^(k+1), RTN^k or RTN^(k+1)."
    )
    quadrature: Count | None = Field(
        default=None, description=f"Overrides the order of the rule that integrates the law; at most {MAX_QUADRATURE}."
    )

    @property
    def cell_offset(self) -> int:
        """The degree on cells less k."""
        return _CELL_OFFSETS[self.cell_degree] if isinstance(self.cell_degree, str) else self.cell_degree - self.k

    def mistakes(self) -> Iterator[Mistake]:
        if self.name != "sHHO" and self.stabilisation != "HHO":
            yield Mistake(f"only sHHO has a choice of stabilisation, and the method is {self.name}", ("stabilisation",))
        if self.name != "sHHO" and self.cell_offset:
            yield Mistake(f"only sHHO has a choice of cell degree, and the method is {self.name}", ("cell_degree",))
        elif abs(self.cell_offset) > 1:
            yield Mistake(f"must be k-1, k or k+1, which is from {self.k - 1} to {self.k + 1}", ("cell_degree",))
        elif self.stabilisation == "HDG" and self.cell_offset < 0:
            message = "with cells of degree k-1 the HDG stabilisation loses two orders; use k or k+1, or remove HDG"
            yield Mistake(message, ("cell_degree",))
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
