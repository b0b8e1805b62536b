"""The deck as a whole."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from hhosolve.deck.bodies import Contact, RigidBody, pairing_mistakes
from hhosolve.deck.bounds import body_limits, shape_limits
from hhosolve.deck.controls import Limits, Method, Output, Solver
from hhosolve.deck.definitions import curve_of
from hhosolve.deck.geometry import Geometry
from hhosolve.deck.laws import Laws
from hhosolve.deck.loads import BoundaryCondition, Exact, Initial, LoadSteps
from hhosolve.deck.record import Record
from hhosolve.deck.scope import ENERGY_VARIABLES, LOAD_VARIABLES, SPACE_VARIABLES, VOLUME_VARIABLES
from hhosolve.deck.selections import BoundarySelection
from hhosolve.deck.values import (
    Count,
    LoadVector,
    Number,
    Point,
    Positive,
    Row,
    Selection,
    Switch,
    Text,
    between,
    choice,
)
from hhosolve.errors import Mistake
from hhosolve.expressions import Condition, Expression, parse, parse_condition

VERSION = 1
ModelName = Literal["plane_strain", "plane_stress", "axisymmetric"]


class GeometryDeck(Record):
    """The part of a deck that makes a mesh with its names."""

    version: Count = Field(default=VERSION, description="The version of the deck's format.")
    title: Text | None = Field(default=None, description="A title for the results.")
    parameters: dict[str, Number] = Field(
        default={}, description="Names for use in any number or expression. One may refer to others."
    )
    geometry: Geometry = Field(description="The body and its mesh.")
    boundaries: dict[str, BoundarySelection] = Field(
        default={},
        description="Names besides those of the shapes and the file. A condition on x, y, z selects the boundary "
        "faces that meet it; numbers select CAD faces or groups of the mesh.",
    )
    regions: dict[str, Selection] = Field(
        default={}, description="The same for cells; a condition tests their centroids."
    )
    accuracy: Annotated[float, between(0, 1)] | None = Field(
        default=None,
        description="A relative error of the stiffness, such as 0.01. The mesh is refined, and k is raised unless it "
        "is given, until the estimate is below it.",
    )
    limits: Limits = Field(default_factory=Limits, description="Bounds on the size of the run.")

    def compile_condition(self, text: str) -> Condition:
        """A value of `boundaries` or `regions` as a test on x, y, z."""
        return parse_condition(text, SPACE_VARIABLES, self.parameters)

    def mistakes(self) -> Iterator[Mistake]:
        if self.version != VERSION:
            yield Mistake(f"this hhosolve reads decks of version {VERSION}; upgrade it", ("version",))
        if "all" in self.boundaries:
            yield Mistake("'all' is already the whole boundary; choose another name", ("boundaries", "all"))
        yield from shape_limits(self.geometry.shapes or (), self.limits, ("geometry", "shapes"))
        if self.accuracy and self.accuracy < self.limits.accuracy:
            message = f"{self.accuracy:g} is below the limit of {self.limits.accuracy:g}; 0.01 means 1 %"
            yield Mistake(f"{message}. If you mean it, lower limits.accuracy", ("accuracy",))


class BodiesDeck(GeometryDeck):
    """The part of a deck that places the rigid bodies beside the mesh. `Deck` describes its keys."""

    model: Annotated[ModelName, choice("model", *get_args(ModelName))] | None = None
    rigid_bodies: dict[str, RigidBody] = Field(default={})
    load_steps: LoadSteps = Field(default_factory=LoadSteps)
    curves: dict[str, tuple[Row, ...]] = Field(default={})

    def compile_load(self, value: float | str) -> Expression:
        return _compile_load(value, self.parameters, self.curves)

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        yield from body_limits(self.rigid_bodies, self.limits)


class Deck(GeometryDeck):
    """A problem for hhosolve."""

    material: Laws = Field(description="One law, or a list of laws, each with its `region`.")
    model: Annotated[ModelName, choice("model", *get_args(ModelName))] | None = Field(
        default=None,
        description="What a 2D mesh stands for; `plane_strain` by default. In `axisymmetric`, x is the radius and y "
        "the axis, faces on the axis need no condition, and forces, areas, volumes and energies are the whole ring's.",
    )
    thickness: Positive | None = Field(
        default=None, description="Of a model in plane strain or plane stress; 1 by default. `scale` leaves it alone."
    )
    method: Method = Field(default_factory=Method, description="The method and its degree.")
    boundary_conditions: tuple[BoundaryCondition, ...] = Field(
        default=(), description="Supports and loads. Other faces are free."
    )
    rigid_bodies: dict[str, RigidBody] = Field(default={}, description="Plates, shafts and housings, by name.")
    contact: tuple[Contact, ...] = Field(default=(), description="What may touch what.")
    remove_rigid_motions: Switch = Field(
        default=False, description="`true` solves a body that nothing holds, under loads that balance."
    )
    body_force: LoadVector | None = Field(default=None, description="A dead load per reference volume.")
    load_steps: LoadSteps = Field(default_factory=LoadSteps, description="How far to load, and when to save.")
    curves: dict[str, tuple[Row, ...]] = Field(default={}, description="Tables for use in loads, as `name(t)`.")
    initial: Initial | None = Field(default=None, description="A first guess.")
    probes: dict[str, Point] = Field(default={}, description="Points whose displacement is reported.")
    exact: Exact | None = Field(default=None, description="A known solution; errors are then reported.")
    solver: Solver = Field(default_factory=Solver, description="Tolerances and the back end.")
    output: Output = Field(default_factory=Output, description="The fields to write.")

    def compile_load(self, value: float | str) -> Expression:
        """A load or a displacement as a function of x, y, z, t. It is as written: the caller ramps one without t."""
        return _compile_load(value, self.parameters, self.curves)

    def compile_volumetric(self, value: float | str) -> Expression:
        """A law's `theta` or `volumetric` as a function of J."""
        return parse(value, VOLUME_VARIABLES, self.parameters)

    def compile_energy(self, value: float | str) -> Expression:
        """A law's `energy` as a function of the invariants and the components of C."""
        return parse(value, ENERGY_VARIABLES, self.parameters)

    def to_data(self) -> dict[str, Any]:
        data = super().to_data()
        return data | {"material": data["material"][0]} if len(self.material) == 1 else data

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        yield from body_limits(self.rigid_bodies, self.limits)
        yield from pairing_mistakes(self.rigid_bodies, self.contact, self.boundary_conditions)
        if self.thickness and self.model == "axisymmetric":
            yield Mistake("an axisymmetric model is the whole ring, so it has no thickness", ("thickness",))
        steps = self.load_steps
        for value, name, key in (
            (self.method.k, "k", ("method", "k")),
            (steps.count or len(steps.times), "steps", ("load_steps", "at" if steps.at else "count")),
        ):
            if value > (limit := getattr(self.limits, name)):
                yield Mistake(f"{value:.10g} is above the limit of {limit}; if you mean it, raise limits.{name}", key)


def _compile_load(value: float | str, parameters: dict[str, float], curves: dict[str, tuple[Row, ...]]) -> Expression:
    return parse(value, LOAD_VARIABLES, parameters, {name: curve_of(rows) for name, rows in curves.items()})
