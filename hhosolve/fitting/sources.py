"""The tests and the options that a caller gives, to measurements."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hhosolve.deck.scope import Scope
from hhosolve.deck.values import choice_reader, read_number
from hhosolve.errors import InputError, Mistake, Mistakes, suggest
from hhosolve.fitting.measurements import (
    SHEAR,
    STRAINS,
    STRESSES,
    Measurement,
    Reading,
    checked,
    read_measurement,
    shear_stretch,
)

ALL = "*"
"""In an option that is given by test or by file, the key of the value for all others."""

_CHOICES = {"strain": STRAINS, "stress": STRESSES, "decimal": ("point", "comma")}


def read_tests(sources: Mapping[str, Any], options: Mapping[str, Any]) -> list[Measurement]:
    """Each source is a path, two or three arrays, or a list of those. Each option is a value, or a dict of values."""
    given = [(test, each) for test, source in sources.items() for each in _listed(source)]
    known = [ALL, *dict.fromkeys(name for test, source in given for name in _names(test, source))]
    by_name = {key: value if isinstance(value, Mapping) else {ALL: value} for key, value in options.items()}
    squeezed = {test for test, _ in given} & {"uniaxial", "compression"} == {"compression"}
    mistakes = Mistakes()
    tests = []
    for key, values in by_name.items():
        for name in values.keys() - known:
            mistakes.add(
                f"--{key} is given for '{name}', which is neither a test nor a file; {suggest(name, known[1:])}"
            )
    mistakes.raise_any()
    for test, source in given:
        with mistakes.at():
            if _is_path(source):
                names = [*_names(test, source), ALL]
                own = {key: next((each[n] for n in names if n in each), None) for key, each in by_name.items()}
                reading = Reading(**{key: _option(key, value) for key, value in own.items() if value is not None})
                tests.append(read_measurement(test, Path(source), replace(reading, squeezed=squeezed)))
            else:
                tests.append(_from_arrays(test, source))
    mistakes.raise_any()
    return tests


def choice(option: str, value: Any, names: Iterable[str]) -> str:
    try:
        return choice_reader("value", names)(value, Scope())
    except InputError as error:
        raise InputError(f"--{option}: {error}") from None


def positive(option: str, value: Any) -> float:
    """A number, or an expression such as 4*2.1."""
    try:
        if (number := read_number(value if isinstance(value, str) else float(value), Scope())) > 0:
            return number
        raise InputError(f"must be above 0, but is {number:g}")
    except (InputError, TypeError) as error:
        raise InputError(f"--{option}: {error}") from None


def _option(key: str, value: Any) -> Any:
    if key in ("length", "area"):
        return positive(key, value)
    if key not in _CHOICES:
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    value = choice(key, {"engineering": "nominal", ",": "comma", ".": "point"}.get(value, value), _CHOICES[key])
    return {"point": ".", "comma": ","}.get(value, value)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _listed(source: Any) -> list[Any]:
    if source is None or _is_path(source):
        return [source] if source is not None else []
    one_pair = len(source) and not _is_path(source[0]) and np.ndim(source[0][0]) == 0
    return [source] if one_pair else list(source)


def _names(test: str, source: Any) -> list[str]:
    """What an option may call a source, the most particular first."""
    return [os.fspath(source), Path(source).name, test] if _is_path(source) else [test]


def _from_arrays(test: str, source: Any) -> Measurement:
    """A third array holds the times, or in a relaxation test the stretches."""
    try:
        x, y, *more = np.array(source, dtype=float)
        (third,) = more or [None]
    except (TypeError, ValueError):
        raise InputError(f"{test}: expected a file, or two arrays of one length: stretch and nominal stress") from None
    try:
        if third is not None and not (np.isfinite(third).all() and (test != "relaxation" or third.min() > 0)):
            raise InputError("the third array must hold finite times, or for a relaxation test stretches above 0")
        if test == "relaxation":
            travel = None if third is None else third - 1
            return checked(Measurement(test, test, x, np.abs(y), travel=travel, stretch=third, is_stress=bool(more)))
        if test in ("compression", "volumetric"):
            y = np.abs(y) * np.sign(x - 1)
        x = shear_stretch(x) if test == SHEAR else x
        return checked(Measurement("uniaxial" if test == "compression" else test, test, x, y, time=third))
    except InputError as error:
        raise InputError(Mistake(str(error), (test,))) from None
