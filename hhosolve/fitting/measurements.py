"""A test's table to stretch and nominal stress, with a note of all that was assumed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.errors import InputError, Mistake
from hhosolve.fitting.headings import Heading, read_heading
from hhosolve.fitting.tables import Table, read_table
from hhosolve.fitting.units import ALL_STRESS_UNITS, FORCE_UNITS, LENGTH_UNITS, RATIOS, STRESS_UNITS, TIME_UNITS

SHEAR = "simple_shear"
STRAINS = ("stretch", "nominal", "percent", "true", "travel")
STRESSES = ("nominal", "true", "force")
_LENGTHS = ("travel", "separation")
_LARGEST_STRAIN = 10
"""No rubber reaches more, so a larger number with no unit is not a ratio."""


@dataclass(frozen=True)
class Reading:
    """What the user says about a file. Each is None where the file must speak for itself."""

    strain: str | None = None
    stress: str | None = None
    length: float | None = None
    area: float | None = None
    columns: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    squeezed: bool = False
    """Whether a relaxation test is in compression, whatever its signs."""


@dataclass(frozen=True, eq=False)
class Measurement:
    mode: str
    """uniaxial, equibiaxial, planar, simple_shear, volumetric or relaxation"""
    source: str
    x: Floats
    """The stretch; in simple shear the principal one, in a volumetric test J, and in a relaxation test the time."""
    stress: Floats
    """Nominal, and positive in tension. In a volumetric test it is minus the pressure."""
    unit: str | None = None
    notes: tuple[str, ...] = ()
    time: Floats | None = None
    time_unit: str | None = None
    travel: Floats | None = None
    stretch: Floats | None = None
    """Of a relaxation test, as far as its file tells: any measure of the strain, and the uniaxial stretch."""
    is_stress: bool = True
    """A relaxation test may have a response of any scale."""


def shear_stretch(gamma: Floats) -> Floats:
    """The principal stretch of a simple shear; below 1 for a negative one."""
    return np.exp(np.arcsinh(gamma / 2))


def read_measurement(test: str, path: Path, reading: Reading) -> Measurement:
    """`test` is a mode, or `compression` for a uniaxial test that is compressive whatever its signs."""
    notes: list[str] = []
    try:
        table = read_table(path, reading.sheet, test, reading.decimal, notes)
        headings = [read_heading(text) for text in table.headings]
        chosen = _choose_columns(headings, reading, test == "relaxation")
        if test == "relaxation":
            return _relaxation(str(path), table, headings, chosen, reading, notes)
        rows, (x, y) = table.columns(chosen, notes)
        first, second = (headings[i] for i in chosen)
        time, time_unit = (None, None) if test == "volumetric" else _times(table, headings, rows, notes)
        squeezed = test in ("compression", "volumetric") or first.compressive or second.compressive
        if test == SHEAR:
            squeezed = False
            stretch, strain_words = _sheared(x, y, first, reading, notes)
        elif test != "planar" and (first.shear or second.shear) and not reading.strain:
            raise InputError("the headings speak of shear; give the file with --simple-shear, or else use --strain")
        else:
            stretch, strain_words = _stretch(x, y, first, reading, squeezed, notes)
        # A shear leaves its area as it is, so its true stress is the nominal one.
        thinning = np.ones_like(x) if test == SHEAR else stretch
        stress, unit, stress_words = _stress(y, thinning, first, second, reading, test == "volumetric")
        if squeezed:
            stress = stress * _sign(stress) * _sign(stretch - 1)
            strain_words += ", in compression" * bool(_sign(stretch - 1) < 0)
        if test == "volumetric":
            strain_words = strain_words.replace("stretch", "volume ratio").replace("nominal", "volumetric")
        elif (count := _rows_before_break(stretch, stress)) < len(x):
            notes.append(
                f"the specimen broke at a stretch of {stretch[count - 1]:.4g}; {len(x) - count} later rows are left out"
            )
            x, stretch, stress = x[:count], stretch[:count], stress[:count]
            time = None if time is None else time[:count]
        reach = f"{'volume ratio' if test == 'volumetric' else 'stretch'} {stretch.min():.4g} to {stretch.max():.4g}"
        if test == SHEAR:
            reach = f"shear strain {(stretch - 1 / stretch).min():.4g} to {(stretch - 1 / stretch).max():.4g}"
        words = f"{_name(first)} is {strain_words}; {_name(second)} is {stress_words}; {len(x)} points, {reach}"
        mode = "uniaxial" if test == "compression" else test
        return checked(Measurement(mode, str(path), stretch, stress, unit, (words, *notes), time, time_unit))
    except InputError as error:
        raise InputError(*(replace(mistake, file=str(path)) for mistake in error.mistakes)) from None


def _times(
    table: Table, headings: list[Heading], rows: list[int], notes: list[str]
) -> tuple[Floats | None, str | None]:
    """The first column of times that runs on through all the rows, with its unit."""
    clocks = [n for n, heading in enumerate(headings) if heading.quantity == "time"]
    for n in clocks:
        if (time := table.beside(n, rows)) is not None and np.ptp(time) and (np.diff(time) >= 0).all():
            return time, headings[n].unit
    if clocks:
        notes.append(f"{_name(headings[clocks[0]])} is not a rising number in every row, so the times are not used")
    return None, None


def _relaxation(
    source: str, table: Table, headings: list[Heading], chosen: tuple[int, int], reading: Reading, notes: list[str]
) -> Measurement:
    """Only the times and a response are needed. The strain and the stress are read where the file has them."""
    rows, (time, y) = table.columns(chosen, notes)
    clock, second = (headings[i] for i in chosen)
    words = f"{len(time)} points; time from {_name(clock)}, response from {_name(second)}"
    test = checked(Measurement("relaxation", source, time, y * _sign(y), time_unit=clock.unit, is_stress=False))
    strains = (n for kind in _strain_order(reading) for n, each in enumerate(headings) if each.quantity == kind)
    column = next((n for n in strains if n not in chosen), None)
    if column is not None and (x := table.beside(column, rows)) is not None and x.any():
        first = headings[column]
        words = f"{words}, loading from {_name(headings[column])}"
        test = replace(test, travel=x - x[0] if abs(y[0]) < 0.1 * np.abs(y).max() else x)
        with suppress(InputError):
            squeezed = reading.squeezed or first.compressive or second.compressive or _sign(y) < 0
            stretch, strain_words = _stretch(x, y, first, reading, squeezed, notes)
            if (
                stretch.min() > 0.02
                and stretch.max() < 50
                and (stretch != 1).any()
                and not (first.shear or second.shear)
            ):
                words += f", {strain_words}"
                test = replace(test, travel=stretch - 1, stretch=stretch)
                stress, unit, _ = _stress(test.stress, stretch, first, second, reading, False)
                test = replace(test, stress=stress, unit=unit, is_stress=True)
    return replace(test, notes=(words, *notes))


def checked(test: Measurement) -> Measurement:
    x = test.x
    y = test.stress
    if x.shape != y.shape or x.ndim != 1 or len(x) < 3 or not np.isfinite([x, y]).all():
        raise InputError("a test needs three or more pairs of finite numbers")
    if not np.ptp(x) or not y.any():
        raise InputError("one of the two columns does not change; choose others with --columns")
    if test.time is not None and ((np.diff(test.time) < 0).any() or not np.ptp(test.time)):
        raise InputError("the time must increase from row to row")
    if test.mode == "relaxation":
        if (np.diff(x) < 0).any():
            raise InputError("the time must increase from row to row")
    elif not (x.min() > 0.02 and x.max() < 50):
        advice = "say what the column holds with --strain, and check any --length"
        raise InputError(f"the stretch would run from {x.min():.4g} to {x.max():.4g}; {advice}")
    elif np.log(x) @ y < 0.3 * np.abs(np.log(x)) @ np.abs(y):
        advice = "for a compression test use --compression; otherwise say what the column holds with --strain"
        raise InputError(f"the stress has the opposite sign to the strain; {advice}")
    return test


def in_one_unit(tests: list[Measurement], unit: str | None) -> tuple[list[Measurement], str | None]:
    """The tests in the given unit of stress, or else in the first that any of them states."""
    stated = [test.unit for test in tests if test.unit]
    if unit and not stated:
        stated = [unit]
    target = unit or next(iter(stated), None)
    converted = []
    for test in tests:
        if test.unit is None and len(set(stated)) > 1:
            raise InputError(
                Mistake("the other files differ in unit, so this heading must state one", file=test.source)
            )
        own = test.unit or next(iter(stated), None)
        notes = test.notes
        if own and not test.unit:
            notes += (f"the file states no unit of stress; assumed {own}",)
        if own == target:
            converted.append(replace(test, notes=notes))
        elif own in ALL_STRESS_UNITS and target in ALL_STRESS_UNITS:
            stress = test.stress * ALL_STRESS_UNITS[own] / ALL_STRESS_UNITS[target]
            converted.append(replace(test, stress=stress, notes=(*notes, f"converted from {own} to {target}")))
        else:
            known = ", ".join(STRESS_UNITS)
            raise InputError(
                Mistake(f"cannot convert {own} to {target}; the known units are {known}", file=test.source)
            )
    return converted, target


def on_one_clock(tests: list[Measurement]) -> tuple[list[Measurement], str | None]:
    """The tests in the relaxation test's unit of time, or else in the first that any of them states."""
    stated = [test.time_unit for test in sorted(tests, key=lambda test: test.mode != "relaxation") if test.time_unit]
    target = next(iter(stated), None)
    converted = []
    for test in tests:
        if test.time is None or test.time_unit in (None, target):
            converted.append(test)
        elif test.time_unit in TIME_UNITS and target in TIME_UNITS:
            converted.append(replace(test, time=test.time * TIME_UNITS[test.time_unit] / TIME_UNITS[target]))
        else:
            note = f"cannot convert {test.time_unit} to {target}, so the times are not used"
            converted.append(replace(test, time=None, notes=(*test.notes, note)))
    return converted, target


