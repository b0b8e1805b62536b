"""Putting tables and figures into the pages of docs/."""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib.figure import Figure

from benchmarks.running import ROOT


def put_table(page: str, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Replace what stands between <!-- name --> and <!-- end --> in a page."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    table, path = "\n".join(lines), ROOT / "docs" / f"{page}.md"
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = pattern.subn(lambda match: f"{match[1]}{table}\n{match[2]}", path.read_text())
    if found != 1:
        raise LookupError(f"{path} has no place for the table {name}")
    path.write_text(text)
    print(table, end="\n\n", flush=True)


@contextmanager
def figure(name: str, columns: int) -> Iterator[Any]:
    """A row of axes, saved as docs/figures/NAME.png."""
    picture = Figure(figsize=(4.2 * columns, 3.4), layout="constrained")
    axes = picture.subplots(1, columns, squeeze=False)[0]
    yield axes
    for one in axes:
        one.grid(alpha=0.3)
        one.legend(fontsize=8)
    picture.savefig(ROOT / "docs" / "figures" / f"{name}.png", dpi=90)


def run_sections(description: str | None, *sections: Callable[[], None]) -> None:
    """The command line of a benchmark: all its sections, or those that are named."""
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"some of: {', '.join(by_name)}")
    for name in parser.parse_args().sections or by_name:
        if name not in by_name:
            parser.error(f"there is no section {name}")
        by_name[name]()
