"""`hhosolve fit`"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hhosolve.cli.options import quiet_option

if TYPE_CHECKING:
    from hhosolve.cli.display import Display
    from hhosolve.fitting import Fit


def _test(name: str, text: str) -> Callable[[Any], Any]:
    return click.option(f"--{name}", metavar="FILE", multiple=True, help=text)


def _test_name(text: str) -> str:
    return "simple_shear" if text == "simple-shear" else text


def _reading(name: str, metavar: str, text: str) -> Callable[[Any], Any]:
    def by_test(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
        return {_test_name(test) or "*": value for test, _, value in (each.rpartition("=") for each in values)}

    return click.option(f"--{name}", metavar=metavar, multiple=True, callback=by_test, help=text)


@click.command()
@_test(
    "uniaxial", "Uniaxial tension, or compression with negative values. A cyclic test also gives `mullins` or `prony`."
)
@_test("compression", "Uniaxial compression, whatever its signs.")
@_test("equibiaxial", "Equal stretch in two directions.")
@_test("planar", "Pure shear.")
@_test("simple-shear", "Shear strain and shear stress; for a travel, --length is the rubber's thickness.")
@_test("volumetric", "Pressure against volume.")
@_test("relaxation", "Stress or force against time, at a held strain. It gives `prony`.")
@click.option("--shore-a", metavar="N", type=float, help="With no test: a rough estimate from hardness.")
@click.option("--law", metavar="NAME", help="[default: rank all laws, and recommend one]")
@click.option("--terms", metavar="N", type=int, help="The terms of ogden or yeoh, or the order of polynomial.")
@click.option("--relative", is_flag=True, help="Minimise the relative error, which favours small strains.")
@click.option("--bulk", metavar="K", help="The bulk modulus, if it is known.")
@click.option("--prony-terms", metavar="N", type=int, help="[default: as few as fit]")
@click.option(
    "--moduli",
    metavar="KIND",
    default="long_term",
    help="With `prony`, what the constants and any tests with no times describe: long_term (default) or instantaneous.",
)
@click.option("--unit", metavar="UNIT", help="The unit of stress for the constants.  [default: that of the data]")
@_reading("strain", "KIND", "What the first column holds: stretch, nominal, percent, true or travel.")
@_reading("stress", "KIND", "What the second column holds: nominal, true or force.")
@_reading("length", "L", "The gauge length, in the unit of the travel.")
@_reading("area", "A", "The undeformed cross-section, in the square of that unit, or else in mm^2.")
@_reading("columns", "X,Y", "The numbers or headings of the two columns.")
@_reading("sheet", "NAME", "The sheet of a workbook.")
@_reading("decimal", "MARK", "point or comma.")
@click.option(
    "-o", "--output", metavar="DIR", type=click.Path(path_type=Path), default="fit.results", show_default=True
)
@quiet_option
def fit(quiet: bool, **options: Any) -> None:
    """Fit a law to test data in CSV, TSV or xlsx files, and write a block for a deck.

    Each test but --relaxation may be repeated. The options from --strain to --decimal are needed only where a file's
    headings do not say. They apply to all files, or to one test or file, as in --area planar=300.
    """
    from hhosolve import fitting
    from hhosolve.cli.display import Display

    result = fitting.fit(**options)
    display = Display(quiet)
    for note in result.notes:
        display.note(note)
    _show(result, display)
    for warning in result.warnings:
        display.warning(warning)
    display.say(f"Wrote {options['output'] / 'material.yaml'}, fit.png and summary.json")


def _show(result: Fit, display: Display) -> None:
    summary = result.summary
    if len(ranking := summary.get("ranking", [])) > 1:
        display.say("")
        display.table([("law", "rms error", "relative", "Drucker's test"), *map(_row, ranking)])
        display.say(f"\nRecommended: {ranking[0]['name']}")
    rows = [(mode, _stability(*limits)) for mode, limits in summary.get("stability", {}).items()]
    if summary["rms"] is not None:
        rows.insert(
            0,
            (
                "rms error",
                f"{summary['rms']:.4g} {result.unit or ''}".strip() + f"; relative {summary['relative_rms']:.1%}",
            ),
        )
    if "relaxation_rms" in summary:
        rows.append(("relaxation", f"rms error {summary['relaxation_rms']:.2%} of the instantaneous response"))
    if rows:
        display.say("")
        display.table(rows)
    display.say("\n" + result.block)


def _row(law: dict[str, Any]) -> tuple[str, ...]:
    stability = "stable" if law["stable_everywhere"] else "stable over the data" if law["stable"] else "UNSTABLE"
    return law["name"], f"{law['rms']:.4g}", f"{law['relative_rms']:.1%}", stability


def _stability(low: float | None, high: float | None) -> str:
    ends = [f"{word} a stretch of {end:g}" for word, end in (("below", low), ("above", high)) if end]
    return "stability ends " + " and ".join(ends) if ends else "stable at stretches from 0.1 to 10"
