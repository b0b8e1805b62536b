"""What the search of a self contact takes for an overlap, and what it does not."""

from dataclasses import replace

import numpy as np
import pytest
from contact.mortars import mortar_at_rest
from contact.parts import SOFT, box, touch


def prisms(dim, size, *sections, **keys):
    """Separate bodies with these sections, held where x = 0."""
    shapes = [{"polygon": {"points": [[*point, 0][:dim] for point in points]}} for points in sections]
    shapes = shapes if dim == 2 else [{"extrude": shape | {"along": [0, 0, 1]}} for shape in shapes]
    return {
        "geometry": {"shapes": shapes, "size": size, "glue": False},
        "boundaries": {"root": "x == 0"},
        "material": SOFT,
        "boundary_conditions": [{"boundary": "root", "displacement": [0] * dim}],
        "contact": [touch("all", "self")],
        "load_steps": {"count": 1},
    } | keys


def gaps_at_rest(deck):
    _, pairing, rest = mortar_at_rest(deck)
    gaps = pairing.gaps(rest)
    return gaps.gap[gaps.cover > 0] / gaps.cover[gaps.cover > 0]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("angle", [10, 45, 70, 80, 85])
def test_the_far_side_of_an_acute_edge_is_not_in_contact(dim, angle):
    wedge = [[0, 0], [4, 0], [4 - np.cos(np.radians(angle)), np.sin(np.radians(angle))], [0, 1]]
    assert not len(gaps_at_rest(prisms(dim, 1.5, np.array(wedge).tolist())))


@pytest.mark.parametrize("dim", [2, 3])
def test_two_lips_face_each_other_with_their_near_sides_alone(dim):
    lips = [[0, 0.01], [2, 0.01], [0, 0.6]], [[0, 0], [2.1, 0], [0, -0.7]]
    gaps = gaps_at_rest(prisms(dim, 0.7, *lips))
    assert len(gaps)
    assert gaps == pytest.approx(0.01, abs=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_an_interference_is_still_found(dim):
    blocks = [[0, -0.1], [2, -0.1], [2, 1], [0, 1]], [[0, 0], [2.5, 0], [2.5, -1], [0, -1]]
    gaps = gaps_at_rest(prisms(dim, 0.7, *blocks))
    assert len(gaps)
    assert gaps == pytest.approx(-0.1, abs=1e-12)


def test_a_wall_that_leans_over_a_floor_stays_clear_of_it():
    """The wall curls back as it rises, so its tangent planes cut the floor far from their faces."""
    equilibrium, pairing, rest = mortar_at_rest(prisms(2, 1, [[0, 0], [5, 0], [5, 1], [1, 1], [1.3, 2], [0, 2]]))
    bulge = equilibrium.space.interpolate(lambda X: np.maximum(X[..., 1:] - 1, 0) * (2 - X[..., 1:]) * [1, 0])
    for curl in np.linspace(-0.3, 0.3, 7):
        assert pairing.gaps(replace(rest, u=curl * bulge)).deepest < 1e-3


@pytest.mark.parametrize("dim", [2, 3])
def test_a_tiny_edge_neither_touches_nor_holds_back_an_update(dim):
    """The unknowns are shaken by more than the edge's length, which turns its faces every way."""
    section = [[0, 0], [3, 0], [3, 2], [1.3, 2], [1.29999, 2.00001], [0, 2]]
    (_, pairing, rest), random = mortar_at_rest(prisms(dim, 1, section)), np.random.default_rng(0)
    for _ in range(5):
        shaken = replace(rest, u=1e-3 * random.normal(size=rest.u.shape))
        assert not pairing.gaps(shaken).cover.any()
        assert pairing.reach(rest, shaken, np.zeros(len(pairing.length), dtype=bool)).min() == 1


def test_an_open_contact_takes_no_room_in_the_matrix():
    fork = [[0, 0], [3, 0], [3, 1], [1, 1], [1, 1.2], [3, 1.2], [3, 2], [0, 2]]
    _, pairing, rest = mortar_at_rest(prisms(3, 1, fork))
    assert pairing.gaps(rest).cover.any()
    assert pairing.links(rest).nnz == 0


def test_of_two_bodies_one_bears_all_the_constraints():
    shapes = [box([0, 0, 0], [2, 1, 1]), box([0, 1.05, 0.1], [1.7, 2, 0.9])]
    _, pairing, rest = mortar_at_rest(prisms(3, 1, geometry={"shapes": shapes, "size": 0.6}))
    assert len(np.unique(pairing.places[pairing.gaps(rest).cover > 0, 1] > 1)) == 1
