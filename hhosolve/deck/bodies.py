"""The records of rigid bodies and of contact."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import Field

from hhosolve.deck.geometry import ShapeStep
from hhosolve.deck.loads import BoundaryCondition, components_reader, components_schema
from hhosolve.deck.record import Record
from hhosolve.deck.scope import SPACE_VARIABLES, Scope
from hhosolve.deck.values import (
    NUMBER,
    File,
    Name,
    Names,
    Number,
    Point,
    Positive,
    Switch,
    kind,
    read_history,
    vector_reader,
    vector_schema,
)
from hhosolve.errors import Mistake

SELF = "self"
"""The value of `with` that lets a boundary touch itself."""
MOTIONS = ("displacement", "rotation", "force", "moment")

Components = tuple[float | str, ...] | dict[str, float | str]


def _read_axial(value: Any, scope: Scope) -> Components:
    """A rotation or a moment. A plane body's is a number, which is kept as a list of one."""
    if isinstance(value, Mapping):
        return components_reader(read_history)(value, scope)
    if isinstance(value, list | tuple):
        return vector_reader(read_history, (1, 3))(value, scope)
    return (read_history(value, scope),)


Polar = Annotated[Components, kind(components_reader(read_history), components_schema())]
Axial = Annotated[
    Components,
    kind(
        _read_axial,
        {
            "title": "number in 2D; vector, or some of x, y, z",
            "anyOf": [{"type": NUMBER["type"]}, vector_schema("vector", 1), components_schema()],
        },
    ),
]


class Plane(Record):
    """The surface of a half space."""

    point: Point = Field(description="A point on it.")
    normal: Point = Field(description="Its normal, which points towards the rubber.")

    def mistakes(self) -> Iterator[Mistake]:
        if len(self.normal) != len(self.point):
            yield Mistake(f"normal has {len(self.normal)} components, but point has {len(self.point)}", ("normal",))
        elif not any(self.normal):
            yield Mistake("the normal must not be zero", ("normal",))


class RigidBody(Record):
    """A body that the rubber touches or is bonded to. Contact needs one of `plane`, `shapes` and `file`.

    Its motion and its loads are numbers, which are ramped, or expressions in t. A freedom that has a force or a moment
    is free, also if that is 0. One that no key names is held.
    """

    plane: Plane | None = Field(default=None, description="The body is a half space.")
    shapes: tuple[ShapeStep, ...] | None = Field(
        default=None, min_length=1, description="Shapes and operations, as in `geometry`."
    )
    file: File | None = Field(default=None, description="A CAD or STL file. The path is relative to the deck.")
    scale: Positive = Field(
        default=1.0, description="Multiplies the coordinates of `shapes` or `file`. `geometry.scale` does not."
    )
    hollow: Switch = Field(default=False, description="`true` puts the rubber inside the surface.")
    about: Point | None = Field(
        default=None, description="The point about which it turns, and which moves with it. By default, the origin."
    )
    displacement: Polar | None = Field(default=None, description="Prescribes the displacement of `about`.")
    rotation: Axial | None = Field(default=None, description="Prescribes the rotation vector, in radians.")
    force: Polar | None = Field(default=None, description="A dead force at `about`.")
    moment: Axial | None = Field(default=None, description="A dead moment.")

    @property
    def has_surface(self) -> bool:
        return bool(self.given("plane", "shapes", "file"))

    def components(self, key: str) -> dict[str, float | str]:
        """The values of one of `MOTIONS` by axis. A plane body's rotation and moment are about z."""
        given = getattr(self, key) or {}
        if isinstance(given, dict):
            return given
        return dict(zip(SPACE_VARIABLES if len(given) > 1 else "z", given, strict=False))

    def mistakes(self) -> Iterator[Mistake]:
        if self.has_surface:
            yield from self.exactly_one("plane", "shapes", "file", advice="give each surface a body of its own")
        if not self.given("shapes", "file"):
            if self.hollow:
                yield Mistake("only `shapes` or a `file` has an inside; a plane's normal picks its side", ("hollow",))
            if self.scale != 1:
                yield Mistake("this key scales `shapes` or a `file`, and the body has neither", ("scale",))
        for index, step in enumerate(self.shapes or ()):
            key = ("shapes", index, step.operation)
            if step.operation == "imprint":
                yield Mistake("a rigid body has no mesh to imprint; leave this out", key)
            elif index == 0 and step.operation != "add":
                yield Mistake(f"'{step.operation}' has nothing to work on; begin with a bare shape", key)
        for motion, load in (("displacement", "force"), ("rotation", "moment")):
            if both := [axis for axis in self.components(load) if axis in self.components(motion)]:
                yield Mistake(
                    f"{', '.join(both)} has both a {motion} and a {load}; give each axis one or the other, as in "
                    f"`{motion}: {{x: 0}}, {load}: {{y: 1}}`",
                    (load,),
                )


class Contact(Record):
    """A boundary, and what it cannot pass through. There is no penalty to choose."""

    boundary: Names = Field(description="The faces that may touch. `all` is the whole boundary.")
    with_: Name = Field(alias="with", description="A rigid body, another boundary, or `self`.")
    friction: Number = Field(default=0.0, description="Coulomb's coefficient.")
    name: Name | None = Field(default=None, description="Names the contact in the results. By default, `with`.")

    @property
    def label(self) -> str:
        """The contact's name in the results."""
        return self.name or self.with_

    def mistakes(self) -> Iterator[Mistake]:
        if self.friction < 0:
            yield Mistake(f"must be 0 or above, but is {self.friction:g}", ("friction",))


def pairing_mistakes(
    bodies: Mapping[str, RigidBody], contacts: Sequence[Contact], conditions: Sequence[BoundaryCondition]
) -> Iterator[Mistake]:
    """What is wrong with who touches, or is bonded to, whom. A name means a rigid body before it means a boundary."""
    partners = {contact.with_ for contact in contacts} | {item.bonded for item in conditions if item.bonded}
    for name in bodies:
        if name == SELF:
            yield Mistake(f"'{SELF}' stands for self contact; choose another name", ("rigid_bodies", name))
        elif name not in partners:
            alike = get_close_matches(name, partners - {*bodies}, n=1)
            hint = f" (is '{alike[0]}' meant to be it?)" if alike else ""
            yield Mistake(
                f"nothing touches this body{hint}; add `{{boundary: NAME, with: {name}}}` to `contact`, or "
                f"`{{boundary: NAME, bonded: {name}}}` to `boundary_conditions`",
                ("rigid_bodies", name),
            )
    for index, contact in enumerate(contacts):
        key = ("contact", index, "with")
        other = contact.with_
        if other in bodies and not bodies[other].has_surface:
            yield Mistake(f"'{other}' has no surface to touch; give it a `plane`, `shapes` or a `file`", key)
        elif other not in bodies and other != SELF and other in contact.boundary:
            yield Mistake(f"'{other}' is on both sides; for a boundary that touches itself, write `with: {SELF}`", key)
        if contact.label in [earlier.label for earlier in contacts[:index]]:
            yield Mistake(
                f"an earlier contact is also called '{contact.label}'; give this one a `name`, or list both "
                "boundaries in one contact",
                ("contact", index, "name" if contact.name else "with"),
            )
    for index, condition in enumerate(conditions):
        if condition.bonded not in bodies and condition.bonded in (SELF, *condition.boundary):
            message = "a boundary cannot be bonded to itself; name a rigid body or another boundary"
            yield Mistake(message, ("boundary_conditions", index, "bonded"))
