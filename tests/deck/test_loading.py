from pathlib import Path

import numpy as np
import pytest
from deck.samples import FULL, SMALL

from hhosolve.deck import load_deck, load_geometry
from hhosolve.deck.document import read_yaml
from hhosolve.errors import InputError, Mistake


def test_paths_start_at_the_deck(tmp_path):
    path = tmp_path / "pièce n° 1.yaml"
    path.write_text(SMALL, encoding="utf-8")
    case = load_deck(path, [r"geometry={file: mes maillages\é.msh}"])
    assert case.deck.geometry.file == tmp_path / "mes maillages" / "é.msh"
    assert (case.path, case.folder, case.name, case.text) == (path, tmp_path, "pièce n° 1", SMALL)


def test_missing_deck_suggests_its_neighbour(load):
    load(SMALL)
    with pytest.raises(InputError, match=r"no such file; did you mean 'case\.yaml'"):
        load_deck("case")


def test_mapping_may_hold_python_values_and_is_left_alone():
    data = read_yaml(SMALL).data | {"geometry": {"file": Path("a.msh")}, "probes": {1: np.ones(3)}}
    deck = load_deck(data, {"method.k": np.int64(2), "material.mu": 3, "body_force": (0, 1)}).deck
    assert (deck.method.k, deck.material[0].mu, deck.body_force, deck.probes) == (2, 3, (0, 1), {"1": (1, 1, 1)})
    assert deck.geometry.file == Path.cwd() / "a.msh"
    assert data["material"]["mu"] == 1


def test_settings_reach_into_lists_add_and_remove(load):
    deck = load(
        SMALL,
        "boundary_conditions[0].displacement.-1=1e-1",
        "boundary_conditions.1={boundary: all, pressure: 2}",
        "boundaries.top=z == 1",
        "geometry.size=null",
    ).deck
    assert deck.boundary_conditions[0].displacement == (0, 0, 0.1)
    assert deck.boundary_conditions[1].pressure == 2
    assert deck.boundaries["top"] == "z == 1"
    assert deck.geometry.size is None


def test_setting_a_parameter_changes_its_users(load):
    case = load(FULL, "parameters.mu=3")
    assert (case.deck.material[1].lambda_, case.notes) == (300, ())


def test_setting_an_unknown_parameter_is_noted(load):
    assert "did you mean 'lambda'" in load(FULL, "parameters.lamda=3").notes[0]


def test_setting_changes_only_one_use_of_an_alias(load):
    probes = load(SMALL + "probes: {a: &p [0, 0], b: *p}\n", "probes.a.0=1").deck.probes
    assert probes == {"a": (1, 0), "b": (0, 0)}


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("method.k", "PATH=VALUE"),
        ("method..k=1", "not a path"),
        ("method.k=[1", "not valid YAML"),
        ("metod.k=2", "did you mean 'method'"),
        ("material.mu=-1", "material.mu: must be above 0"),
        ("material.mu.x=1", "it holds 1"),
        ("boundary_conditions.5.pressure=1", "index from 0 to 1"),
    ],
)
def test_mistake_in_a_setting_is_said_to_come_from_it(refusal, setting, words):
    (message,) = refusal(SMALL, setting)
    assert message.startswith("--set: ")
    assert words in message


@pytest.mark.parametrize(
    ("mistake", "shown"),
    [
        (Mistake("bad", ("geometry", "size")), "case.yaml:3: geometry.size: bad"),
        (Mistake("bad", ("geometry", "scale")), "case.yaml:1: geometry.scale: bad"),
        (Mistake("bad", ("material", 0, "mu")), "case.yaml:6: material.mu: bad"),
        (Mistake("bad", ("boundary_conditions", 0, "boundary", 0)), "case.yaml:8: boundary_conditions.0.boundary: bad"),
        (Mistake("bad", ("solver", "backend")), "case.yaml: solver.backend: bad"),
        (Mistake("bad", ("method", "k")), "--set: method.k: bad"),
        (Mistake("bad", ("geometry",), "part.inp", 7), "part.inp:7: geometry: bad"),
        (Mistake("bad"), "bad"),
    ],
)
def test_later_mistakes_are_located(load, mistake, shown):
    case = load(SMALL, "method.k=2")
    with pytest.raises(InputError) as caught, case.located():
        raise InputError(mistake)
    assert str(caught.value) == shown


def test_geometry_alone_is_enough_for_meshing():
    data = {"geometry": {"file": "part.step", "size": "h"}, "parameters": {"h": 2}, "material": "to be chosen"}
    assert load_geometry(data).deck.geometry.size == 2
    with pytest.raises(InputError, match="did you mean 'boundaries'"):
        load_geometry(data | {"bondaries": {}})
