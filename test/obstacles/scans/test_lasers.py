import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.scans import (
    INDOOR,
    OUTDOORS,
    STEP,
    gap,
    ids_in,
    occupied,
    places,
    ranges_at,
    scan_at,
    tracked,
    walker,
)

from csrc_mpc_ros import Predictor, Scan, ScanTracker


def crossing(t, **more):
    return scan_at(t, discs=np.vstack([walker(2 - 1j, 1j, t), [(-1, 2, 0.2)]]), **more)


def assert_sees_the_crossing(tracker, history):
    assert len(ids_in(history)) == 1 and gap(places(history[-1]), 2 + 1j) < 0.15
    assert gap(occupied(tracker), -1 + 2j) < 0.25


@pytest.mark.parametrize("code", [math.inf, math.nan, 0.0, 12.0, 13.0])
def test_each_way_of_saying_no_return(code):
    def scan(t):
        plain = crossing(t, edges=OUTDOORS)
        return replace(plain, ranges=np.where(np.isinf(plain.ranges), code, plain.ranges))

    tracker, history = tracked(scan, 2)
    assert_sees_the_crossing(tracker, history)
    assert np.abs(occupied(tracker) - (-1 + 2j)).max() < 0.3


@pytest.mark.parametrize(
    "how",
    [
        {"upside_down": True, "angle_min": STEP - math.pi},
        {"angle_min": math.pi - STEP, "angle_increment": -STEP},
    ],
)
def test_upside_down_and_backward_lasers(how):
    def scan(t):
        return replace(crossing(t), ranges=crossing(t).ranges[::-1], **how)

    assert_sees_the_crossing(*tracked(scan, 2))


def test_the_number_of_beams_may_vary():
    def scan(t):
        return replace(crossing(t), ranges=crossing(t).ranges[: 700 + round(10 * t)])

    assert_sees_the_crossing(*tracked(scan, 2))


@pytest.mark.parametrize("delay", [0.0, 0.04, -0.04])
def test_a_walker_passes_from_one_laser_to_another(delay):
    tracker, predictor, history = ScanTracker(INDOOR), Predictor(INDOOR), []
    for t in np.arange(1, 41) / 10:
        for name, yaw, time in ("front", 0.0, t), ("rear", math.pi, t + delay):
            ranges = ranges_at(time, (0, 0, yaw), walker(2.5 + 2j, -1.2 + 0j, time))[170:550]
            scan = Scan(time, (0, 0, yaw), 170 * STEP - math.pi, STEP, ranges, 0.1, 12.0, name)
            history.append(tracker.track(scan))
            predictions = predictor.predict(history[-1])
    assert len(ids_in(history)) == 1 and all(len(seen.ids) == 1 for seen in history[16:])
    assert gap(places(history[-1]), -2.3 + 2j) < 0.15 and not history[-1].coasted.any()
    assert predictions.positions[0, 9] == pytest.approx([-3.5, 2], abs=0.4)


def test_a_higher_laser_does_not_clear_what_a_lower_one_hits():
    tracker = ScanTracker(INDOOR)
    tracker.track(scan_at(0.0, discs=[(2, 0, 0.2)], sensor="low"))
    tracker.track(scan_at(0.05, sensor="high"))
    assert gap(occupied(tracker), 1.8) < 0.05


def test_the_grid_keeps_what_is_hidden_or_too_near_and_clears_what_has_gone():
    tracker = ScanTracker(INDOOR)
    tracker.track(scan_at(0.0, discs=[(3, 0, 0.2), (0, 2, 0.2), (-0.8, 0, 0.2)]))
    later = scan_at(0.1, discs=[(1.5, 0, 0.3), (-0.8, 0, 0.2)])
    tracker.track(
        replace(later, range_min=0.9, ranges=np.where(later.ranges < 0.9, 0, later.ranges))
    )
    cells = occupied(tracker)
    assert gap(cells, 2.8) < 0.05 and gap(cells, -0.6) < 0.05 and gap(cells, 1.8j) > 0.5


def test_an_echo_from_beyond_clears_what_was_too_near_to_measure():
    tracker = ScanTracker(INDOOR)
    tracker.track(scan_at(0.0, discs=[(0.5, 0, 0.05), (2, 0, 1.0)]))
    assert gap(occupied(tracker), 0.45) < 0.05
    tracker.track(replace(scan_at(0.1, discs=[(2, 0, 1.0)]), range_min=0.6))
    assert gap(occupied(tracker), 0.45) > 0.4


@pytest.mark.parametrize(
    ("mount", "x", "stays"), [((0, 0, 0), 0.9, False), ((0, 0, 0), 0.78, True), (None, 0.9, True)]
)
def test_an_old_return_goes_once_the_body_is_known_to_stand_on_it(mount, x, stays):
    tracker = ScanTracker(INDOOR)
    for stamp, place, reading in ((0.0, 0.0, 1.0), (0.1, x, math.inf)):
        ranges = np.where(np.arange(720) == 360, reading, math.inf)
        tracker.track(Scan(stamp, (place, 0, 0), -math.pi, STEP, ranges, 0.3, 12.0, mount=mount))
    assert len(occupied(tracker)) == stays


