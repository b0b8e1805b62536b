"""The syntax of Abaqus and CalculiX input files: keywords, their options and their data lines."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError, Mistake, suggest
from hhosolve.mesh.formats.text import decode, read_bytes

_KEYWORD_LINE = re.compile(r"^[ \t]*\*(?!\*)((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)", re.MULTILINE)
"""A keyword line goes on after a final comma, if an option follows."""
_COMMENT = re.compile(r"^[ \t]*\*\*.*", re.MULTILINE)
_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_DEEPEST_INCLUDE = 20

_OPTIONS = {
    "NODE": "NSET SYSTEM INPUT",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "SURFACE": "NAME TYPE COMBINE CROP INTERNAL TRIM PROPERTY DEFINITION FILLETRADIUS MAXRATIO NOOFFSET NOTHICK "
    "SCALETHICK REGIONTYPE",
    "TIE": "NAME POSITIONTOLERANCE TIEDNSET ADJUST TYPE CONSTRAINTRATIO CYCLICSYMMETRY MULTISTAGE NOROTATION "
    "NOTHICKNESS NOTEMPERATURE NOPORE NOELECTRICPOTENTIAL FLUIDPERIODIC FLUIDCYCLIC",
    "PART": "NAME",
    "INSTANCE": "NAME PART",
    "INCLUDE": "INPUT",
}
"""The keywords that make the mesh, and the options that are used or have no bearing on it. Others are refused."""
_SHORTENED = (*_OPTIONS, "ENDPART", "ENDINSTANCE", "SYSTEM", "EQUATION", "ELGEN", "ELCOPY", "NGEN", "NFILL", "NCOPY")


@dataclass
class Keyword:
    name: str
    """In upper case and without spaces, as are the names of the options."""
    options: dict[str, str]
    file: Path
    line: int
    lines: list[str] = field(default_factory=list)
    """The data lines that are not blank."""

    def error(self, message: str) -> InputError:
        return InputError(Mistake(f"*{self.name}: {message}", file=str(self.file), line=self.line))

    def required(self, option: str) -> str:
        if not (value := self.options.get(option)):
            raise self.error(f"the option {option}= is missing")
        return value

    def rows(self) -> list[list[str]]:
        """The fields of each data line."""
        return [found for line in self.lines if (found := fields(line))]

    def integers(self, words: list[str]) -> Ints:
        try:
            return np.array(words, dtype=np.int64)
        except (ValueError, OverflowError) as error:
            raise self.error(f"expected whole numbers between commas ({error})") from error

    def records(self, width: int) -> tuple[Ints, int]:
        """(records, width) of whole numbers, and how many records had further entries on their last line.

        Each record starts a line, and may go on over the next ones. As in CalculiX, further entries are ignored.
        """
        words: list[str] = []
        overlong = 0
        filled = 0
        announced = True
        for line in self.lines:
            row = line.replace(",", " ").split()
            if filled + len(row) > width:
                if filled and not announced:
                    break
                overlong += 1
            words += row[: width - filled]
            filled = len(words) % width
            announced = line.rstrip().endswith(",")
        if filled:
            raise self.error(f"each element needs its label and {width - 1} nodes, and {words[-filled]} has fewer")
        return self.integers(words).reshape(-1, width), overlong

    def table(self, columns: int) -> Floats:
        """(lines, columns) of numbers. Fields that are empty or missing are zero, and further ones are ignored."""
        rows = [[*line.split(","), *[""] * columns][:columns] for line in self.lines]
        words = [word.strip().upper().replace("D", "E") or "0" for row in rows for word in row]
        try:
            table = np.array(words, dtype=np.float64).reshape(-1, columns)
        except ValueError as error:
            raise self.error(f"expected numbers between commas ({error})") from error
        if not (np.abs(table) < 1e15).all():
            raise self.error("a number is too large or not finite")
        return table


def fields(line: str) -> list[str]:
    """What stands between commas, without quotation marks."""
    parts = _FIELD.findall(line) if '"' in line else line.split(",")
    return [word for part in parts if (word := part.replace('"', "").strip())]


def read_keywords(path: Path) -> list[Keyword]:
    """The keywords of a file with its includes. An included file may hold data for the keyword before it."""
    keywords: list[Keyword] = []
    for item in _items(path, (path,)):
        if isinstance(item, Keyword):
            keywords.append(item)
        elif keywords:
            keywords[-1].lines += filter(str.strip, item.split("\n"))
    return keywords


def _items(path: Path, files: tuple[Path, ...]) -> Iterator[Keyword | str]:
    """Keywords and stretches of data in turn."""
    leading, *rest = _KEYWORD_LINE.split(_COMMENT.sub("", decode(read_bytes(path))))
    yield leading
    line = 1 + leading.count("\n")
    for header, data in zip(rest[::2], rest[1::2], strict=True):
        name, *options = fields(header) or [""]
        keyword = _keyword(name, options, path, line)
        if keyword.name != "INCLUDE":
            yield keyword
        if keyword.name == "INCLUDE" or (keyword.name in ("NODE", "ELEMENT") and "INPUT" in keyword.options):
            included = _included(keyword, files)
            yield from _items(included, (*files, included))
        yield data
        line += header.count("\n") + data.count("\n")


def in_full(word: str, choices: Sequence[str]) -> str:
    """The only one of `choices` that starts with `word`, as Abaqus reads abbreviations; or else the word itself."""
    matches = [choice for choice in choices if choice.startswith(word)]
    return matches[0] if len(matches) == 1 else word


def _keyword(name: str, options: list[str], path: Path, line: int) -> Keyword:
    name = _normal(name)
    keyword = Keyword(in_full(name, _SHORTENED) if len(name) > 2 else name, {}, path, line)
    known = _OPTIONS.get(keyword.name, "").split()
    for key, _, value in (option.partition("=") for option in options):
        option = in_full(_normal(key), known)
        if known and option not in known:
            raise keyword.error(f"the option '{key.strip()}' is not supported; {suggest(option, known)}")
        keyword.options[option] = value.strip()
    return keyword


def _included(keyword: Keyword, files: tuple[Path, ...]) -> Path:
    """Abaqus looks beside the main file; people also expect it beside the including one."""
    name = keyword.required("INPUT").replace("\\", "/")
    for folder in (files[0].parent, files[-1].parent):
        try:
            found = (folder / name).is_file()
        except OSError:
            found = False
        if found:
            if len(files) > _DEEPEST_INCLUDE or any((folder / name).samefile(file) for file in files):
                raise keyword.error(f"'{name}' includes itself, or the includes are nested too deeply")
            return folder / name
    raise keyword.error(f"there is no file '{name}' in '{files[0].parent}'")


def _normal(word: str) -> str:
    return "".join(word.split()).upper()
