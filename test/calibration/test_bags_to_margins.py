import numpy as np
import pytest
from support.bags import (
    OBSERVED,
    PREDICTED,
    TRUTH,
    drifting_bag,
    forecasts,
    shifted,
    walkers,
    write_bag,
)

from csrc_mpc_ros import load_config
from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.obstacles.predictor import Predictor


def calibrated(*bags, model="constant_velocity", **settings):
    config = load_config(overrides={"calibration": settings, "predictor.model": model})
    return calibrate_bags(bags, config)


def risks(calibration):
    return [fit.risk for fit in calibration.fits]


@pytest.fixture(scope="module")
def drifting(tmp_path_factory):
    return drifting_bag(tmp_path_factory.mktemp("bags") / "drifting")


def test_recorded_predictions_get_a_margin_for_each_lead_time(drifting):
    calibration = calibrated(drifting)
    margins, errors = calibration.margins, np.array([0.1, 0.25, 0.5])
    assert margins.lead_times == (0.2, 0.5, 1.0)
    assert risks(calibration) == pytest.approx(errors, abs=1e-6)
    # Equal errors weigh 1 each: 80 tracks, and a worst case of weight 10 at 1.5 times the error.
    assert margins.lambda_hat == pytest.approx(errors * (1 + 10 * 1.5 / 80), abs=2e-4)
    assert [fit.unknown for fit in calibration.fits] == pytest.approx([2 / 15, 5 / 15, 10 / 15])


def test_the_margins_say_how_they_were_made(drifting):
    about = calibrated(drifting, measure="wang", gamma=0.5, bound=2).margins.provenance
    expected = {
        "method": "csrc",
        "measure": "wang",
        "gamma": 0.5,
        "bound": [2.0] * 3,
        "calibration_tracks": [80] * 3,
        "estimation_tracks": [20] * 3,
        "predictor.model": "recorded",
        "predictor.topic": PREDICTED,
        "truth_topic": OBSERVED,
        "bags": ["drifting"],
    }
    assert {name: about[name] for name in expected} == expected
    assert about["digests"][0].startswith("sha256:")


def test_no_track_is_on_both_sides_of_the_split(drifting):
    sides = []
    for seed in (0, 1):
        calibration = calibrated(drifting, seed=seed)
        track, estimation = calibration.fleet.errors.track, calibration.estimation
        assert set(track[estimation]).isdisjoint(track[~estimation])
        sides.append(set(track[estimation]))
    assert sides[0] != sides[1]


@pytest.mark.parametrize("model", ["constant_velocity", "ssa"])
def test_observations_alone_give_the_margins_of_the_predictor_run_live(tmp_path, model):
    frames, _ = walkers()
    predictor = Predictor(load_config(overrides={"predictor.model": model}))
    live = {OBSERVED: frames, PREDICTED: [predictor.predict(seen) for seen in frames]}
    recorded = calibrated(write_bag(tmp_path / "live", live), horizon=0.4).margins
    alone = write_bag(tmp_path / "alone", {OBSERVED: frames})
    built_in = calibrated(alone, model=model, horizon=0.4).margins
    assert built_in.provenance["predictor.model"] == model
    assert built_in.lead_times == recorded.lead_times == (0.1, 0.2, 0.3, 0.4)
    assert built_in.lambda_hat == pytest.approx(recorded.lambda_hat, abs=2e-4)


def test_a_first_frame_counts_with_the_error_of_standing_still(drifting):
    errors = calibrated(drifting, predicted_topic="none", horizon=1.0).fleet.errors
    np.testing.assert_allclose(errors.values[errors.track == 0][0], errors.leads, atol=1e-6)


def test_a_horizon_may_reach_past_the_built_in_predictors(tmp_path):
    bag = write_bag(tmp_path / "bag", {OBSERVED: walkers(tracks=60, frames=40, speed=0)[0]})
    assert calibrated(bag, horizon=3.5).margins.lead_times[-1] == 3.5


