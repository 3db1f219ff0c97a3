from dataclasses import replace

import numpy as np
import pytest
from support.bags import OBSERVED, PREDICTED, TRUTH, forecasts, shifted, walkers, write_bag
from support.messages import DERIVED
from support.recordings import calibrated, margins_of, messages, record, traffic

from csrc_mpc_ros.calibration.summary import summary
from csrc_mpc_ros.errors import InputError


def risks(calibration):
    return [fit.risk for fit in calibration.fits]


@pytest.mark.parametrize("sound_frames", [0, 15])
def test_ids_that_are_an_index_give_the_margins_of_true_ids(tmp_path, sound_frames):
    scene = traffic()
    indexed = [(t, [o._replace(id=n) for n, o in enumerate(seen)]) for t, seen in scene]
    found = messages(scene[:sound_frames] + indexed[sound_frames:], DERIVED)
    calibration = calibrated(record(tmp_path / "indexed", found))
    assert calibration.margins.lambda_hat == margins_of(record(tmp_path / "true", messages(scene)))
    assert "matched by position: the ids jump" in summary(calibration)


def test_ids_that_never_continue_give_the_margins_of_true_ids(tmp_path):
    scene = traffic()
    renamed = [
        (t, [o._replace(id=1000 * n + o.id) for o in seen]) for n, (t, seen) in enumerate(scene)
    ]
    calibration = calibrated(record(tmp_path / "renamed", messages(renamed)))
    assert calibration.margins.lambda_hat == margins_of(record(tmp_path / "true", messages(scene)))
    assert "matched by position: the ids do not last" in summary(calibration)


def test_an_id_given_to_a_new_object_begins_a_new_track(tmp_path):
    later = [(t, [o._replace(x=o.x + 500) for o in seen]) for t, seen in traffic(1, start=103.0)]
    calibration = calibrated(record(tmp_path / "bag", messages(traffic() + later)))
    assert (calibration.fleet.counts["reused_ids"], calibration.fleet.counts["tracks"]) == (20, 40)
    assert np.nanmax(calibration.fleet.errors.values) < 2.5


@pytest.mark.parametrize("recorded", [False, True], ids=["built-in", "recorded"])
@pytest.mark.parametrize(
    "numbers",
    [np.roll(range(100), 1), range(50, 150), range(200, 300), [2, 0, 1, *range(3, 100)]],
    ids=["all reused", "half reused", "disjoint", "three reused"],
)
def test_truth_with_its_own_ids_is_paired_by_position(tmp_path, numbers, recorded):
    truth, velocities = walkers(speed=float(recorded))
    seen, ids = shifted(truth, [0.0, 0.6]), [str(number) for number in numbers]
    topics = {TRUTH: [replace(frame, ids=ids) for frame in truth], OBSERVED: seen}
    topics |= {PREDICTED: forecasts(seen, velocities, [0.25, 0.5])} if recorded else {}
    errors = calibrated(write_bag(tmp_path / "bag", topics)).fleet.errors
    assert len(errors.origins) == 100
    assert errors.values[~np.isnan(errors.values)] == pytest.approx(0.6, abs=1e-5)


def test_reused_truth_ids_are_reported_or_refused(tmp_path):
    seen, _ = walkers()
    truth = [replace(frame, ids=frame.ids[::-1]) for frame in seen]
    bag = write_bag(tmp_path / "bag", {TRUTH: truth, OBSERVED: seen})
    assert "uses the predictions' ids for other objects" in " ".join(
        summary(calibrated(bag)).split()
    )
    with pytest.raises(InputError, match="ids for other objects"):
        calibrated(bag, perception__identity="ids")


def test_a_bias_beyond_the_gate_is_an_error_and_no_fault_of_the_ids(tmp_path):
    truth, _ = walkers(speed=0)
    bag = write_bag(tmp_path / "bag", {TRUTH: truth, OBSERVED: shifted(truth, [3.0, 4.0])})
    assert risks(calibrated(bag)) == pytest.approx([5.0] * 5)


def test_a_few_impossible_steps_cut_their_own_tracks_and_leave_the_other_ids(tmp_path):
    def exchanged(number, frame):
        return ((number - 1) ^ 1) + 1 if number <= 6 and frame >= 3 + (number + 1) // 2 else number

    scene = [
        (t, [o._replace(id=exchanged(o.id, n)) for o in seen])
        for n, (t, seen) in enumerate(traffic())
    ]
    bag = record(tmp_path / "bag", messages(scene))
    calibration = calibrated(bag)
    assert (calibration.fleet.counts["reused_ids"], calibration.fleet.counts["tracks"]) == (6, 26)
    assert "matched by position" not in summary(calibration)
    trusted = calibrated(bag, perception__identity="ids")
    assert calibration.margins.lambda_hat == trusted.margins.lambda_hat
