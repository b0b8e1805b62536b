"""What a column's heading says: which quantity it holds, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from hhosolve.fitting.units import ALL_STRESS_UNITS, FORCE_UNITS, LENGTH_UNITS, RATIOS, TIME_UNITS, known_unit

_OTHER = r"\brate\b|speed|lateral|transvers|\bquer|green|lagrange|\b2nd|second piola|pk ?2|energy|temp(?!s)|\bstd|error"
_OTHER += r"|veloc|poisson"
_TRUE = r"true|cauchy|\blog|\bln\b|hencky|wahre|vraie"
_NO_UNIT = rf"{_TRUE}|nom|eng|ratio|none|less|^units?$|^a\.?u\.?$|^\d*$|[-\N{{EN DASH}}]$|axial|avg|mean|total"
_NO_UNIT += r"|^[a-wyz]+\d+$|^f[xyz]$|tens|compress|measured|raw|filter|correct|strain|displace|hold|cell|sensor"
"""What stands where a unit would, and is none."""
_STRETCH = r"stretch|lambda|\N{GREEK SMALL LETTER LAMDA}|streckung|relative volume|v ?/ ?v ?0|^j\b"
_STRETCH += r"|(^|(extension|elongation|deformation|draw|length|volume|volumetric) )ratio\b"


class Heading(NamedTuple):
    text: str
    quantity: str | None
    """stretch, strain, travel, separation, stress, force or time; or extension, which may be a strain or a travel"""
    unit: str | None
    """By its name in `units`, or as written if it is not known."""
    true: bool | None
    """Whether a strain or stress is true rather than nominal, if the heading says."""
    compressive: bool
    shear: bool


def read_heading(text: str) -> Heading:
    """The words of English, German and French testing machines are known. A unit counts for more than a word."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text))
    plain = re.sub(r"[\u0300-\u036f^]", "", plain.replace("_", " ").replace("\N{GREEK SMALL LETTER MU}", "u"))
    words, unit = plain.lower(), _unit(plain)
    quantity = None if re.search(_OTHER, words) else _quantity(words, unit)
    if quantity == "stress" and unit in (*FORCE_UNITS, *LENGTH_UNITS, *TIME_UNITS):  # an index, as in sigma_n
        unit = None
    true = True if re.search(_TRUE, words) else False if re.search(r"nom|\beng|techn|piola", words) else None
    compressive = re.search(r"compress|druck|stauch", words)
    shear = re.search(r"shear|scher|schub|cisaill", words)
    return Heading(text, quantity, unit, true, bool(compressive), bool(shear))


def _unit(text: str) -> str | None:
    """A known unit in brackets, or else among the words; or else whatever stands in a unit's place."""
    text = re.sub(r" ?/ ?(?=(mm|cm|m|in)2)", "/", re.sub("per cent", "%", text, flags=re.IGNORECASE))
    brackets = [each.strip() for each in re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)]
    for bracket in reversed(brackets):
        if unit := known_unit(bracket.replace(" ", "").rstrip(".")):
            return unit
    stated = [each for each in brackets if not re.search(_NO_UNIT, each.lower())]
    if stated and re.search(r"\d ?[*x]|[*x] ?1|10|1e", stated[-1]):  # a multiple, as in (N x 100)
        return stated[-1]
    tokens = re.findall(r"%|[a-z]+(?:/[a-z]+2?|\d+)?", re.sub(r"\bin (?=[A-Za-z%])", "", text), re.IGNORECASE)
    tokens = [part for token in tokens for part in ([token] if known_unit(token) else re.split(r"(?<=\w{4})/", token))]
    if unit := next(filter(None, map(known_unit, reversed(tokens))), None):
        return unit
    stated += re.findall(r"(?: in |\w{4} ?[/,] ?)([A-Za-z]\S{0,5})$", text)
    stated += [token for token in tokens if token.lower() == "mn"]
    words = [each for each in stated if not re.search(rf"{_NO_UNIT}|[a-z]{{4}} ", each.lower())]
    return words[-1] if words else None


def _quantity(words: str, unit: str | None) -> str | None:
    def says(pattern: str) -> bool:
        return bool(re.search(pattern, words))

    if unit in ALL_STRESS_UNITS:
        return "stress"
    if says(r"time|zeit|temps|duration|dauer") and unit in TIME_UNITS:
        return "time"
    if says(r"stress|spannung|contrainte|sigma|\N{GREEK SMALL LETTER SIGMA}|pressure|modul"):
        return "force" if unit in FORCE_UNITS and not says(r"\b[ng]\b(?![)\]])") else "stress"
    if says(r"force|load(?!ing)|kraft|charge") and unit not in ("%", *RATIOS, *LENGTH_UNITS):
        return "force"
    if says(r"time|zeit|temps|duration|^t\b"):
        return "time"
    if says(_STRETCH):
        if unit in LENGTH_UNITS:
            return "travel"
        return "strain" if unit == "%" or says(r"(delta |d|\N{GREEK SMALL LETTER DELTA})v ?/") else "stretch"
    if unit in ("%", *RATIOS):
        return "strain"
    if says(r"separation|grip distance|einspannlange|abstand"):
        return "separation"
    if says(r"displacement|travel|weg\b|position|stroke|crosshead|deplacement|deflection"):
        return "travel"
    if says(r"strain|dehnung|stauchung|scherung|\beps|gamma|[\N{GREEK SMALL LETTER EPSILON}\u03b3]"):
        return "travel" if unit in LENGTH_UNITS else "strain"
    if says(r"extension|elongation|deformation|allongement|compression|anderung"):
        return "travel" if unit in LENGTH_UNITS else "extension"
    return "force" if unit in FORCE_UNITS and says(r"^f\b") else None
