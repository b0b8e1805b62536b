"""From a deck's key to the record of a load, and the stored form of a fluid's history."""

import numpy as np
import pytest
from toolkit import box_deck, grid, prepare

from hhosolve.deck.loads import LOAD_KINDS
from hhosolve.mechanics.loads.fluid_history import FluidHistory, Leak
from hhosolve.model.loads import BUILDERS


def test_each_kind_of_load_has_a_builder():
    assert set(BUILDERS) == set(LOAD_KINDS)


def test_a_kind_without_a_builder_is_an_error(monkeypatch):
    monkeypatch.delitem(BUILDERS, "traction")
    deck = box_deck(2, {"boundary": "x0", "displacement": [0, 0]}, {"boundary": "x1", "traction": [1, 0]})
    with pytest.raises(NotImplementedError, match="no load is built for the key traction"):
        prepare(deck, grid(2, 1))


@pytest.mark.parametrize(("leak", "row"), [(None, [np.nan, np.nan]), (Leak(1.5, 0.25), [1.5, 0.25])])
def test_a_fluid_s_history_is_stored_as_released_checkpoints_hold_it(leak, row):
    stored = {"fluid on all": np.array([[1, 0], [0.5, 0], [0, 1]]), "fluid on all leak": np.array([row])}
    history = FluidHistory.unpack(stored, "all")
    np.testing.assert_equal(tuple(history), ([1, 0.5, 0], [False, False, True], leak))
    np.testing.assert_equal(history.pack("all"), stored)
