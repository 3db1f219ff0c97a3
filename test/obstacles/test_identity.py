import numpy as np
import pytest

from csrc_mpc_ros import Margins, Observations, Predictor, load_config
from csrc_mpc_ros.obstacles.pairing import Pairer
from csrc_mpc_ros.obstacles.settings import config_for, perception_for
from csrc_mpc_ros.obstacles.tracker import Tracker

IDS = [str(n) for n in range(20)]


def road(frame, speed=10.0, interval=0.1):
    """Twenty cars side by side, 4 m apart."""
    return np.column_stack([np.full(20, speed * interval * frame), 4.0 * np.arange(20)])


def followed(ids_at, frames=30):
    tracker = Tracker(load_config())
    seen = [tracker.identify(Observations(0.1 * n, road(n), ids_at(n))) for n in range(frames)]
    return tracker, [list(frame.ids) for frame in seen]


def swapped(frame):
    """Two more neighbours exchange their ids at each of the frames 3, 5, 7 and 9."""
    return [str(n ^ 1 if 3 + n // 2 * 2 <= min(frame, 9) else n) for n in range(20)]


def renumbered(frame):
    return IDS if frame < 5 else IDS[::-1]


@pytest.mark.parametrize("ids_at", [swapped, renumbered])
def test_a_few_swaps_or_one_renumbering_do_not_discard_the_ids(ids_at):
    tracker, ids = followed(ids_at)
    assert tracker.counts["swapped"] >= 8 and not tracker.why
    assert ids[-1] == ids_at(29)


def test_an_index_is_found_out_in_sparse_traffic():
    tracker = Tracker(load_config())
    for n in range(600):  # pairs pass one after another, and the first of each leaves early
        pair, age = divmod(n, 6)
        lanes = [0, 1][age > 3 :]
        places = [(0.1 * age, 4.0 * lane) for lane in lanes]
        tracker.identify(Observations(2 * pair + 0.1 * age, places, range(len(lanes))))
    assert "an index" in tracker.why


@pytest.mark.parametrize("fault", ["", "0", "19"], ids=["missing", "of an earlier", "of a later"])
def test_a_detection_with_an_unusable_id_alone_is_matched_by_position(fault):
    tracker, ids = followed(lambda n: IDS if n < 3 else [*IDS[:7], fault, *IDS[8:]])
    assert not tracker.why and tracker.counts["unusable_ids"] == 27
    assert {tuple(frame) for frame in ids[3:]} == {(*IDS[:7], "~t1", *IDS[8:])}


def test_an_id_that_two_objects_take_turns_at_is_given_up_alone():
    tracker = Tracker(load_config())
    given = []
    for n in range(30):
        rows = [n % 2, *range(2, 20)]
        ids = tracker.identify(Observations(0.1 * n, road(n)[rows], IDS[1:])).ids
        assert list(ids[1:]) == IDS[2:]
        given.append(ids[0])
    assert given[-16:] == given[-2:] * 8 and given[-1] != given[-2]
    assert given[-1].startswith("~") and not tracker.why


def renamed(frame, lasts, rows=20):
    """The ids of the first `rows` cars change every `lasts` frames."""
    return [f"{name}.{frame // lasts}" for name in IDS[:rows]] + IDS[rows:]


@pytest.mark.parametrize("lasts", [1, 2, 4])
@pytest.mark.parametrize("speed", [1.0, 30.0])
def test_ids_that_do_not_last_give_way_to_matching(lasts, speed):
    tracker = Tracker(load_config())
    frames = (Observations(0.1 * n, road(n, speed), renamed(n, lasts)) for n in range(40))
    ids = [tracker.identify(seen).ids for seen in frames]
    assert "do not last" in tracker.why
    assert ids[-10:] == [ids[-1]] * 10


def test_one_object_whose_ids_do_not_last_is_matched_alone():
    tracker, ids = followed(lambda n: renamed(n, 1, rows=1))
    assert not tracker.why
    assert {tuple(frame) for frame in ids[2:]} == {("~t1", *IDS[1:])}


def test_a_tracker_that_settles_on_an_id_keeps_it():
    tracker = Tracker(load_config())
    for n in range(20):
        seen = tracker.identify(Observations(0.1 * n, [[0.1 * n, 0]], [min(n, 5)]))
    assert seen.ids == ["5"] and not tracker.why


def test_people_who_enter_one_after_another_keep_their_ids():
    tracker = Tracker(load_config())
    for n in range(30):
        names = [str(first) for first in range(0, n + 1, 3)]
        places = [(0.15 * (n - int(first)), 0) for first in names]
        assert tracker.identify(Observations(0.1 * n, places, names)).ids == names


def test_a_walker_with_a_new_id_after_each_blink_has_a_velocity_within_a_second():
    predictor = Predictor(load_config())
    for n in range(60):
        count = 1 - n % 2
        seen = Observations(0.1 * n, [[0, 0.1 * n]] * count, [n] * count, ["pedestrian"] * count)
        in_a_second = predictor.predict(seen).positions[:, 9]
        if n >= 10:
            assert np.hypot(*(in_a_second - [0, 0.1 * n + 1]).T).min() < 0.3


@pytest.mark.parametrize("ids", [IDS, None], ids=["ids", "no ids"])
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("interval", [0.1, 0.4])
def test_motorway_speeds_are_predicted_by_default(ids, version, interval):
    predictor = Predictor(load_config(overrides={"predictor.version": version}))
    for n in range(15):
        found = predictor.predict(Observations(interval * n, road(n, 50.0, interval), ids))
    ahead = found.positions[:, 9, 0] - road(14, 50.0, interval)[0, 0]
    assert ahead.tolist() == pytest.approx([50.0] * 20, abs=1)


@pytest.mark.parametrize("version", [1, 2])
def test_an_outlier_at_a_motorway_speed_gives_a_walker_no_such_velocity(version):
    config = load_config(overrides={"predictor.version": version})
    predictor, pairer = Predictor(config), Pairer(config, np.array([1.0]))
    for n in range(10):
        seen = Observations(0.1 * n, [[0.1 * n, 6.0 * (n == 5)]], ["a"])
        pairer.observe(seen)
        assert np.ptp(predictor.predict(seen).positions[0], axis=0).max() < 4
    assert pairer.counts["reused_ids"] == 2


@pytest.mark.parametrize(
    ("recorded", "speeds"),
    [
        ({"max_speed": 25.0}, (25, 25)),
        ({"max_speed": 40.0}, (40, 40)),
        ({"max_speed": 70.0, "usual_speed": 25.0}, (70, 25)),
    ],
)
def test_margins_keep_the_speed_limits_that_they_were_made_with(recorded, speeds):
    about = {"predictor.model": "constant_velocity", "perception": recorded}
    for settings_for in (config_for, perception_for):
        found = settings_for(load_config(), Margins([1.0], [1.0], provenance=about)).perception
        assert (found.max_speed, found.usual_speed) == speeds