def in_unit_of(test: Measurement, unit: str | None) -> Measurement:
    """A relaxation test in the law's unit of stress. If that cannot be, its response has no scale."""
    if test.unit in ALL_STRESS_UNITS and unit in ALL_STRESS_UNITS:
        return replace(test, stress=test.stress * ALL_STRESS_UNITS[test.unit] / ALL_STRESS_UNITS[unit], unit=unit)
    return replace(test, is_stress=test.is_stress and test.unit == unit)


def _rows_before_break(stretch: Floats, stress: Floats) -> int:
    """A machine records on after the break: the stress then collapses, although the stretch does not go back."""
    last = int(stress.argmax())
    after = stretch[last + 1 :] - 1
    stays = len(after) and last >= 2 and after.min() > 0.97 * (stretch[last] - 1) > 0.6 * after.max()
    return last + 1 if stays and stress[-1] < 0.5 * stress[last] else len(stress)


def _name(heading: Heading) -> str:
    return f"'{heading.text[:60]}'" if heading.text else "a column with no heading"


def _sign(values: Floats) -> float:
    """The sign of the value that is largest in size."""
    return float(np.sign(values[np.abs(values).argmax()]))


def _choose_columns(headings: list[Heading], reading: Reading, relaxation: bool) -> tuple[int, int]:
    """The strain (or time) and the stress. Stretch and strain come before travel, and nominal values before true."""
    listing = ", ".join(f"{n + 1}: '{heading.text[:40]}'" for n, heading in enumerate(headings) if heading.text)
    listing = f"the columns are {listing}" if listing else "the columns have no headings"
    if reading.columns:
        names = {heading.text.casefold(): n for n, heading in enumerate(headings)}
        names |= {str(n + 1): n for n in range(len(headings))}
        chosen = [names.get(part.strip().casefold(), -1) for part in reading.columns.split(",")]
        if len(chosen) != 2 or -1 in chosen or chosen[0] == chosen[1]:
            raise InputError(f"--columns takes two numbers or headings, strain or time first, as in 2,3; {listing}")
        return chosen[0], chosen[1]

    def best(quantities: tuple[str, ...], true: bool) -> int | None:
        ranks = {
            n: (quantities.index(heading.quantity), bool(heading.true) != true)
            for n, heading in enumerate(headings)
            if heading.quantity in quantities
        }
        found = [n for n, rank in ranks.items() if rank == min(ranks.values())]
        if len(found) > 1:
            raise InputError(
                f"several columns hold the {headings[found[0]].quantity}; choose with --columns; {listing}"
            )
        return found[0] if found else None

    x = best(("time",) if relaxation else _strain_order(reading), reading.strain == "true")
    y = best(("force", "stress") if reading.stress == "force" else ("stress", "force"), reading.stress == "true")
    if x is not None and y is not None:
        return x, y
    if len(headings) == 2 and not relaxation:
        return (1, 0) if x == 1 or y == 0 else (0, 1)
    if len(headings) == 2 and x is not None:
        return x, 1 - x
    what = "time" if relaxation else "strain"
    raise InputError(f"cannot tell which columns hold the {what} and the stress; choose with --columns; {listing}")


