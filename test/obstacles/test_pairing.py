import numpy as np
import pytest

from csrc_mpc_ros import Predictions, load_config
from csrc_mpc_ros.obstacles.pairing import Pairer
from csrc_mpc_ros.obstacles.types import Observations

LEADS = np.array([0.25, 0.5, 1.0])
NAN = np.nan


def paired(track, predictions, **options):
    """The pieces of the track "a", given as (time, x), and the pairer's counts."""
    pairer, pieces = Pairer(load_config(), LEADS, **options), []
    for prediction in predictions:
        pairer.expect(prediction)
    for time, x in track:
        pieces += pairer.observe(Observations(time, np.array([[x, 0.0]]), ["a"]))
    return pieces + pairer.close(), pairer.counts


def standing(stamp, x=0.0, name="a"):
    return Predictions(stamp, LEADS, [[[x, 0.0]] * 3], 0.3, ids=[name])


def steady(times):
    return [(time, time) for time in times]


def test_the_truth_is_interpolated_at_the_stamp_plus_the_lead_time():
    track = [(0.0, 0.0), (0.4, 0.4), (0.8, 2.0), (1.2, 2.0)]
    (piece,), _ = paired(track, [standing(0.0), standing(0.1)])
    np.testing.assert_allclose(piece.errors, [[0.25, 0.8, 2.0], [0.35, 1.2, 2.0]], atol=1e-6)


def test_nothing_is_paired_beyond_the_end_of_a_track():
    (piece,), _ = paired(steady([0.0, 0.25, 0.5]), [standing(0.0)])
    np.testing.assert_allclose(piece.errors, [[0.25, 0.5, NAN]])


def test_nothing_is_paired_across_a_gap_but_the_track_stays_one():
    track = steady([0.0, 0.3, 0.9, 1.2, 1.5])
    (before, after), counts = paired(track, [standing(0.0), standing(0.9)])
    np.testing.assert_allclose(before.errors, [[0.25, NAN, NAN]])
    np.testing.assert_allclose(after.errors, [[1.15, 1.4, NAN]], atol=1e-6)
    assert (before.track, counts["gaps"]) == (after.track, 1)


def test_an_id_that_jumps_begins_another_track():
    track = [(0.0, 0.0), (0.3, 0.0), (0.4, 100.0), (0.7, 100.0)]
    (first, second), counts = paired(track, [standing(0.0), standing(0.4, x=100.0)])
    np.testing.assert_allclose([first.errors, second.errors], [[[0, NAN, NAN]]] * 2)
    assert first.track != second.track
    assert counts["reused_ids"] == 1


def test_of_several_paths_the_nearest_counts_at_each_lead_time():
    early = [[0.25, 0.1], [0.5, 0.6], [1.0, 3.0]]
    late = [[0.25, 2.0], [0.5, 0.4], [1.0, 0.2]]
    both = Predictions(0.0, LEADS, [early, late], 0.3, ids=["a", "a"])
    (piece,), _ = paired(steady([0.0, 0.5, 1.0]), [both])
    np.testing.assert_allclose(piece.errors, [[0.1, 0.4, 0.2]], atol=1e-6)


def test_a_path_on_other_lead_times_is_interpolated_and_never_extended():
    coarse = Predictions(0.0, [0.0, 0.8], [[[0.0, 0.0], [0.8, 0.8]]], 0.3, ids=["a"])
    (piece,), _ = paired(steady([0.0, 0.5, 1.0]), [coarse])
    np.testing.assert_allclose(piece.errors, [[0.25, 0.5, NAN]])


def test_a_prediction_of_something_never_observed_is_counted():
    pieces, counts = paired(steady([0.0, 0.5]), [standing(0.0, x=50.0, name="ghost")])
    assert (pieces, counts["unobserved"]) == ([], 1)


@pytest.mark.parametrize("start", [0.0, 1.7e9])
def test_a_long_track_gives_the_same_errors_in_pieces(start):
    times = 0.1 * np.arange(100)
    track = [(start + time, np.sin(time)) for time in times]
    predictions = [standing(start + time) for time in times]
    (whole,), _ = paired(track, predictions)
    pieces, _ = paired(track, predictions, segment=2.0)
    assert len(pieces) > 2
    np.testing.assert_allclose(np.vstack([p.errors for p in pieces]), whole.errors, atol=1e-5)
