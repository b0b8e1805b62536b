"""The history as the table in history.csv."""

from __future__ import annotations

from collections.abc import Iterable

from hhosolve.results.records import VECTOR_GROUPS, HistoryRow
from hhosolve.results.tables import columns, components
from hhosolve.results.text import csv_line

SCALARS = ("t", "iterations", "energy", "min_J", "max_J", "negative_pivots")


class HistoryTable:
    """Keeps its lines as text, so that a new row costs the formatting of one line."""

    def __init__(self, rows: Iterable[HistoryRow] = ()) -> None:
        self._columns = list(SCALARS)
        self._lines: list[str] = []
        for row in rows:
            self.add(row)

    def add(self, row: HistoryRow) -> None:
        cells = {name: getattr(row, name) for name in SCALARS}
        for group in VECTOR_GROUPS:
            for name, vector in getattr(row, group).items():
                cells |= components(group.removesuffix("s"), name, vector)
        cells |= {**row.scalars, **columns(row.tables)}
        if new := [column for column in cells if column not in self._columns]:  # a restart may bring new probes
            self._columns += new
            self._lines = [line[:-1] + "," * len(new) + "\n" for line in self._lines]
        self._lines.append(csv_line(cells.get(column) for column in self._columns))

    def text(self) -> str:
        return csv_line(self._columns) + "".join(self._lines)