def _strain_order(reading: Reading) -> tuple[str, ...]:
    strains = ("travel", "stretch", "strain") if reading.strain == "travel" else ("stretch", "strain", "travel")
    return (*strains, "extension", "separation")


def _sheared(x: Floats, y: Floats, heading: Heading, reading: Reading, notes: list[str]) -> tuple[Floats, str]:
    """The shear strain is the travel over the thickness of the rubber, which `length` holds."""
    if (reading.strain or ("true" if heading.true else heading.quantity)) in ("stretch", "true", "separation"):
        raise InputError("simple shear needs the shear strain or the travel; use --strain nominal, percent or travel")
    if reading.length is None and (reading.strain or heading.quantity) == "travel":
        raise InputError(f"{_name(heading)} is a travel, so give the thickness of the sheared rubber with --length")
    one_more, words = _stretch(x, y, heading, reading, False, notes)
    return shear_stretch(one_more - 1), words.replace("nominal", "shear").replace("a length", "a thickness")


def _stretch(
    x: Floats, y: Floats, heading: Heading, reading: Reading, squeezed: bool, notes: list[str]
) -> tuple[Floats, str]:
    if heading.quantity == "separation" and reading.strain in (None, "travel"):
        if x[0] > 0.02 * np.abs(x).max():
            length = reading.length or x[0]
            return 1 + (x - x[0]) / length, f"the grips' distance, from {x[0]:g}, on a gauge length of {length:g}"
        heading = heading._replace(quantity="travel")
    measured = heading.quantity == "extension" and reading.length is not None
    kind = reading.strain or ("travel" if measured else _strain_kind(x, y, heading))
    nearest = np.abs(y).argmin()
    if kind == "stretch":
        return x, "the stretch"
    if kind == "travel":
        if reading.length is None:
            raise InputError(f"{_name(heading)} is a travel, so give the specimen's gauge length with --length")
        if nearest == 0 and abs(y[0]) < 0.002 * np.abs(y).max() and abs(x[0]) > 0.05 * np.ptp(x):
            notes.append(f"the travel counts from {x[0]:g}, where the force is zero")
            x = x - x[0]
        strain = x / reading.length
        words = f"the travel over a length of {reading.length:g} {heading.unit or ''}".strip()
    else:
        per_cent = kind == "percent" or (kind == "true" and heading.unit == "%")
        words = f"the {'true' if kind == 'true' else 'nominal'} strain {'in per cent' if per_cent else 'as a ratio'}"
        strain = x / 100 if per_cent else x
        words = words + " (assumed)" * (not reading.strain and heading.true is None)
    strain = -strain * _sign(strain) if squeezed else strain
    return np.exp(strain.clip(-50, 50)) if kind == "true" else 1 + strain, words


