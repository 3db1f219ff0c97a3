import pickle
from collections import Counter

import numpy as np
import pytest

from csrc_mpc_ros import Observations, Predictor, load_config
from csrc_mpc_ros.obstacles.matcher import Matcher


def names_along(xs, kind="", interval=0.1):
    """The ids given to one detection a frame. None is a frame with no detection."""
    matcher, names = Matcher(load_config()), []
    for n, x in enumerate(xs):
        places = [] if x is None else [(x, 0)]
        names += matcher.ids(Observations(interval * n, places, None, [kind] * len(places)))
    return names


def test_the_gate_of_a_new_track_fits_its_class():
    assert names_along([0, 1.2], "car") == ["t1", "t1"]
    assert names_along([0, 1.2], "pedestrian") == ["t1", "t2"]


def test_the_gate_widens_while_a_track_is_unseen():
    standing = [0] * 10
    assert names_along([*standing, 1.3], "pedestrian")[-1] == "t2"
    assert names_along([*standing, None, None, None, None, 1.3], "pedestrian")[-1] == "t1"


def test_a_confirmed_track_chooses_before_a_tentative_one():
    matcher = Matcher(load_config())
    for n, places in enumerate([[(0, 0)]] * 4 + [[(0, 0), (0.5, 0)], [(0.4, 0)]]):
        names = matcher.ids(Observations(0.1 * n, places))
    assert names == ["t1"]
    assert matcher.tracks(0.5).confirmed.tolist() == [True, False]


@pytest.mark.parametrize(("speed", "interval"), [(20, 0.1), (60, 0.1), (10, 0.4), (50, 0.4)])
def test_a_long_first_step_counts_once_further_detections_lie_in_line(speed, interval):
    names = names_along(speed * interval * np.arange(10), "car", interval)
    assert names[0] != names[1]
    assert len(set(names[2:])) == 1


def test_clutter_makes_hardly_a_fast_track_and_needs_bounded_memory():
    matcher, random, fast = Matcher(load_config()), np.random.default_rng(0), Counter()
    for n in range(300):
        matcher.ids(Observations(0.1 * n, random.uniform(-30, 30, (5, 2)), None, ["car"] * 5))
        live = matcher.tracks(0.1 * n)
        fast.update(np.array(live.ids)[np.hypot(*live.velocities.T) > 15])
    assert len(fast) <= 3
    assert len(pickle.dumps(matcher)) < 50_000


def test_tracks_end_when_the_clock_goes_back():
    matcher = Matcher(load_config())
    names = [matcher.ids(Observations(stamp, [(0, 0)]))[0] for stamp in (9.0, 9.1, 1.0, 1.1)]
    assert names == ["t1", "t1", "t2", "t2"]


def test_a_noisy_crowd_with_no_ids_or_classes_has_no_sprinters():
    """Two rows of people pass each other. Each is hidden in turn, and comes back as a new track."""
    predictor, random, speeds = Predictor(load_config()), np.random.default_rng(0), []
    ways, people = np.repeat([1, -1], 10), np.arange(20)
    for n in range(150):
        places = np.column_stack([ways * (0.12 * n - 3 - 1.2 * (people % 10)), 0.45 * ways])
        shown = ((n + 7 * people) % 40 > 7) & (random.random(20) > 0.1)
        seen = Observations(0.1 * n, (places + random.normal(0, 0.08, (20, 2)))[shown])
        paths = predictor.predict(seen).positions
        speeds += np.hypot(*(paths[:, 10] - paths[:, 0]).T).tolist() * (n > 30)
    assert np.median(speeds) == pytest.approx(1.2, abs=0.1)
    assert max(speeds) < 3.5


def test_clutter_fills_no_table_beyond_its_limit_and_a_walker_keeps_its_track(monkeypatch):
    monkeypatch.setattr("csrc_mpc_ros.obstacles.matcher._MOST_ROWS", 150)
    matcher, random, names = Matcher(load_config()), np.random.default_rng(0), set()
    for n in range(15):
        places = np.vstack([(0.1 * n, -20), random.uniform(0, 100, (100, 2))])
        names.add(matcher.ids(Observations(0.1 * n, places, None, ["pedestrian"] * 101))[0])
    assert names == {"t1"}
    assert max(map(len, (matcher._tracks, matcher._candidates, matcher._births))) == 150
