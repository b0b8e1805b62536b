"""All that a run reports of a converged state. A table or a scalar that is added here reaches every output."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from hhosolve.arrays import Floats, Ints
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.terms import State
from hhosolve.postprocess import fields, terms
from hhosolve.postprocess.estimate import ErrorEstimator
from hhosolve.postprocess.measures import Measures, measure
from hhosolve.postprocess.nodal import NodalFields


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What each converged step has."""

    state: State
    committed: State
    """The same state with the history that it leaves to the next step."""
    measures: Measures
    tables: dict[str, Any]
    """By group, name and key, on every rank."""
    scalars: dict[str, float]
    nodal: dict[str, Floats]
    """On rank 0."""
    errors: Floats
    """(cells of this rank,): the parts of `estimated_error`"""


class SavedFields(NamedTuple):
    """What only a saved step has. They are whole on rank 0."""

    displacement: Floats
    cell: dict[str, Floats]
    surface: tuple[Ints, dict[str, Floats]]


class Evaluator:
    """Every rank must call each method. The terms are asked about the committed state."""

    def __init__(self, equilibrium: Equilibrium) -> None:
        self._equilibrium = equilibrium
        self._nodal = NodalFields(equilibrium)
        self.estimator = ErrorEstimator(equilibrium)

    def evaluate(self, state: State, committed: State, residual: Residual) -> Evaluation:
        equilibrium = self._equilibrium
        measures = measure(equilibrium, state, residual)
        nodal = self._nodal.of(state)
        tables: dict[str, Any] = equilibrium.report(committed, residual)
        tables["peaks"] = self._nodal.peaks(nodal, state, tables.get("rigid_bodies", {}))
        error, by_cell = self.estimator.add(state, residual)
        scalars = terms.scalars(equilibrium, committed) | {"estimated_error": error}
        return Evaluation(state, committed, measures, tables, scalars, nodal, by_cell)

    def fields(self, evaluation: Evaluation) -> SavedFields:
        equilibrium = self._equilibrium
        state = evaluation.state
        committed = evaluation.committed
        errors = {"error_indicator": equilibrium.domain.join(equilibrium.domain.cells, evaluation.errors)}
        return SavedFields(
            fields.nodal_displacement(equilibrium, state.u),
            fields.cell_fields(equilibrium, state) | terms.cell_fields(equilibrium, committed) | errors,
            terms.surface_fields(equilibrium, committed),
        )
