"""The cards of a bulk data file: includes, the small, large and free fields, and continuations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hhosolve.errors import InputError, Mistake
from hhosolve.mesh.formats.text import decode, read_bytes

_INCLUDE = re.compile(r"""^[ \t]*INCLUDE\b[ \t]*(?:'([^']*)'|"([^"]*)"|(\S+)).*""", re.IGNORECASE | re.MULTILINE)
_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])|D")
"""Where an E belongs: Nastran lets 1.-3 and 1.D-3 stand for 1.E-3."""
_DEEPEST_INCLUDE = 20


class _Line(NamedTuple):
    text: str
    file: Path
    number: int


@dataclass
class Card:
    name: str
    fields: list[str]
    """In upper case, without the name and the marks of continuation. A blank field is empty."""
    file: Path
    line: int

    def error(self, message: str) -> InputError:
        return InputError(Mistake(f"{self.name}: {message}", file=str(self.file), line=self.line))

    def integers(self, start: int, count: int, blank: int = 0) -> list[int]:
        try:
            numbers = [int(word) if word else blank for word in self._words(start, count)]
        except ValueError as error:
            raise self.error(f"expected whole numbers ({error}); check the columns") from error
        if max(map(abs, numbers)) >= 2**62:
            raise self.error("a number is too large")
        return numbers

    def reals(self, start: int, count: int) -> list[float]:
        try:
            return [float(_EXPONENT.sub("E", word, count=1) or 0) for word in self._words(start, count)]
        except ValueError as error:
            raise self.error(f"expected numbers ({error}); check the columns") from error

    def _words(self, start: int, count: int) -> list[str]:
        return (self.fields[start : start + count] + [""] * count)[:count]


def read_cards(path: Path) -> list[Card]:
    """The cards of the bulk data, which is the whole file if it has no BEGIN BULK."""
    lines = [_split(line) for line in _bulk(list(_lines((path,))))]
    announced = {mark[1:] for _, mark in lines if mark[1:]}
    chains: list[tuple[Card, str]] = []
    """Runs of lines that continue one another, each with the mark that its last line ends with."""
    for card, mark in lines:
        follows = card.name[:1] in ("", "+", "*")
        if follows and chains and (card.name[1:] == chains[-1][1] or card.name[1:] not in announced):
            chains[-1][0].fields += card.fields
            chains[-1] = chains[-1][0], mark[1:]
        elif card.name.isdecimal() and chains:  # free fields that go on after a final comma
            fields = chains[-1][0].fields
            while fields and not fields[-1]:
                fields.pop()
            fields += [card.name, *card.fields]
        else:
            chains.append((card, mark[1:]))

    # A continuation that names its parent may stand anywhere.
    apart = {card.name[1:]: (card, mark) for card, mark in chains if card.name[:1] in ("", "+", "*")}
    cards = []
    for card, mark in chains:
        if card.name[:1] not in ("", "+", "*"):
            while mark and mark in apart:
                rest, mark = apart.pop(mark)
                card.fields += rest.fields
            card.name = card.name.rstrip("* ")
            cards.append(card)
    for card, _ in apart.values():
        raise card.error("this line continues no card")
    return cards


def _lines(files: tuple[Path, ...]) -> Iterator[_Line]:
    """Those of the last of `files`, each of which is included by the one before, without comments and blank lines."""
    text = re.sub(r"\$.*|^(//|#).*", "", decode(read_bytes(files[-1])), flags=re.MULTILINE)
    position = 0
    number = 1
    for include in (*_INCLUDE.finditer(text), None):
        stretch = text[position : include.start() if include else None].split("\n")
        yield from (_Line(line.upper(), files[-1], number + i) for i, line in enumerate(stretch) if line.strip())
        if include:
            number += len(stretch) - 1
            yield from _lines((*files, _included(include[1] or include[2] or include[3] or "", files, number)))
            position = include.end()
            number = number + include[0].count("\n")


def _included(name: str, files: tuple[Path, ...], number: int) -> Path:
    name = re.sub(r"\s*\n\s*", "", name).replace("\\", "/")
    card = Card("INCLUDE", [], files[-1], number)
    for path in (files[0].parent / name, files[-1].parent / name):
        if path.is_file():
            if len(files) > _DEEPEST_INCLUDE or any(path.samefile(file) for file in files):
                raise card.error(f"'{name}' includes itself, or the includes are nested too deeply")
            return path
    raise card.error(f"there is no file '{name}' in '{files[0].parent}'")


def _bulk(lines: list[_Line]) -> Iterator[_Line]:
    begins = [index for index, line in enumerate(lines) if line.text.lstrip().startswith("BEGIN")]
    for index in begins:
        if (text := " ".join(lines[index].text.split())) != "BEGIN BULK":
            message = "superelements and other sections are not supported; write the mesh as one BEGIN BULK"
            raise Card(text, [], *lines[index][1:]).error(message)
    for line in lines[begins[0] + 1 if begins else 0 :]:
        if line.text.lstrip().startswith("ENDDATA"):
            return
        yield line


def _split(line: _Line) -> tuple[Card, str]:
    """One line as a card whose name is its first field, and the mark of continuation in its last field."""
    text = line.text.rstrip()
    if "," in text[:80]:
        head, *fields = (word.strip() for word in text.split(","))
        count = 4 if "*" in head else 8
        is_marked = fields[-1].startswith(("+", "*")) and not re.fullmatch(r"\+\d*\.[-+\dED]*", fields[-1])
        mark = fields.pop() if is_marked or (len(fields) == count + 1 and not fields[-1][:1].isdecimal()) else ""
        fields += [""] * (-len(fields) % count if fields else count)
    else:
        text = text.expandtabs(8)
        head = text[:8].strip()
        mark = text[72:80].rstrip()
        width = 16 if "*" in head else 8
        fields = [text[start : start + width].strip() for start in range(8, 72, width)]
    card = Card(head, fields, line.file, line.number)
    if head.startswith("=") or any(word.startswith(("=", "*")) for word in fields):
        raise card.error("replication with = and * is not supported; write each card in full, as ECHO=PUNCH does")
    if re.match(r"(GRID|C[A-Z]+\d?)\*?\s+\d", head):
        raise card.error("the fields must be 8 or 16 columns wide, or have commas between them")
    return card, mark
