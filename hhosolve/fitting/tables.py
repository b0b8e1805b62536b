"""A CSV, TSV or xlsx file, as people save it, to columns of numbers with their headings."""

from __future__ import annotations

import csv
import io
import json
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.errors import InputError, Mistake, suggest
from hhosolve.fitting.headings import read_heading
from hhosolve.fitting.units import known_unit

MAX_BYTES, MAX_ROWS = 20_000_000, 200_000
_MAX_COLUMNS, _MAX_UNPACKED = 100, 5 * MAX_BYTES
_MOST_NOTES = 5
_REACH = 200
"""Headings are sought in this many rows above the numbers."""
_NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?( ?%)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(?![\d{mark}eE])") for mark in ".,"}
"""The start of a number in which the mark may separate thousands."""
_MISSING = re.compile(r"|-+|nan|na|n/a|#n/a|null", re.IGNORECASE)

Rows = list[list[str]]


class Table(NamedTuple):
    headings: list[str]
    """One a column: its name and its unit, or nothing."""
    cells: Rows
    """From the first row of numbers to the end."""
    first_line: int
    decimal: str | None
    """The decimal mark, if the user or the file's format fixes it."""

    def columns(self, chosen: tuple[int, int], notes: list[str]) -> tuple[list[int], Floats]:
        """The rows with numbers in two columns, and those (2, rows). Text among them is refused, but no footer."""
        pairs = [[row[i] if i < len(row) else "" for i in chosen] for row in self.cells]
        whole = [_NUMBER.fullmatch(x) is not None and _NUMBER.fullmatch(y) is not None for x, y in pairs]
        usable = [n for n, row in enumerate(self.cells) if whole[n] and not _is_total(row)]
        if len(usable) < 3:
            raise InputError(f"columns {chosen[0] + 1} and {chosen[1] + 1} hold fewer than three rows of numbers")
        skipped = sorted(n for n in set(range(len(pairs))).difference(usable) if any(self.cells[n]))
        for n in skipped:
            text = [cell for cell in pairs[n] if not (_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell))]
            if text and (n < usable[-1] or any(map(_NUMBER.fullmatch, self.cells[n][:1]))):
                raise InputError(Mistake(f"'{text[0][:40]}' is not a number", line=self.first_line + n))
        if skipped:
            notes.append(
                f"{len(skipped)} rows are not data and are left out, first line {self.first_line + skipped[0]}"
            )
        mark = self.decimal or _decimal_mark([cell for n in usable for cell in pairs[n]])
        return usable, np.array([[_value(cell, mark, self.first_line + n) for cell in pairs[n]] for n in usable]).T

    def beside(self, column: int, rows: list[int]) -> Floats | None:
        """A further column, if it has a number in each of these rows."""
        cells = [self.cells[n][column] if column < len(self.cells[n]) else "" for n in rows]
        if not all(map(_NUMBER.fullmatch, cells)):
            return None
        try:
            others = [cell for n in rows[:: 1 + len(rows) // 200] for cell in self.cells[n] if _NUMBER.fullmatch(cell)]
            mark = self.decimal or _decimal_mark(cells + others)
            return np.array([_value(cell, mark, 0) for cell in cells])
        except InputError:
            return None


def read_table(path: Path, sheet: str | None, test: str, decimal: str | None, notes: list[str]) -> Table:
    """Of several sheets with data, the one that is named after the `test` is taken."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        beside = sorted(each.name for each in path.parent.glob(f"*{path.suffix}"))
        raise InputError("there is no such file" + (f"; {suggest(path.name, beside)}" if beside else "")) from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"a test's file may have {MAX_BYTES:,} bytes at most; export fewer rows")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file; save it as .xlsx or .csv")
    if content.startswith(b"PK\x03\x04"):
        rows = _sheet_rows(content, sheet, test, notes)
        decimal = None
    else:
        rows = _text_rows(_decoded(content))
    if len(rows) > MAX_ROWS:
        raise InputError(f"a test may have {MAX_ROWS:,} rows at most; export fewer")
    if not (blocks := _blocks(rows)):
        raise InputError("found no table with at least two columns and three rows of numbers")
    headings, cells = _joined(rows, blocks, notes)
    start = next(n for n, row in enumerate(cells) if row)
    return Table(headings, cells[start:], start + 1, decimal)


def _decoded(content: bytes) -> str:
    try:
        text = content.decode(json.detect_encoding(content))  # it knows UTF-8, -16 and -32, marked or not
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    if "\0" in text.rstrip("\0"):
        raise InputError("this is neither a text file nor an .xlsx workbook")
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _text_rows(text: str) -> Rows:
    """The delimiter is the one that gives the most rows of numbers. In a tie the comma loses, as it may be decimal."""
    lines = re.split(r"\r\r?\n|\r|\n", text, maxsplit=MAX_ROWS + 1)
    delimiter = max("\t;| ,", key=lambda mark: sum(map(_is_data, _split(lines[:500], mark))))
    if delimiter == " " and sum(", " in line for line in lines[:500]) > sum(map(bool, lines[:500])) / 2:
        delimiter = ","
    return _split(lines, delimiter)


def _split(lines: list[str], delimiter: str) -> Rows:
    def cells(line: str) -> list[str]:
        if delimiter == " ":  # a unit in brackets stays with its name
            return re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line.lstrip("#% "))
        if '"' not in line:
            return line.split(delimiter)
        return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))

    comments = [line.lstrip().startswith("#") for line in lines]
    rows = [[_clean(cell) for cell in cells(line)[:_MAX_COLUMNS]] for line in lines]
    start = next((n for n, row in enumerate(rows) if _is_data(row) and not comments[n]), len(rows))
    return [[] if comments[n] and (n > start or _is_data(row)) else row for n, row in enumerate(rows)]


def _clean(cell: str) -> str:
    cell = " ".join(unicodedata.normalize("NFKC", cell).replace("\u200b", "").split()).replace("\N{MINUS SIGN}", "-")
    return cell.lstrip("='").strip("\"'").strip()


def _sheet_rows(content: bytes, sheet: str | None, test: str, notes: list[str]) -> Rows:
    import openpyxl

    def text(cell: openpyxl.cell.Cell) -> str:
        if not isinstance(cell.value, int | float) or isinstance(cell.value, bool):
            return _clean(str(cell.value or ""))
        # The exponent keeps a number from looking as if its point separated thousands.
        return f"{100 * cell.value:.15e}%" if "%" in cell.number_format.split('"')[0] else f"{cell.value:.15e}"

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > _MAX_UNPACKED:
            raise InputError(f"a workbook may unpack to {_MAX_UNPACKED:,} bytes at most; export fewer rows")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for each in book.worksheets:
                each.reset_dimensions()  # some programs state the size of a sheet wrongly
                rows = islice(each.iter_rows(), MAX_ROWS + 1 if sheet in (None, each.title) else 0)
                sheets[each.title] = [[text(cell) for cell in row[:_MAX_COLUMNS]] for row in rows]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"this is not a readable .xlsx workbook ({error}); save it as .xlsx or .csv") from None
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"there is no sheet '{sheet}'; {suggest(sheet, sheets)}")
        return sheets[sheet]
    filled = [name for name, rows in sheets.items() if _blocks(rows)]
    named = [name for name in filled if test in name.casefold()] or filled
    if len(named) > 1:
        raise InputError(f"several sheets hold data ({', '.join(named)}); choose one with --sheet")
    if len(filled) > 1:
        notes.append(f"took the sheet '{named[0]}'")
    return sheets[named[0]] if named else []


def _is_data(row: list[str]) -> bool:
    return len(list(islice(filter(_NUMBER.fullmatch, row), 2))) == 2


def _is_total(row: list[str]) -> bool:
    return bool(re.match(r"(total|sum|mean|average|max|min)", row[0], re.IGNORECASE))


class _Block(NamedTuple):
    headings: list[str]
    rows: list[int]
    """Those with a number, up to the next headings."""
    size: int
    """How many of them have two numbers."""


def _blocks(rows: Rows) -> list[_Block]:
    """The runs of numbers between headings; or none, unless three rows under the same headings have two numbers."""
    runs: list[list[int]] = [[]]
    for n, row in enumerate(rows):
        if _is_heading(row):
            runs.append([])
        elif any(map(_NUMBER.fullmatch, row)):
            runs[-1].append(n)
    blocks = [_Block(_headings(rows, run[0]), run, sum(_is_data(rows[n]) for n in run)) for run in runs if run]
    return blocks if blocks and _commonest(blocks)[1] >= 3 else []


def _commonest(blocks: list[_Block]) -> tuple[list[str], int]:
    """The headings with the most rows, and how many those are."""
    sizes: Counter[tuple[str, ...]] = Counter()
    for block in blocks:
        sizes[tuple(block.headings)] += block.size
    ((headings, size),) = sizes.most_common(1)
    return list(headings), size


def _joined(rows: Rows, blocks: list[_Block], notes: list[str]) -> tuple[list[str], Rows]:
    """The commonest headings, and the file's rows with all blanked that do not stand under them in some order.

    So a table of results and the lines that open each block are passed over, and a damaged row is not.
    """
    headings = _commonest(blocks)[0]
    cells = [list[str]() for _ in rows]
    taken = 0
    wanted = [text for text in headings if text and read_heading(text).quantity] or headings
    end = len(rows)
    order = None
    for block in blocks:
        first = block.rows[0]
        last = _last_reading(rows, block)
        if block.headings == headings or all(text in block.headings for text in wanted):
            taken = taken + 1
            same = block.headings == headings
            places = [block.headings.index(text) if text in block.headings else _MAX_COLUMNS for text in headings]
            order = list(range(len(headings))) if same else places
        elif order and not any(read_heading(text).quantity for text in block.headings):
            first = end  # these are no headings, but text among the numbers
        else:
            order = None
            if block.size >= (1 if taken else 3) and len(notes) < _MOST_NOTES:
                named = ", ".join(filter(None, block.headings))[:80]
                notes.append(f"the {block.size} rows from line {first + 1} have other headings ({named}); left out")
        end = len(rows) if block is blocks[-1] else last + 1
        if order:
            cells[first:end] = [[row[i] if i < len(row) else "" for i in order] for row in rows[first:end]]
    if taken > 1:
        notes.append(f"{taken} blocks with the same headings are read as one test")
    return headings, cells


def _last_reading(rows: Rows, block: _Block) -> int:
    """The lines after it, such as 'Time: 100.5 Sec', belong to the next block."""
    numeric = [i for i, cell in enumerate(rows[block.rows[0]]) if _NUMBER.fullmatch(cell)]

    def is_reading(row: list[str]) -> bool:
        return bool(_NUMBER.fullmatch(row[0])) or all(i < len(row) and _NUMBER.fullmatch(row[i]) for i in numeric)

    return next(n for n in reversed(block.rows) if is_reading(rows[n]))


def _is_heading(row: list[str]) -> bool:
    """Two or more cells with no number, or a row of units, in which 1 is that of a ratio."""
    words = [cell for cell in row if not (_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) or cell.endswith("!"))]
    return bool(words) and (all(map(_is_unit, row)) or (len(words) > 1 and not any(map(_NUMBER.fullmatch, row))))


def _headings(rows: Rows, start: int) -> list[str]:
    """The last row of text above the data, joined with the one above it if it holds only units."""
    above = list(islice(filter(_is_heading, (rows[n] for n in range(start - 1, -1, -1)[:_REACH])), 2))
    lines = above[::-1] if above and _holds_units(above[0]) else above[:1]
    below = list(takewhile(lambda row: not _is_heading(row), rows[start : start + 50]))
    headings = []
    for i in range(max(map(len, lines + below))):
        name, *units = [row[i] if i < len(row) else "" for row in lines] or [""]
        if any(row[i].endswith("%") for row in below if i < len(row)):
            units.append("%")
        headings.append(" ".join([name.lstrip("# "), *(f"[{unit.strip('()[]')}]" for unit in units if unit)]).strip())
    # A block's opening lines may be wider than its table.
    width = max(len(row) for row in below if row is below[0] or (row and _NUMBER.fullmatch(row[0])))
    return (headings + [""] * width)[: max([width, *(i + 1 for i, text in enumerate(headings) if text)])]


def _holds_units(row: list[str]) -> bool:
    """Units that are not known may stand among those that are."""
    others = [cell for cell in row if not _is_unit(cell)]
    few = 2 * len(others) <= sum(map(bool, row))
    return few and not any(len(cell) > 8 or (read_heading(cell).quantity and "/" not in cell) for cell in others)


def _is_unit(cell: str) -> bool:
    return bool(known_unit(cell.replace("^", "").replace("\N{GREEK SMALL LETTER MU}", "u"))) or bool(
        re.fullmatch(r"[(\[].*[)\]]|[-1]?|units?|ratio|none", cell, re.IGNORECASE)
    )


def _decimal_mark(cells: list[str]) -> str | None:
    """A mark is decimal if some number cannot have it between thousands. None means that both are."""
    decimal = {
        mark
        for cell in cells
        for mark, other in (".,", ",.")
        if cell.rfind(mark) > cell.rfind(other) and (other in cell or not _GROUPED[mark].match(cell))
    }
    if not decimal and (doubtful := next((cell for cell in cells if "," in cell), None)):
        raise InputError(f"'{doubtful}' may have a decimal comma or one for thousands; say which with --decimal")
    return None if len(decimal) == 2 else next(iter(decimal), ".")


def _value(cell: str, mark: str | None, line: int) -> float:
    """With no `mark`, the one that the cell has is decimal."""
    mark = mark or ("," if cell.rfind(",") > cell.rfind(".") else ".")
    other = "," if mark == "." else "."
    text = re.sub(r"[' ](?=\d{3}(\D|$))| ?%", "", cell)
    try:
        value = float(
            (text.replace(other, "") if _GROUPED[other].match(text) else text.replace(other, "?")).replace(",", ".")
        )
    except ValueError:
        value = np.nan
    if not abs(value) < 1e30:
        raise InputError(Mistake(f"'{cell[:40]}' is not a usable number with the decimal mark '{mark}'", line=line))
    return value
