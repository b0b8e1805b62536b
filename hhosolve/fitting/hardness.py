"""A first estimate of a rubber's modulus from its Shore A hardness."""

from __future__ import annotations

from hhosolve.errors import InputError


def youngs_modulus(hardness: float) -> float:
    """In MPa, by the relation of Gent (1958) between indentation hardness and Young's modulus."""
    if not 10 <= hardness <= 95:
        raise InputError(f"--shore-a must be from 10 to 95, but is {hardness:g}; beyond, hardness says little")
    return 0.0981 * (56 + 7.62336 * hardness) / (0.137505 * (254 - 2.54 * hardness))


def caveat(hardness: float) -> str:
    E = youngs_modulus(hardness)
    other = 10 ** (0.0235 * hardness - 0.6403)
    low, high = (youngs_modulus(min(max(hardness + change, 10), 95)) for change in (-5, 5))
    return (
        f"Shore A {hardness:g} gives E = {E:.3g} MPa by Gent's relation (1958), which is only a rough estimate, for "
        f"small strains. Five points of hardness either way give {low:.3g} to {high:.3g} MPa, and another relation in "
        f"use, log10 E = 0.0235 S - 0.6403, gives {other:.3g} MPa. Test the rubber before you rely on a force"
    )
