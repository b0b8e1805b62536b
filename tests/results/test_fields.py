"""The table of fields."""

import numpy as np
import pytest
from toolkit import ROOT

from hhosolve.fields.table import AT_NODES, COLOURS, FIELDS, IN_CELLS, PEAKS
from hhosolve.fields.values import CellMeans, NodalValues


def test_names_ranks_and_peaks_are_unique():
    assert len({field.name for field in FIELDS}) == len(FIELDS)
    assert len({colour.rank for colour in COLOURS.values()}) == len(COLOURS)
    assert len({peak.key for peak in PEAKS.values()}) == len(PEAKS)


def test_the_manual_names_every_field():
    page = (ROOT / "docs/outputs.md").read_text(encoding="utf-8")
    assert [field.name for field in FIELDS if f"`{field.name}`" not in page] == []


def test_each_formula_gives_a_scalar_or_a_tensor():
    stress = np.diag([3.0, 0, 0])[None].repeat(2, axis=0)
    cells = CellMeans(stress, J=np.ones(2), energy_density=np.ones(2))
    nodes = NodalValues(stress, B=np.eye(3) + stress, energy_density=np.ones(2))
    values = {name: field.formula(cells) for name, field in IN_CELLS.items() if field.formula}
    values |= {name: field.formula(nodes) for name, field in AT_NODES.items()}
    assert {each.shape for each in values.values()} == {(2,), (2, 3, 3)}
    assert {values[name].shape for name in PEAKS} == {(2,)}
    assert [*values["von_mises"], *values["nodal_von_mises"]] == pytest.approx([3] * 4)
