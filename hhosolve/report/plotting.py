"""What all figures share: a style of their own, plain labels, and output that needs no screen."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhosolve.results.layout import PROGRAM
from hhosolve.results.text import one_line

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "figure.constrained_layout.use": True,
    "grid.color": "#e4e6ea",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 3.5,
    "svg.hashsalt": PROGRAM,
}
_LONGEST_LABEL = 40


@contextmanager
def style() -> Iterator[None]:
    """Make and encode figures inside this block, where the user's matplotlibrc has no say."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def plain(name: str) -> str:
    """A name as a label. Matplotlib would read `$` as mathematics, and hide a label that starts with `_`."""
    name = one_line(name)
    if len(name) > _LONGEST_LABEL:
        name = name[: _LONGEST_LABEL - 1] + "…"
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def label_chart(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.grid(True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def encode(figure: Figure, kind: str) -> bytes:
    """The figure as the content of a file of the given kind, such as `png` or `svg`."""
    metadata = {"png": {"Software": PROGRAM}, "svg": dict.fromkeys(("Creator", "Date", "Format", "Type"))}
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=140, metadata=metadata.get(kind))
    return content.getvalue()
