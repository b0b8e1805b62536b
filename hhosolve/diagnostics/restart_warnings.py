"""Where a saved state does not fit the deck that goes on from it."""

from __future__ import annotations

from collections.abc import Sequence


def lost_history(names: Sequence[str], t: float) -> str:
    return f"the saved run holds no history that fits {', '.join(names)}, so that starts anew at t = {t:.6g}"


def out_of_balance(t: float) -> str:
    return (
        f"the state saved at t = {t:.6g} is not in equilibrium under this deck: a load or a material has "
        "changed. A load without t reaches its value at load_steps.end, so raise both to extend it."
    )
