import numpy as np
import pytest

from csrc_mpc_ros import load_config
from csrc_mpc_ros.obstacles.predictor import Predictor
from csrc_mpc_ros.obstacles.types import Observations


def test_a_track_seen_once_fans_out_until_its_velocity_is_known():
    predictor = Predictor(load_config(None, {"predictor.newcomer_speed": 1.5}))
    predictor.predict(Observations(1.0, np.zeros((1, 2)), ["old"]))
    seen = Observations(1.1, np.array([[0.0, 0], [9, 0]]), ["old", "new"], ["car", "pedestrian"])
    fanned = predictor.predict(seen)
    assert (fanned.ids, fanned.classes) == (["old"] + ["new"] * 9, ["car"] + ["pedestrian"] * 9)
    ends = fanned.positions[1:, -1] - (9, 0)
    assert np.hypot(*ends.T) == pytest.approx([0] + [4.5] * 8)
    assert ends.sum(axis=0) == pytest.approx([0, 0], abs=1e-9)
    assert predictor.predict(Observations(1.2, seen.positions, seen.ids)).ids == ["old", "new"]
