"""Short ways to write the decks of the problems."""

from typing import Any

RUBBER = {"law": "mooney_rivlin", "C10": 0.4, "C01": 0.1, "bulk": 2000}
INCOMPRESSIBLE = RUBBER | {"bulk": 1e7}
AXISYMMETRIC = "axisymmetric"
PLANES = {"x0": "x == 0", "y0": "y == 0"}
SPACE = PLANES | {"z0": "z == 0"}


def deck(shapes: list[Any], boundaries: dict[str, str], *conditions: dict[str, Any], **keys: Any) -> dict[str, Any]:
    return {
        "geometry": {"shapes": shapes, "curvature": 0},
        "boundaries": boundaries,
        "material": RUBBER,
        "boundary_conditions": list(conditions),
        "load_steps": {"count": 1},
    } | keys


def block(*corners: list[float]) -> dict[str, Any]:
    low, high = corners if len(corners) == 2 else ([0] * len(corners[0]), corners[0])
    return {"box" if len(high) == 3 else "rectangle": {"min": low, "max": high}}


def ball(radius: float, *center: float) -> dict[str, Any]:
    return {"sphere" if len(center) == 3 else "disk": {"center": list(center), "radius": radius}}


def cylinder(radius: float, height: float) -> dict[str, Any]:
    return {"cylinder": {"base": [0, 0, 0], "axis": [0, 0, height], "radius": radius}}


def moved(boundary: str, displacement: Any) -> dict[str, Any]:
    return {"boundary": boundary, "displacement": displacement}


def mirrors(*boundaries: str) -> dict[str, Any]:
    return {"boundary": list(boundaries), "symmetry": True}
