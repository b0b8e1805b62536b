"""`hhosolve report`"""

from pathlib import Path

import click


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The page to write.  [default: DIR/report.html]",
)
def report(directory: Path, output: Path | None) -> None:
    """Write one self-contained HTML page of the result in DIR."""
    from hhosolve.report.page import write_report
    from hhosolve.results import open_result

    click.echo(f"Wrote {write_report(open_result(directory), output)}")