def _strain_kind(x: Floats, y: Floats, heading: Heading) -> str:
    """What the heading says, unless the numbers speak against it."""
    ask = f"say what it holds with --strain ({', '.join(STRAINS)})"
    if heading.quantity not in ("stretch", "strain", "travel"):
        raise InputError(f"cannot tell the meaning of {_name(heading)}; {ask}, and check --stress and --columns")
    if heading.quantity != "strain":
        return heading.quantity
    if heading.unit not in (None, "%", *RATIOS):
        raise InputError(f"the unit of {_name(heading)} is neither a ratio nor per cent; {ask}")
    rest = 100 if heading.unit == "%" else 1
    at_rest = x[np.abs(y).argmin()]
    if abs(at_rest - rest) < 0.15 * rest and np.abs(x).min() > 0.2 * rest and np.abs(y).min() < 0.1 * np.abs(y).max():
        raise InputError(f"{_name(heading)} is {at_rest:g} where the stress vanishes, as a stretch would be; {ask}")
    if heading.unit is None and np.abs(x).max() > _LARGEST_STRAIN:
        raise InputError(f"{_name(heading)} reaches {np.abs(x).max():g}, which may be in per cent; {ask}")
    return "true" if heading.true else "percent" if heading.unit == "%" else "nominal"


