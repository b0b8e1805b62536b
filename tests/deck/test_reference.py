import re
from pathlib import Path

import jsonschema
import pytest
from deck.samples import FULL, SMALL

from hhosolve.deck.document import read_yaml
from hhosolve.deck.reference import PAGE, generated_files
from hhosolve.deck.schema import json_schema
from hhosolve.expressions.operations import FUNCTIONS

ROOT = Path(__file__).parents[2]
VALIDATOR = jsonschema.Draft202012Validator(json_schema())


def test_schema_and_page_are_current():
    for path, text in generated_files(ROOT).items():
        assert path.read_text(encoding="utf-8") == text, "run `python -m hhosolve.deck.reference`"


def test_page_lists_every_function():
    assert set(FUNCTIONS) <= set(re.findall(r"`(\w+)", (ROOT / PAGE).read_text(encoding="utf-8")))


def test_page_gives_each_shared_key_and_the_polynomial_once():
    keys = re.findall(r"^\| `(\w+)`", (ROOT / PAGE).read_text(encoding="utf-8").partition("\n## Laws")[2], re.MULTILINE)
    assert [keys.count(key) for key in ("region", "bulk", "prony", "D2", "C11")] == [1, 1, 1, 1, 0]


def test_deck_on_the_page_loads(load):
    (text,) = re.findall(r"```yaml\n(.*?)```", (ROOT / PAGE).read_text(encoding="utf-8"), re.DOTALL)
    assert load(text).deck.title == "Indented block"


@pytest.mark.parametrize("text", [SMALL, FULL], ids=["small", "full"])
def test_schema_accepts_a_deck_as_typed_and_as_resolved(load, text):
    assert list(VALIDATOR.iter_errors(read_yaml(text).data)) == []
    assert list(VALIDATOR.iter_errors(load(text).resolved)) == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("lambda", "lamda"), ("neo_hookean", "hooke"), ("size: 0.5", "size: -1"), ("[1, 1, 1]", "[1]"), ("material", "a")],
)
def test_schema_refuses_a_mistake(right, wrong):
    assert not VALIDATOR.is_valid(read_yaml(SMALL.replace(right, wrong)).data)
