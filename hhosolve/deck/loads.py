"""The records of supports, loads and the steps in which they are applied."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from hhosolve.deck.record import Invalid, Record, expected, unknown_key
from hhosolve.deck.scope import SPACE_VARIABLES, Scope
from hhosolve.deck.values import (
    NUMBER,
    Count,
    History,
    Load,
    LoadVector,
    Name,
    Names,
    Numbers,
    Point,
    Positive,
    Reader,
    Schema,
    Switch,
    kind,
    read_load,
    read_parts,
    vector_reader,
    vector_schema,
)
from hhosolve.errors import Mistake

DEFAULT_STEP_COUNT = 10


def components_reader(read: Reader[float | str]) -> Reader[tuple[float | str, ...] | dict[str, float | str]]:
    """A reader of a whole vector, or of some of its components."""

    def read_components(value: Any, scope: Scope) -> tuple[float | str, ...] | dict[str, float | str]:
        if isinstance(value, list | tuple):
            return vector_reader(read)(value, scope)
        if not isinstance(value, Mapping):
            raise expected("a vector, such as [0, 0, 0], or some components, such as {z: 0}", value)
        if unknown := [key for key in value if key not in SPACE_VARIABLES]:
            raise Invalid(*(Mistake(unknown_key(key, SPACE_VARIABLES), (key,)) for key in unknown))
        components = {axis: value[axis] for axis in SPACE_VARIABLES if value.get(axis) is not None}
        if not components:
            raise Invalid("give at least one of x, y, z")
        return read_parts(read, components.items(), scope)

    return read_components


def components_schema() -> Schema:
    some = {
        "type": "object",
        "properties": {axis: {"type": [*NUMBER["type"], "null"]} for axis in SPACE_VARIABLES},
        "additionalProperties": False,
        "minProperties": 1,
    }
    return {"title": "vector, or some of x, y, z", "anyOf": [vector_schema("vector"), some]}


Displacement = Annotated[
    tuple[float | str, ...] | dict[str, float | str], kind(components_reader(read_load), components_schema())
]

SUPPORT_KINDS = ("displacement", "symmetry", "bonded")
LOAD_KINDS = ("traction", "force", "pressure", "volume_change")
KINDS = (*SUPPORT_KINDS, *LOAD_KINDS)


class BoundaryCondition(Record):
    """A boundary, and exactly one support or load on it."""

    boundary: Names = Field(description="Where it acts. `all` is the whole boundary.")
    displacement: Displacement | None = Field(
        default=None, description="Prescribes the displacement, or some components."
    )
    symmetry: Switch | None = Field(default=None, description="`true` lets a flat boundary slide in its plane only.")
    bonded: Name | None = Field(
        default=None, description="A rigid body that the boundary follows, or another boundary that it is tied to."
    )
    traction: LoadVector | None = Field(default=None, description="A dead load per reference area.")
    force: LoadVector | None = Field(default=None, description="A dead total load, spread evenly over the boundary.")
    pressure: Load | None = Field(default=None, description="A load that follows the surface; positive pushes on it.")
    enters: Point | None = Field(
        default=None,
        description="Beside `pressure`: where the fluid comes from. It wets only what it can reach from there.",
    )
    volume_change: History | None = Field(
        default=None,
        description="A uniform pressure, of whatever size makes the boundary sweep this volume into the body. If "
        "planes of symmetry close the cavity, the volume is that of the modelled part.",
    )
    about: Point | None = Field(default=None, description="The point for the reaction moment. By default, the origin.")

    @property
    def kind(self) -> str:
        """The one of `KINDS` that is given."""
        return self.given(*KINDS)[0]

    def mistakes(self) -> Iterator[Mistake]:
        yield from self.exactly_one(*KINDS, advice="give each an item of its own, with the same boundary")
        if self.symmetry is False:
            yield Mistake("only `true` has a meaning; a boundary with no condition is free", ("symmetry",))
        if self.enters is not None and self.pressure is None:
            yield Mistake("this key says where a fluid comes from, so it needs `pressure`", ("enters",))


class LoadSteps(Record):
    """The load parameter t runs from 0 to `end`. The solver divides the saved steps as it must."""

    end: Positive = Field(default=1.0, description="The last value of t.")
    count: Count | None = Field(
        default=None, description=f"Saves this many equal steps; {DEFAULT_STEP_COUNT} without `at`."
    )
    at: Numbers | None = Field(default=None, description="Saves at these values of t instead, and at `end`.")
    adaptive: Switch = Field(default=True, description="`false` forbids the solver to divide a step.")

    @property
    def times(self) -> tuple[float, ...]:
        """The values of t at which results are saved: above 0, increasing, and closed by `end`."""
        count = self.count or DEFAULT_STEP_COUNT
        times = self.at or (self.end * step / count for step in range(1, count))
        return (*(t for t in times if 0 < t < self.end), self.end)

    def mistakes(self) -> Iterator[Mistake]:
        if self.at is None:
            return
        yield from self.exactly_one("count", "at")
        if self.at[0] < 0 or any(after <= before for before, after in pairwise(self.at)):
            yield Mistake("the values must increase, from 0 or above; to unload, use a curve", ("at",))
        elif self.at[-1] > self.end:
            yield Mistake(f"{self.at[-1]:g} lies past the end of the load, {self.end:g}; raise `end`", ("at",))


class Initial(Record):
    """Where Newton's method starts."""

    displacement: LoadVector = Field(description="A first guess for the first saved step; it is not ramped.")


class Exact(Record):
    """A known solution, against which errors are reported."""

    displacement: LoadVector = Field(description="The exact displacement at the end of the load.")
