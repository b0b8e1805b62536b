"""Text to tokens: numbers, names and signs."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from hhosolve.errors import InputError

MAX_LENGTH = 10_000

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<stray>\S)"
)
_TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{LESS-THAN OR EQUAL TO}": "<=",
        "\N{GREATER-THAN OR EQUAL TO}": ">=",
        "\N{SUPERSCRIPT TWO}": "^2",
        "\N{SUPERSCRIPT THREE}": "^3",
    }
)
_ADVICE = {
    "=": "compare with '=='",
    "&": "write 'and'",
    "|": "write 'or', or abs(...)",
    "!": "write 'not'",
    ";": "separate values with commas, and write decimals with a point",
    "%": "write a fraction, such as 0.05 for 5 %",
    "\N{DEGREE SIGN}": "write a plain number; radians(90) turns degrees into radians",
    **dict.fromkeys("[]{}", "group with round brackets"),
    **dict.fromkeys(
        "\N{LEFT DOUBLE QUOTATION MARK}\N{LEFT SINGLE QUOTATION MARK}\N{DOUBLE LOW-9 QUOTATION MARK}",
        "remove the curly quotes",
    ),
}


class Token(NamedTuple):
    kind: str
    text: str


END = Token("end", "")


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)


def tokenize(text: str) -> list[Token]:
    """The tokens of `text`, closed by `END`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    tokens = [Token(str(match.lastgroup), match[0].replace("**", "^")) for match in _TOKEN.finditer(_tidy(text))]
    for kind, sign in tokens:
        if kind == "stray":
            advice = _ADVICE.get(sign, "an expression holds only numbers, names, + - * / ^ and functions")
            raise InputError(f"the character {sign!r} is not allowed; {advice}")
    return [*tokens, END]


def names_in(text: str) -> set[str]:
    """The names that stand in a text, whether or not it can be parsed."""
    return {match["name"] for match in _TOKEN.finditer(_tidy(text)) if match["name"]}
