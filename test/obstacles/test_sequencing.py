"""Several sensors on one topic."""

import numpy as np
import pytest

from csrc_mpc_ros import Margins, Predictions, load_config
from csrc_mpc_ros.calibration.live import LiveMonitor
from csrc_mpc_ros.obstacles.predictor import Predictor
from csrc_mpc_ros.obstacles.sequencing import Sequencer
from csrc_mpc_ros.obstacles.tracker import Tracker
from csrc_mpc_ros.obstacles.types import Observations


def two_sensors(ids, latency=0.15, apart=20.0, phase=0.03, frames=30):
    """As they arrive. One sees a post at the origin; the slower, a walker at y = `apart`."""
    fast, slow = (None, None) if ids is None else ([ids[0]], [ids[1]])
    times = 100 + np.arange(frames) / 10
    found = [(t + 0.02, Observations(t, np.zeros((1, 2)), fast)) for t in times]
    for t in times + phase:
        found.append((t + latency, Observations(t, np.array([[t - 101, apart]]), slow)))
    found.sort(key=lambda pair: pair[0])
    return [seen for arrival, seen in found if arrival < times[-1] + 0.03]


def tracked(stream):
    tracks = Sequencer(load_config())
    for seen in stream:
        tracks.add(seen)
    return tracks


@pytest.mark.parametrize("ids", ["ab", "00", None])
@pytest.mark.parametrize(
    "case", [{}, {"latency": 0.9}, {"phase": 0.0}, {"apart": 2.2}], ids=lambda case: str(case)
)
def test_each_sensors_obstacle_is_predicted(ids, case):
    found = tracked(two_sensors(ids, **case)).predictions()
    ends = sorted(found.positions[:, -1].tolist(), key=lambda end: end[1])
    assert found.stamp == pytest.approx(102.9)
    np.testing.assert_allclose(ends, [[0, 0], [4.9, case.get("apart", 20)]], atol=0.05)


@pytest.mark.parametrize("ids", ["ab", None])
def test_the_tracks_are_those_of_the_sorted_stream(ids):
    stream, config = two_sensors(ids), load_config()
    tracker, predictor = Tracker(config), Predictor(config)
    for seen in sorted(stream, key=lambda seen: seen.stamp):
        expected = predictor.predict(tracker.identify(seen))
    np.testing.assert_array_equal(tracked(stream).predictions().positions, expected.positions)


@pytest.mark.parametrize("count", [3, 12, 40, 47])
@pytest.mark.parametrize("lateness", [0.05, 0.2, 1.95])
def test_the_first_late_observation_is_put_in_its_place_too(count, lateness):
    places = np.random.default_rng(0).normal(0, 0.1, (count + 1, 1, 2))
    stamps = [*(np.arange(count) / 10), (count - 1) / 10 - lateness + 0.01]
    stream = [Observations(t, at + t, ["a"]) for t, at in zip(stamps, places, strict=True)]
    expected = tracked(sorted(stream, key=lambda seen: seen.stamp)).predictions()
    np.testing.assert_array_equal(tracked(stream).predictions().positions, expected.positions)


def test_a_late_sensors_track_ends_when_it_is_no_longer_heard_of():
    tracks = tracked(two_sensors("ab", latency=0.9))
    for stamp in 103 + np.arange(6) / 10:
        tracks.add(Observations(stamp, np.zeros((1, 2)), ["a"]))
    assert tracks.predictions().ids == ["a"]


def test_tracks_keep_their_velocity_in_a_new_frame():
    shift = np.eye(4)
    shift[0, 3] = 50
    tracks = tracked(two_sensors("ab"))
    moved = tracks.moved(shift).predictions().positions - tracks.predictions().positions
    assert np.abs(moved - (50, 0)).max() < 0.01


@pytest.mark.parametrize("ids", ["ab", None])
def test_the_monitor_checks_the_slower_sensor_too(ids):
    live = LiveMonitor(load_config(), Margins([0.5], [0.5]))
    for seen in two_sensors(ids):
        live.observe(seen)
        paths = np.repeat(seen.positions[:, None], 2, axis=1)
        live.expect(Predictions(seen.stamp, [0, 0.5], paths, 0.3, ids=seen.ids))
    live.restart()
    assert live.drift.tracks == 2
