"""The derivatives of the mortar's constraints against central differences, in states that no solver has touched."""

from dataclasses import replace

import numpy as np
import pytest
from contact.mortars import mortar_at_rest
from contact.parts import SOFT, box, stacked_boxes, touch
from toolkit import grid

from hhosolve.mesh import Mesh


def boxes(dim, **keys):
    clamps = {"boundary": ["y0", "top"], "displacement": [0] * dim}
    return stacked_boxes(dim, clamps, material=SOFT, contact=[touch("upper", "lower", 0.3)], **keys)


def ball_on_a_block(dim, **keys):
    """The ball's faces turn away and recede, so that pairs fade out."""
    ball = {"sphere" if dim == 3 else "disk": {"center": [0.1, 1.01, -0.05][:dim], "radius": 1}}
    shapes = [
        box([-1.3, -0.5, -1.2][:dim], [1.3, 0, 1.2][:dim]),
        ball,
        {"intersect": box([-2] * dim, [2, 1.2, 2][:dim])},
    ]
    return {
        "geometry": {"shapes": shapes, "size": 0.8 if dim == 3 else 0.5, "curvature": 0},
        "boundaries": {"ends": "y == -0.5 or y == 1.2", "block": "y == 0", "ball": "y > 0 and y < 1.2"},
        "material": SOFT,
        "boundary_conditions": [{"boundary": "ends", "displacement": [0] * dim}],
        "contact": [touch("all", "self", 0.3)],
    } | keys


DECKS = {
    "flat in 2D": (boxes(2), (2e-7, 2e-5)),
    "flat in 3D": (boxes(3), (1e-6, 2e-5)),
    "flat and open": (boxes(3, gap=0.1), (1e-6, 2e-5)),
    "flat, k = 2": (boxes(3, method={"k": 2}), (2e-5, 1e-4)),
    "curved in 2D": (ball_on_a_block(2), (3e-6, 5e-6)),
    "curved in 3D": (ball_on_a_block(3), (1e-5, 1e-4)),
}
"""With the tolerances of the first and second derivatives. What is left is the error of the quadrature."""


@pytest.mark.parametrize("name", DECKS)
def test_the_slopes_and_the_curvature_are_derivatives(name):
    """Both sides are bent and turned, and every unknown is shaken, so that no edges of the two sides coincide."""
    (deck, tolerances), random, h = DECKS[name], np.random.default_rng(0), 1e-6
    equilibrium, pairing, rest = mortar_at_rest(deck)
    surface_dofs, dim = equilibrium.surface_dofs, equilibrium.surface_dofs.dim
    waves = random.normal(size=(dim, dim))
    u = equilibrium.space.interpolate(lambda X: 0.05 * np.sin(X @ waves)) + 1e-3 * random.normal(size=rest.u.shape)
    state, change = replace(rest, u=u), random.normal(size=surface_dofs.size)
    gaps = pairing.gaps(state)
    ahead, back = (pairing.gaps(replace(state, u=u + step * surface_dofs.field(change))) for step in (h, -h))
    chosen = np.flatnonzero(gaps.area > 0)
    slopes, pressure = gaps.slopes(chosen, friction=True), random.uniform(size=len(chosen))
    traction = random.normal(size=(len(chosen), dim))

    def force(at):
        slopes = at.slopes(chosen, friction=True)
        return pressure @ slopes.gap + traction.ravel() @ slopes.motion

    def error(slope, difference):
        return np.linalg.norm(2 * h * slope @ change - difference.ravel()) / np.linalg.norm(difference)

    assert error(slopes.motion, (ahead.motion - back.motion)[chosen]) < 1e-9
    assert error(slopes.gap + slopes.drift, (ahead.gap - back.gap)[chosen]) < tolerances[0]
    assert error(slopes.normal, (ahead.normal - back.normal)[chosen]) < tolerances[0]
    assert error(gaps.curvature(chosen, pressure, traction), force(ahead) - force(back)) < tolerances[1]


def test_a_slide_over_a_matching_mesh_changes_no_gap():
    """Every edge of the surface lies on one of the other side, and a sum must not take it for the end."""
    lower = grid(3, 2, jitter=0)
    points = np.vstack([lower.points, lower.points + np.array([0, 1.1, 0])])
    mesh = Mesh(points, np.vstack([lower.cells, lower.cells + len(lower.points)]))
    names = {"y0": "y == 0", "top": "y == 2.1", "upper": "y == 1.1", "lower": "y == 1"}
    equilibrium, pairing, rest = mortar_at_rest(boxes(3) | {"boundaries": names}, mesh)
    slide = equilibrium.space.interpolate(lambda X: (X[..., 1:2] > 1.05) * np.array([0.6, 0, 0.8]))
    slopes = pairing.gaps(rest).slopes(np.arange(len(pairing.length)), friction=False)
    assert np.abs((slopes.gap + slopes.drift) @ equilibrium.surface_dofs.gather(slide).ravel()).max() < 1e-12
