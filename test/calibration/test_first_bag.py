import json
import logging
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from csrc_mpc_ros import Controller, Margins, load_config
from csrc_mpc_ros.calibration.calibrate import calibrate_fleet
from csrc_mpc_ros.calibration.few_tracks import loss_bounds
from csrc_mpc_ros.calibration.fleet import measure_fleet
from csrc_mpc_ros.calibration.summary import figures, summary
from csrc_mpc_ros.cli import main
from csrc_mpc_ros.config import updated
from csrc_mpc_ros.risk.margins import starter_margins
from csrc_mpc_ros.risk.walker import round_a_walker
from csrc_mpc_ros.sim.scenario_file import load_scenario
from csrc_mpc_ros.sim.starter import record_hall

ROBOT, STARTER = load_config("indoor_robot"), starter_margins()


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """A minute in a hall, which gives about 30 tracks."""
    building, path = load_scenario("building"), tmp_path_factory.mktemp("first") / "hall"
    record_hall(building, building.config(), path, seed=5, seconds=60)
    return path


@pytest.fixture(scope="module")
def fleet(bag):
    return measure_fleet([bag], ROBOT)


def scaled(fleet, factor, rows=slice(None)):
    """The same recording, with the errors of some rows so many times as large."""
    errors, factors = fleet.errors, np.ones(len(fleet.errors.track), np.float32)
    factors[rows] = factor
    misses, source = errors.detail
    misses = replace(misses, vectors=misses.vectors * factors[source, None, None])
    detail = errors.detail._replace(misses=misses)
    return replace(
        fleet, errors=replace(errors, values=errors.values * factors[:, None], detail=detail)
    )


def test_a_first_bag_keeps_the_starters_shape_and_is_told_to_keep_its_margins(fleet, tmp_path):
    calibration = calibrate_fleet(fleet, ROBOT)
    zone, said = calibration.margins.zones[""], " ".join(summary(calibration).split())
    assert zone.weights == pytest.approx(STARTER.zones[""].weights, abs=1e-4)
    assert calibration.fits[0].tracks == figures(calibration)["tracks"] < 60
    assert "Keep the starter margins" in said and "Ready to use" not in said
    assert "in a corridor of 1." in said and "unknown" not in said
    assert 30 <= figures(calibration)["more_tracks"] <= 200
    calibration.margins.save(tmp_path / "margins.yaml")
    assert Margins.load(tmp_path / "margins.yaml").zones == calibration.margins.zones


@pytest.mark.parametrize("method", ["csrc", "certified"])
def test_one_bad_track_does_not_set_the_margins(fleet, method):
    config = updated(ROBOT, {"calibration.method": method})
    longest = fleet.errors.track == np.bincount(fleet.errors.track).argmax()
    calm, bad, worse = (
        round_a_walker(calibrate_fleet(scaled(fleet, factor, longest), config).margins, [1.0])[0, 2]
        for factor in (1, 1e3, 1e5)
    )
    assert worse == pytest.approx(bad, abs=0.1) and bad < calm + 0.5 * loss_bounds(1.0)


def test_margins_in_use_that_fail_are_not_kept(fleet, tmp_path):
    Margins(STARTER.lead_times, [0.02] * len(STARTER.lead_times)).save(path := tmp_path / "a.yaml")
    config = updated(ROBOT, {"calibration.margins_in_use": str(path)})
    said = " ".join(summary(calibrate_fleet(fleet, config)).split())
    assert "Ready to use" in said and "the margins in a.yaml 0.02 m. Those are too narrow" in said


def test_margins_too_wide_to_keep_are_not_called_ready_and_the_controller_warns(fleet, caplog):
    calibration = calibrate_fleet(scaled(fleet, 12), ROBOT)
    assert figures(calibration)["verdict"].startswith("Too wide to drive well")
    with caplog.at_level(logging.WARNING):
        Controller(ROBOT, STARTER)
        assert not caplog.text
        Controller(ROBOT, calibration.margins)
    assert "further than a walker can stray" in caplog.text


def test_the_margins_in_use_are_never_overwritten(bag, tmp_path, capsys):
    STARTER.save(path := tmp_path / "margins.yaml")
    assert main(f"calibrate {bag} -o {path} --in-use {path}".split()) == 2
    assert Margins.load(path) == STARTER


def test_margins_of_the_earlier_tracker_serve_with_a_notice(bag, tmp_path, capsys, caplog):
    earlier = replace(STARTER, provenance={**STARTER.provenance, "scan.version": 1})
    earlier.save(path := tmp_path / "earlier.yaml")
    assert main(f"evaluate {path} {bag} --json".split()) == 0
    (warning,) = json.loads(capsys.readouterr().out)["warnings"]
    Controller(ROBOT, earlier)
    assert "earlier scan tracker" in warning and warning in caplog.text


def test_a_real_bag_gives_margins_to_drive_on(shared_data, tmp_path):
    archive = zipfile.ZipFile(shared_data / "laser/wheelchair/general_tracking_moving_1.bag.zip")
    path = archive.extract("general_tracking_moving_1.bag", tmp_path)
    calibration = calibrate_fleet(measure_fleet([path], ROBOT), ROBOT)
    room = round_a_walker(calibration.margins, [0.5, 1.0, 2.0]).mean(axis=1)
    assert (room < [0.7, 1.2, 2.8]).all() and calibration.fitness.other_verdict != "does not hold"
