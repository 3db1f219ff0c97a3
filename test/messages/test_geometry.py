"""Poses as numbers."""

import math

import numpy as np
import pytest

from csrc_mpc_ros.messages.geometry import flat_pose, flattened, headings, matrix_of

TILTED = matrix_of((1.0, -2.0, 0.3, 0.1, -0.2, 0.6, 0.7))


@pytest.mark.parametrize("transform", [None, TILTED], ids=["as it is", "in a tilted frame"])
@pytest.mark.parametrize("turn", [(0.0, 0.0, 0.6, 0.8), (0.2, 0.4, -1.5, 0.3), (0.0,) * 4])
def test_one_pose_is_flattened_as_many_are(turn, transform):
    pose = np.array([3.0, 4.0, 0.5, *turn])
    expected = *flattened(pose, transform), headings(pose, transform)
    assert flat_pose(tuple(pose.tolist()), transform) == pytest.approx(expected)


def test_a_pose_that_is_not_finite_is_left_for_the_controller_to_judge():
    flat = flat_pose((math.inf, 0.0, 0.0, math.nan, 0.0, 1e200, 1.0), TILTED)
    assert not any(map(math.isfinite, flat))
