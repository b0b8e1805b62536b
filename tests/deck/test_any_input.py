"""Whatever the loader is given, it answers with a deck or with our own error."""

import jsonschema
from deck.samples import FULL
from hypothesis import given, settings
from hypothesis import strategies as st

from hhosolve.deck import load_deck
from hhosolve.deck.document import read_yaml
from hhosolve.deck.schema import json_schema
from hhosolve.errors import InputError

quick = settings(max_examples=120, derandomize=True, deadline=None, database=None)

DOCUMENT = read_yaml(FULL)
VALIDATOR = jsonschema.Draft202012Validator(json_schema())

paths = st.sampled_from([".".join(map(str, key)) for key in DOCUMENT.lines])
words = st.sampled_from(["", "n", "x", "auto", "yes", "x == 0", "law", "box", "1e3"]) | st.text(max_size=5)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | words,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=2),
    max_leaves=4,
)
fragments = st.sampled_from([*"[]{},:-?!#|>'\"\\\n\t (", ": ", "&a ", "*a", "<<: ", "0", "5", "x", "---", "%YAML "])
texts = st.lists(fragments | st.characters(), max_size=15).map("".join)


def check(load):
    try:
        case = load()
    except InputError as error:
        assert error.mistakes
        assert "pydantic" not in str(error)
    else:
        VALIDATOR.validate(case.source.data)
        assert load_deck(read_yaml(case.resolved_yaml).data).deck == case.deck


@quick
@given(paths, values)
def test_any_value_at_any_key(path, value):
    check(lambda: load_deck(DOCUMENT.data, {path: value}))


@quick
@given(paths | texts, texts)
def test_any_setting(path, text):
    check(lambda: load_deck(DOCUMENT.data, [f"{path}={text}"]))


@quick
@given(content=st.binary(max_size=20) | texts.map(lambda text: text.encode(errors="replace")))
def test_any_file(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_bytes(content)
    check(lambda: load_deck(path))
