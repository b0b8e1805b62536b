"""Arguments, progress, messages and exit codes. Commands import NumPy only after `process.prepare` has run."""

from __future__ import annotations

from typing import Any

import click

from hhosolve import __version__
from hhosolve.cli import process
from hhosolve.cli.check import check
from hhosolve.cli.fit import fit
from hhosolve.cli.init import init
from hhosolve.cli.mesh import mesh
from hhosolve.cli.options import BAD_INPUT, FAILED, INTERRUPTED
from hhosolve.cli.report import report
from hhosolve.cli.run import run
from hhosolve.cli.study import study
from hhosolve.errors import HHOSolveError, InputError
from hhosolve.parallel.launch import RUN_ALONE, follows_rank_0, has_mpi, launched

_COLLECTIVE = ("run", "check", "study")
"""The commands in which all MPI ranks take part. Rank 0 does the others alone."""


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            messages = [f"Error: {mistake}" for mistake in error.mistakes]
            code = BAD_INPUT
        except HHOSolveError as error:
            messages = [f"Error: {error}"]
            code = FAILED
        except MemoryError:
            messages = ["Error: out of memory; `hhosolve check` estimates what a deck needs"]
            code = FAILED
        except KeyboardInterrupt:
            messages = ["Interrupted. The steps reported so far are saved; --restart goes on."]
            code = INTERRUPTED
        if not follows_rank_0():
            click.echo("\n".join(messages), err=True)
        context.exit(code)


@click.group(
    cls=_Commands,
    commands=[run, mesh, check, init, study, fit, report],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="hhosolve")
@click.pass_context
def commands(context: click.Context) -> None:
    """Solve rubber-like solids under large deformation with Hybrid High-Order methods.

    To begin:  hhosolve init block && hhosolve run block.yaml

    Exit codes: 0 full load reached, 2 bad input, 3 stopped short, 130 interrupted, 1 anything else.
    """
    rank, size = launched()
    if rank > 0 and context.invoked_subcommand not in _COLLECTIVE:
        click.echo(f"Task {rank} of {size} leaves `{context.invoked_subcommand}` to task 0; {RUN_ALONE}.", err=True)
        context.exit(0 if has_mpi() else FAILED)


def main() -> None:
    process.prepare()
    try:
        commands()
    except SystemExit:
        if not follows_rank_0():  # a launcher kills rank 0, and its message, as soon as another rank exits in error
            raise


program = main
"""The name under which installed `hhosolve` scripts call `main`."""