def test_something_too_near_to_measure_is_in_the_grid():
    tracker = ScanTracker(INDOOR)
    tracker.track(Scan(0.0, (0, 0, 0), 0.0, STEP, [-math.inf] * 5, 0.5, 12.0))
    assert gap(occupied(tracker), 0.5) < 0.05


def test_the_body_is_left_out_and_what_is_just_beyond_it_is_not():
    mast, post = (-0.15, 0.1, 0.02), (0.35, 0, 0.03)
    tracker, _ = tracked(lambda t: scan_at(t, (0.2, 0, 0), [mast, post], mount=(0.2, 0, 0)), 0.2)
    assert gap(occupied(tracker), -0.15 + 0.1j) > 0.3 and gap(occupied(tracker), 0.32) < 0.05


def test_with_no_mount_only_what_was_always_there_is_the_body():
    mast, post = (-0.15, 0.1, 0.02), (0.2, 0, 0.03)
    tracker, _ = tracked(lambda t: scan_at(t, discs=[mast, post][: 1 + (t > 0)]), 0.1)
    assert gap(occupied(tracker), -0.15 + 0.1j) > 0.2 and gap(occupied(tracker), 0.17) < 0.05


def test_a_turning_robot_does_not_smear_the_sweep():
    def scan(t):
        rate, beams = 1.5, np.arange(720)
        angles = rate * (t + 0.1 * beams / 720) - math.pi + STEP * beams
        ranges = np.where(np.cos(angles) > 0.7, 2 / np.cos(angles), math.inf)
        return Scan(
            t, (0, 0, rate * t), -math.pi, STEP, ranges, 0.1, 12.0, time_increment=0.1 / 720
        )

    tracker, _ = tracked(lambda t: replace(scan(t), range_max=12.0 if t else 1.0), 0.5)
    assert np.abs(occupied(tracker).real - 2).max() < 0.05


def test_a_clock_that_goes_back_starts_afresh_with_new_ids():
    tracker, first = tracked(crossing, 2)
    second = [tracker.track(crossing(n / 10)) for n in range(21)]
    assert_sees_the_crossing(tracker, second)
    assert second[0].stamp == 0 and not ids_in(first) & ids_in(second)


@pytest.mark.parametrize("rate", [5, 40])
def test_any_rate_far_from_the_origin_with_repeated_scans(rate):
    tracker, far = ScanTracker(INDOOR), 4e5 + 5e6j
    scans = [
        replace(crossing(t), stamp=1.7e9 + t, pose=(far.real, far.imag, 0))
        for t in np.arange(2 * rate + 1) / rate
    ]
    history = [tracker.track(scan) for scan in [*scans[:rate], *scans[rate - 1 :]]]
    assert len(ids_in(history)) == 1 and gap(places(history[-1]), far + 2 + 1j) < 0.15
    assert gap(occupied(tracker), far - 1 + 2j) < 0.25


def test_a_jump_of_the_pose_leaves_no_lasting_track():
    def scan(t):
        return replace(
            scan_at(t, discs=[(2, 1, 0.06), (-1, 2, 0.2)]), pose=(0.7 * (t > 2), 0, 0.3 * (t > 2))
        )

    assert not tracked(scan, 5)[1][-1].ids


def test_noise_gives_finite_tracks():
    random, tracker = np.random.default_rng(0), ScanTracker(INDOOR)
    for n in range(40):
        beams = random.choice([1, 2, 30, 200])
        odd = random.choice([math.nan, math.inf, -math.inf, 0, -1, 1e-9, 1e30], beams)
        ranges = np.where(random.random(beams) < 0.7, random.uniform(0, 2, beams), odd)
        seen = tracker.track(Scan(n / 10, random.normal(0, 0.1, 3), -3, 0.03, ranges, 0, math.inf))
        assert np.isfinite(seen.positions).all() and np.isfinite(seen.velocities).all()


def test_nothing_piles_up():
    tracker, sizes = ScanTracker(INDOOR), []
    for n in range(401):
        legs = walker(2 - 1j, 1j, n / 10 % 2)
        tracker.track(replace(scan_at(n / 10 % 2, discs=legs), stamp=n / 10, sensor=str(n // 20)))
        if n in (200, 400):
            sizes.append(len(pickle.dumps({**vars(tracker), "_numbers": None})))
    assert sizes[1] < 1.02 * sizes[0]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"stamp": math.nan}, "stamp"),
        ({"pose": (0, 0)}, "pose"),
        ({"pose": (0, math.inf, 0)}, "pose"),
        ({"ranges": []}, "no beams"),
        ({"ranges": [[1.0]]}, "ranges"),
        ({"angle_increment": 0.5}, "radians"),
        ({"range_max": 0.0}, "range_max"),
    ],
)
def test_a_bad_scan_is_refused_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        replace(scan_at(0.0), **change)


def test_a_tracker_that_is_misused_says_so():
    with pytest.raises(ValueError, match="Call track first"):
        ScanTracker(INDOOR).grid()
    with pytest.raises(ValueError, match="Give it a Scan"):
        ScanTracker(INDOOR).track([1.0, 2.0])
