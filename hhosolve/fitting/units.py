"""The units that testing machines write, and their sizes in SI units."""

from __future__ import annotations

_POUND = 4.448221615
FORCE_UNITS = {"N": 1.0, "MN": 1e6, "kN": 1e3, "daN": 10.0, "cN": 1e-2, "mN": 1e-3, "uN": 1e-6, "dyn": 1e-5}
FORCE_UNITS |= {"gf": 9.80665e-3, "kgf": 9.80665, "tf": 9806.65, "ozf": _POUND / 16, "lbf": _POUND, "kip": 1e3 * _POUND}
LENGTH_UNITS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5, "ft": 0.3048}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "days": 86400.0}
STRESS_UNITS = {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5, "psi": 6894.757293, "ksi": 6894757.293}
STRESS_UNITS |= {"N/mm2": 1e6, "N/cm2": 1e4, "N/m2": 1.0, "kgf/cm2": 98066.5, "kgf/mm2": 9806650.0}
STRESS_UNITS |= {"kg/cm2": 98066.5, "kN/m2": 1e3, "kN/mm2": 1e9, "MN/m2": 1e6, "lbf/in2": 6894.757293}
"""Those that a fit may be asked for. A file may have any of `ALL_STRESS_UNITS`."""
ALL_STRESS_UNITS = {
    f"{force}/{length}2": FORCE_UNITS[force] / LENGTH_UNITS[length] ** 2
    for force in FORCE_UNITS
    for length in LENGTH_UNITS
}
ALL_STRESS_UNITS |= {"mPa": 1e-3, "hPa": 1e2, "mbar": 1e2} | STRESS_UNITS
RATIOS = ("mm/mm", "in/in", "m/m", "cm/cm")

_SPELLINGS = {
    "N": "newton newtons",
    "gf": "g gram grams",
    "kgf": "kg kgs kp",
    "ozf": "oz",
    "lbf": "lb lbs pound pounds",
    "kip": "kips klbf",
    "um": "micron microns",
    "in": "inch inches",
    "mil": "mils",
    "s": "sec secs sek second seconds",
    "ms": "msec",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "days": "day",
    "%": "percent pct",
}
_EXACT = {*ALL_STRESS_UNITS, *FORCE_UNITS, *LENGTH_UNITS, *TIME_UNITS, *RATIOS, "%"}
_ANY_CASE = {unit.lower(): unit for unit in _EXACT if not unit.lower().startswith("mn")} | {"mpa": "MPa"}
"""Only their case tells mN from MN."""
_ANY_CASE |= {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def known_unit(text: str) -> str | None:
    """The unit's name in the tables above."""
    if text in _EXACT:
        return text
    if unit := _ANY_CASE.get(text.lower()):
        return unit
    force, _, area = text.partition("/")
    composed = f"{known_unit(force)}/{known_unit(area[:-1])}2" if area.endswith("2") else None
    return composed if composed in _EXACT else None
