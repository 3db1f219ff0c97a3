import numpy as np
import pytest
from support.messages import TF, duration, transform
from support.recordings import (
    Message,
    by_time,
    calibrated,
    from_a_vehicle,
    margins_of,
    messages,
    record,
    traffic,
)

from csrc_mpc_ros.errors import InputError

SCENE = traffic(frames=60)


@pytest.fixture
def run(tmp_path):
    """Calibrates messages, written in the order given."""
    names = iter(range(99))
    return lambda found, **more: calibrated(record(tmp_path / f"b{next(names)}", found), **more)


@pytest.fixture(scope="module")
def same(tmp_path_factory):
    bag = record(tmp_path_factory.mktemp("bags") / "plain", messages(SCENE))
    return pytest.approx(margins_of(bag), abs=2e-4)


def restamped(message, stamp):
    values = message.values | {"header": message.values["header"] | {"stamp": duration(stamp)}}
    return message._replace(values=values)


def errors_of(calibration):
    values = calibration.fleet.errors.values
    return np.sort(values[~np.isnan(values)])


@pytest.mark.parametrize("missing", ["/tf", "/tf_static"])
def test_a_moving_frame_with_no_transform_is_refused_by_name(run, missing):
    with pytest.raises(InputError, match=r"'lidar'.*/tf"):
        run([m for m in from_a_vehicle(SCENE) if m.topic != missing])


def test_a_sensor_that_stands_still_can_be_named_as_the_fixed_frame(run, same):
    found = messages(SCENE, frame="/lidar")
    assert run(found, perception__fixed_frame="lidar").margins.lambda_hat == same


def test_a_static_transform_recorded_last_holds_from_the_start(run, same):
    static, *rest = from_a_vehicle(SCENE)
    calibration = run([*rest, static._replace(time=200.0)])
    assert (calibration.margins.lambda_hat, calibration.fleet.warnings) == (same, [])


@pytest.mark.parametrize("reverse", [False, True])
def test_a_bag_written_one_topic_after_another(run, same, reverse):
    found = sorted(from_a_vehicle(SCENE), key=lambda message: message.topic, reverse=reverse)
    calibration = run(found)
    assert (calibration.margins.lambda_hat, calibration.fleet.warnings) == (same, [])


def test_another_robots_transforms_are_not_mixed_in(run, same):
    other = [m for m in from_a_vehicle(SCENE, speed=-3, space="/two") if m.type == TF]
    assert run(by_time(from_a_vehicle(SCENE, space="/one") + other)).margins.lambda_hat == same


def test_obstacles_that_fall_silent_keep_their_transforms(run, same):
    later = [Message(t, "/tf", TF, transform(t, "map", "base_link", 0, 0)) for t in range(107, 300)]
    calibration = run(from_a_vehicle(SCENE) + later)
    assert (calibration.margins.lambda_hat, calibration.fleet.warnings) == (same, [])


def test_messages_in_a_gap_of_the_transforms_are_left_out_and_counted(run):
    found = from_a_vehicle(traffic(frames=120))
    (warning,) = run(
        [m for m in found if m.topic != "/tf" or not 103 < m.time < 105.5]
    ).fleet.warnings
    assert "messages were left out" in warning
    assert "'base_link' to 'map'" in warning


@pytest.mark.parametrize("zeroed", [range(60), [0, 1, 30]], ids=["all", "some"])
def test_zero_stamps_are_timed_by_the_recording(run, same, zeroed):
    found = messages(SCENE, latency=1e9)  # simulated stamps, recorded by the wall clock
    calibration = run([restamped(m, 0) if n in zeroed else m for n, m in enumerate(found)])
    assert calibration.margins.lambda_hat == same
    assert calibration.fleet.counts["zero_stamps"] == len(zeroed)


def test_duplicate_stamps_count_once(run, same):
    found = messages(SCENE)
    calibration = run(by_time(found + found[::3]))
    assert (calibration.margins.lambda_hat, calibration.fleet.counts["duplicates"]) == (same, 20)


def test_messages_out_of_order_are_sorted(run, same):
    found = [m._replace(time=m.time + 0.35 * (n % 10 == 3)) for n, m in enumerate(messages(SCENE))]
    calibration = run(by_time(found))
    assert (calibration.margins.lambda_hat, calibration.fleet.counts["out_of_order"]) == (same, 6)


def test_one_stale_stamp_is_no_restart(run, same):
    found = messages(SCENE)
    calibration = run([*found[:30], restamped(found[29], 5.0), *found[30:]])
    assert calibration.margins.lambda_hat == same
    assert (calibration.fleet.counts["stray_stamps"], calibration.fleet.counts["tracks"]) == (1, 20)


@pytest.mark.parametrize(("dropped", "gaps"), [(2, 0), (9, 20)])
def test_dropped_frames_are_bridged_only_if_few(run, dropped, gaps):
    calibration = run(messages(SCENE[:30] + SCENE[30 + dropped :]))
    assert (calibration.fleet.counts["gaps"], calibration.fleet.counts["tracks"]) == (gaps, 20)
    # Nothing is paired across a gap: at a lead of one frame, each stretch loses its last.
    known = np.isfinite(calibration.fleet.errors.values[:, 0]).sum()
    assert known == 20 * (60 - dropped - 1) - gaps


@pytest.mark.parametrize("wall_clock", [False, True])
@pytest.mark.parametrize("start", [100.0, 103.5])
def test_each_run_of_a_restarted_simulator_has_its_own_tracks_and_transforms(
    run, wall_clock, start
):
    scene = traffic(seed=1, frames=60, start=start)
    second = [m._replace(time=m.time + 20 * wall_clock) for m in from_a_vehicle(scene, speed=3)]
    calibration = run(from_a_vehicle(SCENE) + second)
    apart = np.concatenate([errors_of(run(messages(each))) for each in (SCENE, scene)])
    np.testing.assert_allclose(errors_of(calibration), np.sort(apart), atol=1e-4)
    counts = calibration.fleet.counts
    assert (counts["clock_restarts"], counts["tracks"]) == (1, 40)
