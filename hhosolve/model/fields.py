"""A deck's loads and displacements as functions of the position and of t."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.deck import Deck
from hhosolve.errors import InputError
from hhosolve.expressions import Expression
from hhosolve.expressions.curve import Curve
from hhosolve.hho import reference
from hhosolve.mesh import Mesh
from hhosolve.mesh.record import format_point

_MOST_TIMES = 50
_MOST_SAMPLES = 2_000_000
"""Both bound the work of a check. A value that is not finite and slips through stops the run when it is reached."""


@dataclass(frozen=True)
class Field:
    """A `Load`. A component without t is ramped to its value at t = `full`."""

    components: tuple[Expression, ...]
    full: float
    factor: float = 1.0

    @staticmethod
    def of(deck: Deck, values: Sequence[float | str]) -> Field:
        return Field(tuple(map(deck.compile_load, values)), deck.load_steps.end)

    def scaled(self, factor: float) -> Field:
        return replace(self, factor=self.factor * factor)

    @property
    def varies(self) -> bool:
        """Whether it is anything but a ramp in time."""
        return any("t" in component.uses for component in self.components)

    def curves(self, X: Floats, t: float | Floats) -> list[tuple[Curve, Floats]]:
        """Each use of a curve, with the values of its argument."""
        return [use for component in self.components for use in component.curves(**_variables(X, t))]

    def __call__(self, X: Floats, t: float | Floats) -> Floats:
        return np.stack([self._evaluate(component, component, X, t) for component in self.components], axis=-1)

    def gradient(self, X: Floats, t: float) -> Floats:
        """(..., components, dim)"""
        slopes = np.zeros((*X.shape[:-1], len(self.components), X.shape[-1]))
        for i, component in enumerate(self.components):
            for j, axis in enumerate("xyz"[: X.shape[-1]]):
                if axis in component.uses:
                    slopes[..., i, j] = self._evaluate(component, component.derivative(axis), X, t)
        return slopes

    def _evaluate(self, component: Expression, function: Callable[..., Floats], X: Floats, t: float | Floats) -> Floats:
        values = function(**_variables(X, t))
        with np.errstate(all="ignore"):
            return values * (self.factor if "t" in component.uses else self.factor * t / self.full)


def _variables(X: Floats, t: float | Floats) -> dict[str, Floats | float]:
    return {"x": X[..., 0], "y": X[..., 1], "z": X[..., 2] if X.shape[-1] == 3 else 0.0, "t": t}


def vector(deck: Deck, values: Sequence[float | str], dim: int) -> Field:
    return Field.of(deck, with_length(values, dim))


def with_length(values: Sequence[float | str], dim: int) -> Sequence[float | str]:
    if len(values) != dim:
        raise InputError(f"the mesh is {dim}D, so this vector needs {dim} components, not {len(values)}")
    return values


def sample_points(mesh: Mesh, simplices: Ints) -> Floats:
    """(simplices, points, dim): a few points inside each cell or face, which are given by their vertices."""
    return mesh.positions(reference.quadrature(simplices.shape[1] - 1, 2).points, simplices)


def sample_times(deck: Deck, points: Floats) -> list[float]:
    """The saved loads, or as many of them as can be tried quickly at these points. The last is always one."""
    times = deck.load_steps.times
    most = max(1, min(_MOST_TIMES, _MOST_SAMPLES // max(points.size, 1)))
    return list(times[:: -((len(times) - 1) // most + 1)][::-1])


def finite(field: Field, deck: Deck, points: Floats) -> Field:
    """The field, once it has been found finite at the points."""
    for t in sample_times(deck, points) if field.varies else [deck.load_steps.end]:
        if len(wrong := np.argwhere(~np.isfinite(field(points, t)))):
            *place, component = wrong[0]
            when = f" and t = {t:g}" if field.varies else ""
            text = field.components[component].text
            raise InputError(f"'{text}' is not finite at {format_point(points[tuple(place)])}{when}")
    return field
