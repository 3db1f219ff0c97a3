from dataclasses import replace

import numpy as np
import pytest
from support.messages import Thing
from support.recordings import from_a_vehicle, messages, record, traffic

from csrc_mpc_ros import load_config
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.calibration.evaluate import evaluate_bags, timeline
from csrc_mpc_ros.calibration.report import calibration_report

CONFIG = load_config(overrides={"predictor.horizon": 1.0, "predictor.step": 0.25})


def test_zones_cover_the_line_of_sight_and_their_own_data(tmp_path):
    bag = record(tmp_path / "bag", from_a_vehicle(traffic(tracks=80, frames=25)))
    calibration = calibrate_bags([bag], CONFIG)
    margins = calibration.margins
    assert "line of sight" in margins.provenance["zone_fit.frames"]
    assert np.all(np.diff(margins.zones[""].weights, axis=1) >= 0)
    assert 0.2 > margins.exceedance[0] > margins.exceedance[1] >= margins.exceedance[2]
    assert all(fit.lambda_hat >= fit.risk for fit in calibration.fits)
    evaluation = evaluate_bags(margins, [bag], CONFIG)
    assert all(check.direction and check.risk <= check.margin for check in evaluation.checks)
    assert not timeline(evaluation, CONFIG)[-1].alarm
    assert "Just seen" in calibration_report(calibration)


def test_margins_are_judged_by_the_features_that_they_were_fitted_to(tmp_path):
    bag = record(tmp_path / "bag", messages(traffic(tracks=80, frames=25)))
    calibration = calibrate_bags([bag], CONFIG)
    fitted = calibration.fleet.errors.detail.misses.notes

    def judged(margins):
        return evaluate_bags(margins, [bag], CONFIG).fleet.errors.detail.misses.notes

    assert calibration.margins.zone_interval > 0
    assert np.array_equal(judged(calibration.margins), fitted, equal_nan=True)
    older = replace(calibration.margins, zone_interval=0.0)
    assert not np.array_equal(judged(older), fitted, equal_nan=True)


def test_few_tracks_fall_back_to_discs_and_say_so(tmp_path):
    bag = record(tmp_path / "bag", messages(traffic(tracks=30, frames=25)))
    config = load_config(overrides={"predictor.horizon": 0.5, "calibration.bound_factor": 9.0})
    calibration = calibrate_bags([bag], config)
    assert not calibration.margins.zones and calibration.margins.exceedance is None
    assert any("fall back to discs" in line for line in calibration.warnings)


@pytest.mark.parametrize("name", ["", "bicycle"])
def test_margins_go_on_growing_after_the_fast_have_left_the_view(tmp_path, name):
    speeds = np.random.default_rng(0).uniform(0.9, 1.1, 240) * np.tile([1, 8], 120)
    kinds = ["pedestrian", "bicycle"] * 120
    scene = [
        (100 + 0.1 * frame, [
            Thing(n + 1, 0.1 * frame * speed, 30.0 * n, 0.0, kinds[n], (0.5, 0.5))
            for n, speed in enumerate(speeds) if 0.1 * frame * speed < 5 or n % 2 == 0
        ])
        for frame in range(14)
    ]  # fmt: skip
    calibration = calibrate_bags([record(tmp_path / "bag", messages(scene))], CONFIG)
    margins = calibration.margins
    row = margins.by_class.get(name, margins.lambda_hat)
    assert row[3] >= 1.99 * row[1] > 6 and margins.by_class["pedestrian"][3] < 2
    warnings = " ".join(line for line in calibration.fleet.warnings if "extrapolated" in line)
    assert "for the pooled margin" in warnings and "for bicycle" in warnings
    assert "pedestrian" not in warnings


def wandering(kinds, spreads, frames):
    """Each of `kinds` changes its velocity at random, by its own spread, for so many frames."""
    kicks = np.random.default_rng(0).normal(size=(max(frames), len(kinds), 2))
    places = 0.1 * np.cumsum(np.cumsum(kicks * np.c_[spreads], axis=0), axis=0)
    return [
        (100 + 0.1 * frame, [
            Thing(n + 1, x, y + 30.0 * n, 0.0, kinds[n], (0.5, 0.5))
            for n, (x, y) in enumerate(places[frame]) if frame < frames[n]
        ])
        for frame in range(max(frames))
    ]  # fmt: skip


def test_the_pooled_zone_holds_for_unclassified_obstacles_that_err_more_than_the_rest(tmp_path):
    kinds, spreads = ["pedestrian"] * 400 + [""] * 80, [0.02] * 400 + [0.3] * 80
    bag = record(tmp_path / "bag", messages(wandering(kinds, spreads, [30] * 480)))
    margins = calibrate_bags([bag], CONFIG).margins
    alone = record(tmp_path / "alone", messages(wandering(kinds[400:], spreads[400:], [30] * 80)))
    assert all(c.risk <= c.margin for c in evaluate_bags(margins, [alone], CONFIG).checks)


def test_the_last_lead_times_are_extrapolated_where_too_few_tracks_reach_them(tmp_path):
    bag = record(tmp_path / "bag", messages(wandering([""] * 200, [0.1] * 200, [10] * 200)))
    calibration = calibrate_bags([bag], CONFIG)
    row = calibration.margins.lambda_hat
    assert row[3] >= row[2] * 4 / 3 > 0
    assert any("--horizon 0.75" in line for line in calibration.warnings)
