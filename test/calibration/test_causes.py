import math
from dataclasses import replace

import numpy as np
import pytest
from support.bags import OBSERVED, PREDICTED, forecasts, walkers, write_bag
from support.faults import faulty_bag

from csrc_mpc_ros import Observations, load_config
from csrc_mpc_ros.calibration import advice
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.calibration.report import calibration_report

SHAPES = pytest.mark.parametrize("shape", ["disc", "directional"])


def calibrated(bag, **settings):
    values = {f"calibration.{name}": value for name, value in settings.items()}
    return calibrate_bags([bag], load_config(overrides=values))


@SHAPES
@pytest.mark.parametrize(
    ("cause", "other", "fault"),
    [("new", "doubtful", {"new": 2.0}), ("doubtful", "new", {"jumpers": 60})],
)
def test_a_fault_is_blamed_for_about_what_mending_it_gains(tmp_path, shape, cause, other, fault):
    calibration = calibrated(faulty_bag(tmp_path / "faulty", 200, **fault), shape=shape)
    (before,) = calibration.breakdowns
    (after,) = calibrated(faulty_bag(tmp_path / "mended", 200), shape=shape).breakdowns
    assert (before.shape, before.lead_time, before.tracks) == (shape, 0.5, 200)
    assert before.gains[cause] == pytest.approx(before.margin - after.margin, rel=0.3)
    assert before.gains[other] < 0.02 and abs(after.parts[cause]) < 0.01
    gain = f"would narrow the margin by up to {before.gains[cause]:.2f} m"
    assert f"{gain}. {advice.remedy(calibration, cause)}" in advice.explanation(calibration)[1]


def test_a_discs_parts_are_those_of_the_known_errors(tmp_path):
    calibration = calibrated(faulty_bag(tmp_path / "bag", new=2.0), shape="disc", threshold=0.05)
    (one,) = calibration.breakdowns
    assert one.margin == calibration.margins.lambda_hat[-1] + 0.05
    expected = {"new": 1.0, "doubtful": 0, "few_tracks": one.margin - 1.1, "carried_over": 0}
    assert one.parts == pytest.approx(expected | {"threshold": 0, "rest": 0.1}, abs=0.006)
    assert one.touched == pytest.approx({"new": 10 / 27, "doubtful": 0})


def test_a_threshold_is_not_taken_for_an_error_and_limits_each_gain(tmp_path):
    bag = faulty_bag(tmp_path / "bag", new=2.0)
    high, middling = (calibrated(bag, shape="disc", threshold=theta) for theta in (3.0, 0.8))
    assert high.breakdowns[0].parts["threshold"] == pytest.approx(1.9, abs=0.006)
    assert high.breakdowns[0].gains["new"] == 0 and "--threshold" in advice.explanation(high)[1]
    assert middling.breakdowns[0].gains["new"] == pytest.approx(0.3, abs=0.006)
    assert middling.breakdowns[0].parts["rest"] == pytest.approx(0.1, abs=0.006)


def test_two_faults_that_hide_each_other_share_the_blame_but_gain_little_alone(tmp_path):
    bag = faulty_bag(tmp_path / "bag", new=3.0, jumpers=100)
    (one,) = calibrated(bag, shape="disc").breakdowns
    assert one.parts["rest"] == pytest.approx(0.1, abs=0.006)
    assert min(one.parts["new"], one.parts["doubtful"]) > 0.5 > max(one.gains["new"], 0.3)
    assert one.gains["doubtful"] < 0.5


@SHAPES
def test_more_tracks_shrink_the_part_of_too_few_and_no_other(tmp_path, shape):
    few, many = (
        calibrated(faulty_bag(tmp_path / str(n), n), shape=shape, method="certified", bound=1.0)
        for n in (100, 400)
    )
    assert "More tracks would narrow" in advice.explanation(few)[1]
    (few,), (many,) = few.breakdowns, many.breakdowns
    assert many.parts["few_tracks"] < few.parts["few_tracks"] / 2
    assert many.parts["rest"] == pytest.approx(few.parts["rest"], abs=0.02)


def test_stating_velocities_gains_what_was_said_of_the_built_in_predictor(tmp_path):
    frames, velocities = walkers(200, frames=20, speed=2.0)
    stated = [replace(seen, velocities=velocities) for seen in frames]
    before, after = (
        calibrated(write_bag(tmp_path / name, {OBSERVED: seen}), shape="disc", horizon=0.5)
        for name, seen in (("plain", frames), ("stated", stated))
    )
    assert "come with a velocity" in advice.explanation(before)[1]
    gained = before.margins.lambda_hat[-1] - after.margins.lambda_hat[-1]
    assert before.breakdowns[0].gains["new"] == pytest.approx(gained, rel=0.2)


def test_a_part_that_no_tracks_remain_to_measure_is_unknown(tmp_path):
    frames, velocities = walkers(frames=8)
    topics = {OBSERVED: frames, PREDICTED: forecasts(frames, velocities, [0.2], drift=(1, 0))}
    calibration = calibrated(write_bag(tmp_path / "bag", topics))
    assert math.isnan(calibration.breakdowns[0].parts["new"])
    html = calibration_report(calibration)
    assert "new tracks</td><td>unknown" in html and "the rest" in html and "nan" not in html


def test_each_margin_in_use_is_explained_by_its_own_tracks(tmp_path):
    kinds = ["car"] * 100 + ["pedestrian"] * 120
    bag = faulty_bag(tmp_path / "bag", 220, jumpers=50, kinds=kinds)
    people, cars = calibrated(bag, shape="disc").breakdowns
    assert [(b.class_name, b.tracks) for b in (people, cars)] == [("pedestrian", 120), ("car", 100)]
    assert people.parts["doubtful"] == 0 and cars.parts["doubtful"] > 1


def test_a_stationary_margin_is_explained_over_all_lead_times(tmp_path):
    calibration = calibrated(faulty_bag(tmp_path / "bag", new=2.0), stationary=True)
    (one,) = calibration.breakdowns
    assert one.lead_time == 0 and one.parts["rest"] == pytest.approx(0.1, abs=0.006)
    assert "No. 1: 1.10 m off" in calibration_report(calibration)


@SHAPES
def test_on_real_people_stated_velocities_gain_about_what_was_said(tmp_path, shared_data, shape):
    table = np.loadtxt(shared_data / "tracks" / "eth" / "seq_eth_obsmat.txt")
    frames = np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1)
    stated = [
        Observations(f[0, 0] / 15, f[:, [2, 4]], f[:, 1], velocities=f[:, [5, 7]]) for f in frames
    ]
    plain = [replace(seen, velocities=None) for seen in stated]
    (before,), (after,) = (
        calibrated(write_bag(tmp_path / name, {OBSERVED: seen}), shape=shape, horizon=2).breakdowns
        for name, seen in (("plain", plain), ("stated", stated))
    )
    print(f"{shape}: said {before.gains['new']:.2f} m, gained {before.margin - after.margin:.2f} m")
    assert before.gains["new"] == pytest.approx(before.margin - after.margin, rel=0.25)
