"""`hhosolve.fit`: from the tests to a material, with all that its user should know."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from hhosolve.errors import InputError
from hhosolve.fitting import hardness
from hhosolve.fitting.block import Relaxation
from hhosolve.fitting.families import FAMILIES, Family, families, rounded
from hhosolve.fitting.files import check_folder, write_fit
from hhosolve.fitting.holds import Hold, find_hold
from hhosolve.fitting.joint import JointFit, shows_rate
from hhosolve.fitting.measurements import SHEAR, Measurement, in_one_unit, in_unit_of, on_one_clock
from hhosolve.fitting.ranking import Candidate, Data, assumed_bulk, best_fit, ranked, softened, volumetric_constants
from hhosolve.fitting.relaxation import Loading, fit_prony, written
from hhosolve.fitting.result import Fit
from hhosolve.fitting.sources import choice, positive, read_tests
from hhosolve.fitting.specimens import first_loading, principal_mode
from hhosolve.fitting.units import STRESS_UNITS
from hhosolve.materials.principal import MODES
from hhosolve.materials.prony import Prony

_POOR = 0.15
"""An error, over the size of the stress, that earns a warning."""


def fit(
    uniaxial: Any = None,
    equibiaxial: Any = None,
    planar: Any = None,
    volumetric: Any = None,
    *,
    compression: Any = None,
    simple_shear: Any = None,
    relaxation: Any = None,
    shore_a: float | None = None,
    law: str | None = None,
    terms: int | None = None,
    relative: bool = False,
    bulk: float | str | None = None,
    prony_terms: int | None = None,
    moduli: str = "long_term",
    unit: str | None = None,
    output: str | os.PathLike[str] | None = None,
    **reading: Any,
) -> Fit:
    """Fit a law to tests. Each is a file, a pair of arrays (stretch, nominal stress), or a list of those.

    A third array gives the times. A relaxation test is (time, response), or (time, nominal stress, stretch).
    The keywords are the options of `hhosolve fit`. Those that say how to read a file (`strain`, `stress`, `length`,
    `area`, `columns`, `sheet`, `decimal`) take one value, or a dict by test or file. Files are written only if `output`
    names a folder. Bad input raises `InputError`.
    """
    if unknown := reading.keys() - {"strain", "stress", "length", "area", "columns", "sheet", "decimal"}:
        raise TypeError(f"fit() got an unexpected keyword argument '{min(unknown)}'")
    law = law and choice("law", law, FAMILIES)
    unit = unit and choice("unit", unit, STRESS_UNITS)
    moduli = choice("moduli", moduli, ("long_term", "instantaneous"))
    for option, count, most in (("terms", terms, 6), ("prony-terms", prony_terms, 20)):
        if count is not None and count not in range(1, most + 1):
            raise InputError(f"--{option} must be a whole number from 1 to {most}, but is {count}")
    if output is not None:
        check_folder(Path(output))
    sources = {"uniaxial": uniaxial, "compression": compression, "equibiaxial": equibiaxial, "planar": planar}
    tests = read_tests(sources | {SHEAR: simple_shear, "volumetric": volumetric, "relaxation": relaxation}, reading)
    tests, clock = on_one_clock(tests)
    relaxing = [test for test in tests if test.mode == "relaxation"]
    tests, unit = in_one_unit([test for test in tests if test not in relaxing], unit)
    relaxing = [in_unit_of(test, unit) for test in relaxing]
    data = Data(
        [test for test in tests if test.mode != "volumetric"],
        [test for test in tests if test.mode == "volumetric"],
        None if bulk is None else positive("bulk", bulk),
        relative,
    )
    _check_request(data, relaxing, shore_a, law)

    result = Fit(tests + relaxing, unit, data.compressible)
    result.notes += [f"{test.source}: {note}" for test in result.tests for note in test.notes]
    prony = None
    loading = None
    if relaxing:
        prony_terms = prony_terms or (None if data.tests or shore_a is not None else terms)
        prony, loading = fit_prony(find_hold(relaxing[0], 2 * (prony_terms or 1) + 1), prony_terms)
    if data.tests:
        possible = _possible(families(law, terms), data)
        timed = [t for t in data.tests if t.time is not None]
        together = []
        if (timed and loading) or shows_rate(timed):
            together = JointFit(data, loading, moduli).candidates(possible, prony, prony_terms)
        _add_law(result, data, together or _elastic_candidates(possible, data))
    elif shore_a is not None:
        _add_estimate(result, data, shore_a)
    if result.law and not data.compressible:
        result.notes.append(
            f"no volumetric test: bulk = {result.constants['bulk']:g} is assumed, which is as good as incompressible. "
            "A confined or thin bonded part feels the true value; give it with --bulk or --volumetric"
        )
    if prony and "prony" not in result.constants:
        result.constants |= ({"moduli": moduli} if result.law else {}) | {"prony": _terms(prony, relaxing[0])}
    if "prony" in result.constants:
        _explain_prony(result, data, loading, clock)
    if output is not None:
        result.directory = Path(output)
        if previous := write_fit(result, result.directory):
            result.notes.append(f"the earlier fit has moved to {previous}")
    return result


def _check_request(data: Data, relaxing: list[Measurement], shore_a: float | None, law: str | None) -> None:
    if data.tests and shore_a is not None:
        raise InputError("--shore-a is an estimate for when there is no test; leave it out")
    if shore_a is not None and law not in (None, "neo_hookean"):
        raise InputError(f"a hardness gives one modulus, which fixes neo_hookean but not {law}; leave out --law")
    if not data.tests and shore_a is None and (data.compressible or law or not relaxing):
        raise InputError(
            "give a test with --uniaxial, --compression, --equibiaxial, --planar or --simple-shear, or else --shore-a"
        )
    if data.volumetric and data.bulk:
        raise InputError("--bulk and --volumetric both set the bulk modulus; keep one")
    if len(relaxing) > 1:
        raise InputError("--relaxation takes one test")


def _possible(wanted: list[Family], data: Data) -> list[Family]:
    points = sum(len(np.setdiff1d(test.x[first_loading(test)], [1])) for test in data.tests)
    # To be ranked, a law needs points to spare: any law passes through as many as it has constants.
    possible = [family for family in wanted if family.size + 2 * (len(wanted) > 1 and family.size > 1) <= points]
    if not possible:
        raise InputError(f"{wanted[0]} has {wanted[0].size} constants, but the data have only {points} strained points")
    return possible


def _elastic_candidates(possible: list[Family], data: Data) -> list[Candidate]:
    return [softened(found, data) for family in possible if (found := best_fit(family, data))]


def _add_law(result: Fit, data: Data, candidates: list[Candidate]) -> None:
    if not (candidates := ranked(candidates, data)):
        raise InputError("no constants with a positive shear modulus fit these data; check their signs and columns")
    best = candidates[0]
    result.law = best.family.law
    result.constants = dict(best.constants)
    if "prony" in best.constants:
        parts = "`mullins` and `prony`" if "mullins" in best.constants else "`prony`"
        result.notes.append(f"the law is fitted together with {parts}, along the times of the tests")
    elif "mullins" in best.constants:
        cyclic = next(test for test in data.tests if not first_loading(test).all())
        result.notes.append(
            f"{cyclic.source} softens in its cycles: the law is fitted to the first loading, and `mullins` to the rest"
            + "; beta needs cycles of several amplitudes" * (not best.constants["mullins"]["beta"])
            + "; a column of times would tell softening from a viscous loop" * (cyclic.time is None)
        )
    result.quality = {"rms": best.rms, "relative_rms": best.relative_rms, "stable": best.stable}
    result.quality["stability"] = best.limits
    result.quality["ranking"] = [_row(each) for each in candidates]
    if best.constrained:
        result.notes.append(
            "the closest constants are unstable within the data's range, so these are the closest stable ones"
        )
    result.warnings += _warnings(best, data)


def _row(candidate: Candidate) -> dict[str, Any]:
    keys = ("constants", "rms", "relative_rms", "stable", "stable_everywhere")
    named = {"law": candidate.family.law, "name": str(candidate.family)}
    return named | {key: getattr(candidate, key) for key in keys}


def _warnings(best: Candidate, data: Data) -> list[str]:
    warnings = []
    if not best.stable:
        warnings.append(
            f"{best.family} is unstable by Drucker's test within the data's range, and no stable constants of it fit "
            "these data; try another law, or leave out --law"
        )
    if data.one_mode:
        mode = data.tests[0].mode
        others = " and ".join(other for other in MODES if other != principal_mode(mode))
        partly = " partly" * data.both_signs
        warnings.append(
            f"{mode} data alone leave the {others} response{partly} open, and the plot shows only what the law "
            "predicts there; add a test in another mode"
        )
    size = data.errors([0 * test.x for test in data.tests], [slice(None)] * len(data.tests))[0]
    if (misfit := max(best.misfit, 0 if data.relative else best.rms / size)) > _POOR:
        warnings.append(f"the fit is poor: its error is {misfit:.0%} of the stress; look at the plot")
    return warnings


def _add_estimate(result: Fit, data: Data, shore_a: float) -> None:
    result.unit = result.unit or "MPa"
    if result.unit not in STRESS_UNITS:
        raise InputError(f"cannot convert the estimate from MPa to {result.unit}")
    C10 = rounded(hardness.youngs_modulus(shore_a) / 6 * 1e6 / STRESS_UNITS[result.unit], 3)
    volumetric = volumetric_constants("neo_hookean", data) or {"bulk": assumed_bulk(2 * C10, [])}
    result.law = "neo_hookean"
    result.constants = {"C10": C10} | volumetric
    result.quality = {"stable": True}
    result.warnings.append(hardness.caveat(shore_a))


def _terms(prony: Prony, test: Measurement) -> list[dict[str, float]]:
    if not (terms := written(prony)):
        raise InputError(f"{test.source}: found no relaxation; the response must fall once the loading has ended")
    return terms


def _explain_prony(result: Fit, data: Data, loading: Loading | None, clock: str | None) -> None:
    untimed = [test for test in data.tests if test.time is None]
    durations = [np.ptp(test.time) for test in data.tests if test.time is not None]
    if loading:
        durations.append(loading.hold.time[-1])
        result.relaxation = result.model.relaxation(loading)
        result.quality["relaxation_rms"] = result.relaxation.rms
        result.notes += [f"{loading.hold.test.source}: {note}" for note in _hold_notes(loading.hold)]
        result.warnings += _relaxation_warnings(result.relaxation, loading.hold.test.source)
    else:
        result.notes.append("`prony` holds only near the speeds of these tests; --relaxation covers more times")
    result.notes.append(f"tau is in {clock or 'the unit of time of the data'}")
    if not result.law:
        result.notes.append("a relaxation test alone gives no law: add these terms to a material's block")
    elif untimed or not data.tests:
        moduli = result.constants["moduli"]
        pace = "slow" if moduli == "long_term" else "fast"
        result.notes.append(
            f"the law's constants are taken as {moduli}, as if the tests with no times were {pace}; --moduli "
            "changes that"
        )
    if "mullins" in result.constants and (loops := [test for test in untimed if not first_loading(test).all()]):
        result.warnings.append(
            f"{loops[0].source} has no times, so all of its loop counts as `mullins`. If part of it is viscous, "
            "`prony` counts that part again, and the block loses too much in a cycle; add a column of times"
        )
    if result.constants["prony"][-1]["tau"] > max(durations) / 2:
        result.warnings.append("the response was still relaxing when the test ended, so its long-term value is a guess")


def _hold_notes(hold: Hold) -> list[str]:
    loading = f"a ramp of about {hold.ramp:.3g}" if hold.ramp else "a sudden step"
    if hold.stretch is not None:
        loading += f", uniaxial, to a stretch of {hold.stretch[-1]:.4g}"
    elif hold.ramp:
        loading += ", at a small strain; a column of strain, or of travel with --length, gives the real one"
    return [
        f"the loading is taken as {loading}",
        f"the hold counts from {hold.time[hold.first]:.3g} after the loading, and resolves no tau below "
        f"{hold.resolved[0]:.3g}; a faster test may find the rubber stiffer",
        *[f"{hold.left_out} rows after the hold are left out"] * (hold.left_out > 0),
    ]


def _relaxation_warnings(found: Relaxation, source: str) -> list[str]:
    warnings = []
    if found.shape_rms > 0.02:
        warnings.append(f"the Prony series misses the test by {found.rms:.1%}; look at the plot")
    if (seen := found.fitted.max()) < 0.5:
        warnings.append(
            f"{1 - seen:.0%} of the instantaneous response has relaxed before the hold counts, so that share is "
            "extrapolated; a faster ramp would measure it"
        )
    if found.level and abs(found.level - 1) > 0.1:
        warnings.append(
            f"the block gives {found.level:.0%} of the stress in {source}; check --moduli, and that test's own --area "
            "and --length (as in --area relaxation=8)"
        )
    return warnings
