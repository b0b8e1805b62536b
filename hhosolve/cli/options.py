"""The arguments that several commands share, and the exit codes."""

from pathlib import Path

import click

FAILED, BAD_INPUT, STOPPED, INTERRUPTED = 1, 2, 3, 130

case_argument = click.argument("case", type=click.Path(path_type=Path))
set_option = click.option(
    "--set", "settings", metavar="PATH=VALUE", multiple=True, help="Override a key of the deck, as in method.k=2."
)
threads_option = click.option(
    "--threads", metavar="N", type=click.IntRange(1, 1024), help="[default: one a core; under MPI, one a rank]"
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
