"""The geometric routines on plain arrays, against brute force."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hhosolve.geometry.box_tree import box_levels, leaf_order
from hhosolve.geometry.rotations import rotation
from hhosolve.geometry.simplices import facet_distances


def test_a_rotation_vector_turns_as_scipy_has_it():
    vector = np.array([2.0, -3.0, 1.0])
    np.testing.assert_allclose(rotation(vector), Rotation.from_rotvec(vector).as_matrix(), atol=1e-14)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_distance_to_a_facet_is_that_to_its_nearest_point(dim):
    random = np.random.default_rng(0)
    corners = random.random((40, dim, dim))
    points = random.random((40, dim))
    steps = np.indices((101,) * (dim - 1)).reshape(dim - 1, -1).T
    steps = steps[steps.sum(axis=1) <= 100]
    samples = np.column_stack([100 - steps.sum(axis=1), steps]) / 100 @ corners
    sampled = np.linalg.norm(samples - points[:, None], axis=2).min(axis=1)
    assert facet_distances(points, corners) == pytest.approx(sampled, abs=3e-3)


@pytest.mark.parametrize("count", [1, 2, 5, 16])
def test_each_box_of_a_tree_bounds_the_items_below_it(count):
    keys = np.random.default_rng(0).random((count, 3))
    leaves = leaf_order(keys)
    assert set(leaves) == set(range(count))
    for level, boxes in enumerate(box_levels(keys[leaves])):
        assert np.array_equal(boxes, keys[leaves.reshape(2**level, -1)].max(axis=1))
