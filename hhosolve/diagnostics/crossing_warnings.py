"""The warnings that a result needs contact."""

from __future__ import annotations

from collections.abc import Sequence

from hhosolve.diagnostics.crossing import Crossing, Kind
from hhosolve.mesh.record import format_point

_WHAT = {
    Kind.ITSELF: "the surface has passed through itself or another body",
    Kind.PLATE: "a free side has rolled over a bonded edge and through the plane of the plate",
    Kind.PLANE: "the body has passed through the plane of symmetry or of the sliding support",
}
_REMEDIES = {
    Kind.ITSELF: "add `contact` with `with: self`, or with the other boundary",
    Kind.PLATE: "unless the plate ends at that edge, make it a rigid body, with `bonded` and a `contact` for the side",
    Kind.PLANE: "add a rigid `plane` there, and a `contact` with it",
}


def warning(crossing: Crossing, t: float) -> str:
    name = f" '{crossing.boundary}'" if crossing.boundary else ""
    return (
        f"at t = {t:.6g} {_WHAT[crossing.kind]}{name}, by {crossing.depth:.3g} near {format_point(crossing.place)} in "
        f"the undeformed body. From about this load on the result is too soft, and needs contact: "
        f"{_REMEDIES[crossing.kind]}."
    )


def told(warnings: Sequence[str]) -> list[Kind]:
    """The kinds of which an earlier run has warned."""
    return [kind for kind, text in _WHAT.items() if any(text in earlier for earlier in warnings)]
