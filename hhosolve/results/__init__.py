"""A result folder: writing it step by step, and reading it back."""

from hhosolve.results.bodies import BodyDrawing
from hhosolve.results.reader import Result, open_result
from hhosolve.results.records import (
    CELL_FIELDS,
    NODAL_FIELDS,
    Checkpoint,
    DeckText,
    HistoryRow,
    RunHeader,
    Snapshot,
    Summary,
    SurfaceFields,
)
from hhosolve.results.writer import ResultWriter

__all__ = [
    "CELL_FIELDS",
    "NODAL_FIELDS",
    "BodyDrawing",
    "Checkpoint",
    "DeckText",
    "HistoryRow",
    "Result",
    "ResultWriter",
    "RunHeader",
    "Snapshot",
    "Summary",
    "SurfaceFields",
    "open_result",
]
