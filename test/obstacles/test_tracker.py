import numpy as np
import pytest

from csrc_mpc_ros import load_config
from csrc_mpc_ros.bags.tables import read_table
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.tracker import Tracker
from csrc_mpc_ros.obstacles.types import Observations

FAR = np.array([0.0, 100.0])


def tracker(**settings):
    return Tracker(load_config(overrides={"perception": settings}))


def lanes(frames=20, speed=10.0, count=6):
    """Cars 4 m apart that drive opposite ways, in a new order each frame, and that order."""
    random, ways = np.random.default_rng(0), (-1) ** np.arange(count)
    for frame in range(frames):
        places = np.column_stack([ways * speed * 0.1 * (frame - 10), 4.0 * np.arange(count)])
        order = random.permutation(count)
        yield 0.1 * frame, (places + random.normal(0, 0.03, places.shape))[order], order


def names_along(follower, xs, **looks):
    """The ids given to one detection a frame."""
    frames = (
        Observations(0.1 * n, np.array([[x, 0.0]]), **{k: v[n : n + 1] for k, v in looks.items()})
        for n, x in enumerate(xs)
    )
    return [follower.identify(seen).ids[0] for seen in frames]


@pytest.mark.parametrize("speed", [0.0, 10.0, 24.0])
def test_sound_ids_are_kept(speed):
    follower = tracker()
    for stamp, places, order in lanes(speed=speed):
        ids = [str(n) for n in order]
        assert follower.identify(Observations(stamp, places, ids)).ids == ids


@pytest.mark.parametrize(
    ("ids", "why"), [(None, "no ids"), (["0"] * 6, "share an id"), (list("012345"), "an index")]
)
@pytest.mark.parametrize("speed", [0.0, 10.0, 20.0])
def test_unsound_ids_give_way_to_one_track_for_each_object(ids, why, speed):
    follower, pairs = tracker(), set()
    for stamp, places, order in lanes(speed=speed):
        was_matching = bool(follower.why)
        found = follower.identify(Observations(stamp, places, ids)).ids
        if was_matching:  # A fast track starts at its second detection.
            pairs |= set(zip(order, found, strict=True))
    assert why in follower.why
    assert len(pairs) == len({name for _, name in pairs}) == 6


def test_missing_ids_are_refused_where_they_were_promised():
    with pytest.raises(InputError, match="no ids"):
        tracker(identity="ids").identify(Observations(1.0, np.zeros((1, 2))))


def test_a_new_track_beside_a_confirmed_one_is_held_back_until_it_is_confirmed():
    follower, counts = tracker(), []
    for n in range(14):
        places = [(0.1 * n, 0), (0.1 * n, 0.5), (0.1 * n, 3)][: 1 if n < 10 else 3]
        seen = follower.identify(Observations(0.1 * n, places, None, ["pedestrian"] * len(places)))
        counts.append(len(seen.ids))
    assert counts[9:] == [1, 2, 2, 3, 3] and follower.counts["held_back"] == 2
    assert seen.velocities[1, 0] > 0.5


def test_a_track_that_has_been_given_out_is_not_held_back_later():
    follower = tracker()
    for n, others in enumerate([[]] * 10 + [[(0, 1.0)], [(0, 0.6)]]):
        seen = follower.identify(Observations(0.1 * n, [(0, 0), *others]))
    assert seen.ids == ["t1", "t2"]


def test_a_pedestrian_who_steps_out_beside_a_bus_is_never_held_back():
    follower = tracker()
    for n in range(6):
        count = 1 + (n == 5)
        parts = [(0, 0), (1, 1.6)], ["bus", "pedestrian"], [(12, 2.5), (0.5, 0.5)]
        places, classes, sizes = (part[:count] for part in parts)
        seen = follower.identify(Observations(0.1 * n, places, None, classes, sizes))
    assert seen.classes == ["bus", "pedestrian"]


@pytest.mark.parametrize(
    "looks",
    [{"classes": ["car", "pedestrian"]}, {"sizes": np.array([[4.0, 2.0], [0.5, 0.5]])}],
    ids=["class", "size"],
)
def test_what_looks_different_continues_a_track_only_on_the_spot(looks):
    assert len(set(names_along(tracker(), [0, 1.2], **looks))) == 2
    assert len(set(names_along(tracker(), [0, 0.2], **looks))) == 1


def test_the_reach_of_a_first_step_does_not_grow_through_empty_frames():
    follower, nothing = tracker(), np.empty((0, 2))
    frames = [np.zeros((1, 2)), nothing, nothing, nothing, np.array([[9.0, 0.0]])]
    names = [follower.identify(Observations(0.1 * n, seen)).ids for n, seen in enumerate(frames)]
    assert names == [["t1"], [], [], [], ["t2"]]


def test_a_jump_just_beyond_the_gate_is_counted():
    follower = tracker()
    assert len(set(names_along(follower, [0, 0, 0, 2, 2, 50]))) == 3
    assert follower.counts["gated"] == 1


@pytest.mark.parametrize(
    ("file", "columns", "rate"),
    [
        ("eth/seq_eth_obsmat.txt", ["frame", "id", "x", "_", "y"], 15),
        ("ucy/students003.txt", None, 25),
        ("dut/intersection_11_traj_ped_filtered.csv", None, 23.98),
    ],
)
def test_real_crowds_keep_their_ids_and_are_found_again_without(shared_data, file, columns, rate):
    trusting, blind, owner, kept = tracker(), tracker(identity="associate"), {}, []
    for seen in read_table(shared_data / "tracks" / file, columns, rate):
        trusting.identify(seen)
        truths = dict(zip(map(tuple, seen.positions), seen.ids, strict=True))
        found = blind.identify(seen)
        for place, name in zip(found.positions, found.ids, strict=True):
            truth = truths[tuple(place)]
            kept += [owner[truth] == name] if truth in owner else []
            owner[truth] = name
    assert not trusting.why
    assert np.mean(kept) > 0.99
    assert blind.counts["held_back"] < 0.03 * blind.counts["detections"]
