import re

import numpy as np
import pytest
from support.recordings import FAST, calibrated, messages, record, traffic

from csrc_mpc_ros import load_config
from csrc_mpc_ros.calibration.advice import sufficiency
from csrc_mpc_ros.calibration.calibrate import calibrate_fleet
from csrc_mpc_ros.calibration.fleet import measure_fleet
from csrc_mpc_ros.calibration.summary import figures
from csrc_mpc_ros.risk.calibrate import TooFewTracks

DISCS = {"calibration__alpha": 0.9, "calibration__shape": "disc", "predictor__horizon": 0.2}


def bag_of(folder, tracks, seed):
    return record(folder / str(seed), messages(traffic(seed, frames=6, tracks=tracks)))


@pytest.mark.parametrize("method", ["csrc", "certified"])
def test_the_tracks_that_a_refusal_asks_for_are_enough(tmp_path, method):
    first = bag_of(tmp_path, 6, seed=0)
    with pytest.raises(TooFewTracks, match="Of 6 in all") as refusal:
        calibrated(first, calibration__method=method, **DISCS)
    more = int(re.search(r"about (\d+) more tracks", str(refusal.value))[1])
    both = first, bag_of(tmp_path, more, seed=1)
    assert more < 400
    assert calibrated(*both, calibration__method=method, **DISCS).fits


def test_the_tracks_that_a_calibration_asks_for_narrow_it_as_it_says(tmp_path):
    settings = DISCS | {"calibration__bound": 2.0, "calibration__min_class_tracks": 10**6}
    first = calibrated(bag := bag_of(tmp_path, 100, seed=0), **settings)
    more, gain = re.search(
        r"about (\d+) more tracks.* gain about (\S+) m", sufficiency(first)
    ).groups()
    assert (figures(first)["tracks"], figures(first)["more_tracks"]) == (100, int(more))
    second = calibrated(bag, bag_of(tmp_path, int(more), seed=1), **settings)
    narrowed = first.breakdowns[0].margin - second.breakdowns[0].margin
    assert narrowed == pytest.approx(float(gain), rel=0.5)
    assert figures(second)["more_tracks"] < 2 * int(more)


def test_lead_times_with_too_few_tracks_take_a_later_margin_and_ask_for_more(tmp_path):
    config = load_config(overrides=FAST | {"calibration.shape": "disc"})
    fleet = measure_fleet([record(tmp_path / "bag", messages(traffic()))], config)
    fleet.errors.values[fleet.errors.track > 0, 1:3] = np.nan
    calibration = calibrate_fleet(fleet, config)
    _, missing, _, later, _ = calibration.fits
    assert missing.tracks == 0 < later.tracks
    assert (missing.lambda_hat, missing.bound) == (later.lambda_hat, later.bound)
    assert "a disc at 0.2, 0.3 s" in " ".join(calibration.warnings)
    assert figures(calibration)["more_tracks"] >= 20
    fleet.errors.values[fleet.errors.track > 0, 3] = np.nan
    with pytest.raises(TooFewTracks):
        calibrate_fleet(fleet, config)
