import numpy as np
import pytest

from csrc_mpc_ros import Margins, Predictions, load_config
from csrc_mpc_ros.calibration.live import LiveMonitor
from csrc_mpc_ros.obstacles.types import Observations

PLACES = 20.0 * np.arange(8.0).reshape(4, 2)
IDS = list("abcd")


def watch(live, miss, start, seconds, ids=IDS):
    """Four obstacles that stand for ever, predicted `miss` metres away at 0.5 s."""
    paths = np.stack([PLACES, PLACES + np.array([miss, 0])], axis=1)
    for stamp in start + 0.25 * np.arange(4 * seconds):
        live.observe(Observations(stamp, PLACES, ids))
        live.expect(Predictions(stamp, [0, 0.5], paths, 0.3, ids=IDS, classes=["car"] * 4))


@pytest.mark.parametrize("ids", [IDS, None])
@pytest.mark.parametrize("lead", [0.0, 0.5])
def test_tracks_that_never_end_raise_the_alarm(lead, ids):
    config = load_config(overrides={"monitor.segment": 2})
    live = LiveMonitor(config, Margins([lead], [5.0], by_class={"car": [0.5]}))
    watch(live, 0.4, 100, 30, ids)
    assert live.drift.tracks > 40 and not live.drift.alarm
    watch(live, 1.5, 130, 30, ids)
    assert live.drift.excess.class_name == "car"
    assert live.drift.excess.size == pytest.approx(1.0)


def test_a_clock_that_restarts_ends_the_tracks_and_is_followed():
    live = LiveMonitor(load_config(), Margins([0.5], [0.5]))
    watch(live, 0.4, 100, 3)
    watch(live, 0.4, 1, 3)
    assert live.drift.tracks == 4
    live.restart()
    assert live.drift.tracks == 8