@pytest.mark.parametrize(("topic", "named"), [(TRUTH, ""), ("/mocap", "mocap")])
def test_a_truth_topic_reveals_a_bias_that_observations_hide(tmp_path, topic, named):
    truth, velocities = walkers()
    seen = shifted(truth, [0.0, 0.6])
    topics = {topic: truth, OBSERVED: seen, PREDICTED: forecasts(seen, velocities, [0.5])}
    bag = write_bag(tmp_path / "bag", topics)
    against_truth = calibrated(bag, truth_topic=named)
    assert against_truth.margins.provenance["truth_topic"] == topic
    assert risks(against_truth) == pytest.approx([0.6])
    hidden = calibrated(bag, truth_topic=OBSERVED, observed_topic=OBSERVED)
    assert risks(hidden) == pytest.approx([0.0], abs=1e-6)


def test_the_built_in_predictor_is_measured_against_the_truth(tmp_path):
    truth, _ = walkers(speed=0)
    bag = write_bag(tmp_path / "bag", {TRUTH: truth, OBSERVED: shifted(truth, [0.6, 0.8])})
    calibration = calibrated(bag, stationary=True)
    assert calibration.margins.stationary
    assert risks(calibration) == pytest.approx([1.0])
    assert calibration.fleet.warnings == []


def test_pooling_errors_that_grow_with_the_lead_time_gives_a_warning(drifting):
    (warning,) = calibrated(drifting, stationary=True, alpha=0.5).fleet.warnings
    assert "at 1 s their risk is 0.500 m" in warning


def test_estimates_at_lead_time_zero_give_one_margin_for_all_lead_times(tmp_path):
    frames, velocities = walkers(speed=0)
    estimates = forecasts(frames, velocities, [0.0], offset=(0.6, 0.8))
    margins = calibrated(
        write_bag(tmp_path / "bag", {OBSERVED: frames, PREDICTED: estimates})
    ).margins
    assert margins.stationary
    assert margins.lambda_hat == pytest.approx([1 + 10 * 1.5 / 80], abs=2e-4)


def test_header_stamps_count_and_not_the_time_of_recording(tmp_path, drifting):
    frames, velocities = walkers()
    predicted = forecasts(frames, velocities, (0.2, 0.5, 1.0), drift=(0.3, 0.4))
    late = [(seen.stamp + 0.05, OBSERVED, seen) for seen in frames]
    late += [(paths.stamp + 0.73, PREDICTED, paths) for paths in predicted]
    with BagWriter(tmp_path / "late") as bag:
        for time, topic, item in sorted(late, key=lambda message: message[0]):
            bag.write(topic, native.TYPE, time, native.encode(item, "map"))
    assert calibrated(tmp_path / "late").fits == calibrated(drifting).fits


def test_bags_add_their_tracks_and_a_repeated_bag_counts_once(tmp_path, drifting):
    calibration = calibrated(drifting, drifting_bag(tmp_path / "other", seed=1), drifting)
    assert calibration.fits[0].tracks == 160
    assert "counts once" in calibration.fleet.warnings[0]


def test_bags_of_different_predictors_are_not_mixed(tmp_path, drifting):
    other = drifting_bag(tmp_path / "other", leads=(0.3, 0.6))
    with pytest.raises(InputError, match="another predictor or other lead times"):
        calibrated(drifting, other)


def test_a_lead_time_that_no_track_reaches_names_the_horizon_that_works(drifting):
    with pytest.raises(InputError, match=r"At lead time 1\.5 s.*--horizon 1\.4"):
        calibrated(drifting, predicted_topic="none")


def test_predictions_without_observations_are_refused(tmp_path):
    bag = write_bag(tmp_path / "bag", {PREDICTED: forecasts(*walkers(tracks=2), [0.5])})
    with pytest.raises(InputError, match="no observations"):
        calibrated(bag)
