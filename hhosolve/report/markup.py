"""Figures and tables as pieces of HTML."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure

from hhosolve.report import charts, curves
from hhosolve.report.plotting import encode
from hhosolve.results.text import brief, printable


def image(figure: Figure, caption: str, kind: str = "svg") -> str:
    media = "svg+xml" if kind == "svg" else kind
    source = f"data:image/{media};base64,{base64.b64encode(encode(figure, kind)).decode()}"
    return f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'


def chart(drawn: Sequence[curves.Curve], x: str, y: str, caption: str) -> str:
    return image(charts.curves_figure(drawn, x, y), caption) if drawn else ""


def table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    def line(tag: str, cells: Iterable[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(brief(cell))}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return body and f"<div><table>\n{line('th', header)}{body}</table></div>"


def pairs(*parts: str) -> str:
    """Parts laid out two abreast."""
    content = "\n".join(filter(None, parts))
    return content and f'<div class="pair">\n{content}\n</div>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def escape(text: str) -> str:
    return html.escape(printable(text))
