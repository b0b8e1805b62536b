import unicodedata

import pytest
from deck.samples import SMALL

from hhosolve.deck.document import read_yaml, write_yaml

AS_SAVED = {
    "byte-order mark": SMALL.encode("utf-8-sig"),
    "UTF-16": SMALL.encode("utf-16"),
    "UTF-16 without a mark": SMALL.encode("utf-16-be"),
    "Windows-1252": SMALL.encode("cp1252"),
    "one stray byte": SMALL.encode() + b"# \xb5m\n",
    "CRLF": SMALL.replace("\n", "\r\n"),
    "CR": SMALL.replace("\n", "\r"),
    "combining accents": unicodedata.normalize("NFD", SMALL),
    "no-break spaces": SMALL.replace("  ", "\N{NO-BREAK SPACE}" * 2),
    "tabs that do not indent": SMALL.replace(": ", ":\t") + "\t\n\t# end\n",
    "document marks": f"%YAML 1.2\n---\n{SMALL}...\n",
    "exponents": SMALL.replace("0.5", "5e-1").replace("10", "1.0E1"),
    "no spaces in lists": SMALL.replace("0, 0, 0", "0,0,0"),
    "spelling of the law": SMALL.replace("neo_hookean", "Neo Hookean"),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_deck_as_people_save_it(load, form):
    assert load(AS_SAVED[form]).deck == load(SMALL).deck


def test_a_guessed_encoding_is_noted(load):
    assert "Windows-1252" in load(AS_SAVED["Windows-1252"]).notes[0]
    assert load(AS_SAVED["UTF-16"]).notes == ()


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("[1e-3, 010, no, True, ~, '1', 1:30, 2001-01-01]", [0.001, 10, "no", True, None, "1", "1:30", "2001-01-01"]),
        ("{1: a, null: b}", {"1": "a", "null": "b"}),
        (
            "[&a {x: 1, y: 1}, &b {y: 2, z: 2}, {<<: [*a, *b], x: 3}]",
            [{"x": 1, "y": 1}, {"y": 2, "z": 2}, {"x": 3, "y": 1, "z": 2}],
        ),
        ("[max(x,0), hypot(x, y, z)]", ["max(x, 0)", "hypot(x, y, z)"]),
        ("{a: hypot(x, y) == 1, b: 2}", {"a": "hypot(x, y) == 1", "b": 2}),
        ("[0.5,1, 2,-3, 4,0.5]", [0.5, 1, 2, -3, 4, 0.5]),
        (r'["\ud835\udf06"]', ["\N{MATHEMATICAL ITALIC SMALL LAMDA}"]),
        ("[[0,0], [1,5]]", [[0, 0], [1, 5]]),
    ],
)
def test_yaml_is_read_and_written_back(text, data):
    assert read_yaml(text).data == data
    assert read_yaml(write_yaml(data)).data == data


ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12))

REFUSED = {
    "tab": (SMALL.replace("  size", "\tsize"), "case.yaml:3: this line is indented with a tab"),
    "repeated key": (SMALL + "boundaries: {}\n", "case.yaml:9: boundaries: this key is repeated, on lines 4 and 9"),
    "comma in a list": (SMALL.replace("[1, 1, 1]", "[0,5, 1]"), "case.yaml:2: geometry.shapes.0.box.max: '0,5' seems"),
    "comma and leading zero": (SMALL + "body_force: [1,05]\n", "'1,05' seems to have a decimal comma"),
    "comma in a product": (SMALL + "body_force: [0, -0,1*x]\n", "decimal comma"),
    "comma in a mapping": (SMALL.replace("mu: 1", "mu: 0,5"), "case.yaml:6: material: '0,5' seems"),
    "thousands": (SMALL.replace("10", "1,000.5"), "thousands separator"),
    "comma alone": (SMALL.replace("0.5", "0,5"), "case.yaml:3: geometry.size: in '0,5', a number has a comma"),
    "colon without space": (SMALL.replace("mu: 1", "mu:1"), "put a space after the colon"),
    "open bracket": (SMALL.replace("10}", "10"), "case.yaml:6: this is not valid YAML"),
    "backslash": (SMALL + 'title: "C:\\Users"\n', "forward slashes"),
    "two documents": (SMALL + "---\na: 1\n", "one document"),
    "Markdown": (f"```yaml\n{SMALL}```\n", "backticks"),
    "tag": (SMALL + "title: !!python/name:os.getcwd\n", "no tags"),
    "control character": (SMALL + "title: \x07\n", "case.yaml:9: remove the control character"),
    "empty": ("", "holds nothing"),
    "binary": (b"\x89HDF\r\n\x1a\n\0\0\0", "not a text file"),
    "too large": ("#" * 1_000_001, "1,000,000 bytes"),
    "too deep": ("[" * 100, "nested more than 32"),
    "alias of itself": ("a: &a [*a]", "nested more than 32"),
    "merge of itself": ("a: &a {<<: *a}", "nested more than 32"),
    "alias bomb": (ALIAS_BOMB, "aliases written out"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refusal_names_the_cause(refusal, fault):
    content, words = REFUSED[fault]
    (message,) = refusal(content)
    assert words in message