def _stress(
    y: Floats, stretch: Floats, first: Heading, heading: Heading, reading: Reading, volumetric: bool
) -> tuple[Floats, str | None, str]:
    """The nominal stress, its unit, and how it was read."""
    kind = reading.stress
    ask = f"say what it holds with --stress ({', '.join(STRESSES)})"
    if kind is None:
        if heading.quantity not in ("stress", "force"):
            raise InputError(f"cannot tell the meaning of {_name(heading)}; {ask}")
        if (
            heading.quantity == "stress"
            and heading.true is None
            and not volumetric
            and (first.true or reading.strain == "true")
        ):
            raise InputError(f"the strain is true, but {_name(heading)} may be true or nominal; {ask}")
        kind = "force" if heading.quantity == "force" else "true" if heading.true else "nominal"
    if kind == "force":
        if reading.area is None:
            raise InputError(f"{_name(heading)} is a force, so give the specimen's cross-section with --area")
        if heading.unit is None:
            return y / reading.area, None, f"the force, with no unit, on an area of {reading.area:g}"
        length = first.unit if first.unit and (first.unit in LENGTH_UNITS or first.quantity in _LENGTHS) else "mm"
        for column, own, known in ((heading, heading.unit, FORCE_UNITS), (first, length, LENGTH_UNITS)):
            if own not in known:
                advice = f"write one of {', '.join(known)} in the heading"
                raise InputError(f"the unit '{own}' of {_name(column)} is not known; {advice}")
        unit = "psi" if heading.unit in ("lbf", "kip", "ozf") and length == "in" else "MPa"
        factor = FORCE_UNITS[heading.unit] / LENGTH_UNITS[length] ** 2 / STRESS_UNITS[unit]
        return y / reading.area * factor, unit, f"the force on an area of {reading.area:g} {length}^2"
    unit_given = "MPa" if heading.unit == "N/mm2" else heading.unit
    if volumetric:
        return y, unit_given, "the pressure"
    assumed = " (assumed)" * (not reading.stress and heading.true is None)
    return y / np.maximum(stretch, 1e-9) if kind == "true" else y, unit_given, f"the {kind} stress{assumed}"
