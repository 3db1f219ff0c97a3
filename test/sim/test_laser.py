import json

import numpy as np
import pytest

from csrc_mpc_ros import Margins, load_config
from csrc_mpc_ros.cli import main
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.obstacles.scans import scan_settings
from csrc_mpc_ros.obstacles.settings import predictor_settings
from csrc_mpc_ros.sim.scenario_file import load_scenario
from csrc_mpc_ros.sim.starter import record_hall
from csrc_mpc_ros.sim.world import World

ROOM = """
route: [[1, 0]]
laser: {beams: 3600, noise: 0}
walls: [[5.1, -20, 5.1, 20]]
obstacles:
  - {class: pedestrian, waypoints: [[-1, 1, 0], [10, 12, 0]]}
  - {position: [0, 3], size: [1, 1]}
  - {position: [0, 5], radius: 0.2}
"""


def test_a_laser_sees_legs_boxes_and_walls_and_nothing_behind_them(tmp_path):
    (tmp_path / "room.yaml").write_text(ROOM)
    scenario = load_scenario(tmp_path / "room.yaml")
    scan = World(scenario, scenario.config()).scan(0.0, (0.0, 0.0, 1.0))
    hit = np.isfinite(scan.ranges)
    angles = 1.0 + scan.angle_min + scan.angle_increment * np.flatnonzero(hit)
    points = scan.ranges[hit] * np.exp(1j * angles)
    on_wall, on_box = np.isclose(points.real, 5), np.isclose(points.imag, 2.5)
    legs = points[~on_wall & ~on_box]
    assert on_box.sum() > 200 and np.abs(points).max() <= 12
    assert np.abs(legs - 2).max() < 0.4 and np.abs(legs.imag).min() > 0.03
    assert legs.imag.min() < 0 < legs.imag.max()
    assert np.abs(points[on_wall]).min() == pytest.approx(5, abs=0.01)  # between the legs


def test_the_robot_passes_the_building_by_its_laser_alone(capsys):
    assert main(["simulate", "building", "--json"]) == 0
    outcome = json.loads(capsys.readouterr().out)
    assert (outcome["arrived"], outcome["collided"], outcome["alarm_time"]) == (True, False, None)


def test_the_starter_margins_are_for_the_default_tracker_and_predictor():
    """If this fails, make them again, as docs/simulation.md says."""
    about, config = Margins.load(shipped("config", "laser_margins.yaml")).provenance, load_config()
    defaults = scan_settings(config) | predictor_settings(config) | {"starter": True}
    assert {name: about[name] for name in defaults} == defaults


def test_the_hall_is_recorded_as_a_bag_of_scans(tmp_path, capsys):
    building = load_scenario("building")
    record_hall(building, building.config(), tmp_path / "hall", seconds=4)
    assert main(["inspect", str(tmp_path / "hall"), "--json"]) == 0
    topics = json.loads(capsys.readouterr().out)["topics"]
    assert {topic["name"]: topic["messages"] for topic in topics} == {"/scan": 40, "/tf": 40}
