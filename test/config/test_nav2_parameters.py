"""What is taken from a user's Nav2 parameters."""

import math

import pytest
import yaml

from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.config.nav2 import expects_tracker, scans_of, take
from csrc_mpc_ros.config.nav2_file import Nav2File
from csrc_mpc_ros.files import shipped

LOCAL, GLOBAL = "local_costmap/local_costmap", "global_costmap/global_costmap"
MPPI = "nav2_mppi_controller::MPPIController"
PURSUIT = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
SHIM = "nav2_rotation_shim_controller::RotationShimController"
FAST = {"max_velocity": [2.0, 0, 3.0], "min_velocity": [-1.0, 0, -3.0]}


@pytest.fixture
def written(tmp_path):
    def write(nodes, name="nav2.yaml"):
        tree = {node: {"ros__parameters": values} for node, values in nodes.items()}
        (path := tmp_path / name).write_text(yaml.safe_dump(tree, sort_keys=False))
        return path

    return write


@pytest.fixture
def taken(written):
    def read(nodes, ours=None, distribution="jazzy"):
        vehicle = str(written({"/**": ours}, "vehicle.yaml")) if ours else ""
        return take(Nav2File(written({"bt_navigator": {}} | nodes)), vehicle, distribution, True)

    return read


def limits(vehicle):
    return vehicle.max_speed, vehicle.max_reverse_speed, vehicle.max_yaw_rate


def test_what_the_file_leaves_out_has_nav2s_defaults(taken):
    config = taken({}).config
    assert (config.vehicle.model, config.vehicle.robot_radius) == ("differential", 0.11)
    assert limits(config.vehicle) == (0.5, 0.0, 2.5)
    assert (config.route.goal_tolerance, config.route.yaw_tolerance) == (0.25, 0.25)
    indoor = read_parameters(shipped("config", "vehicles", "indoor_robot.yaml"))
    assert config.mppi.checked_time == indoor["mppi.checked_time"]
    assert config.map.may_squeeze
    assert not config.node.stamped_cmd_vel
    assert taken({}, distribution="kilted").config.node.stamped_cmd_vel


@pytest.mark.parametrize(
    ("plugin", "expected"),
    [
        ({"plugin": MPPI}, (0.5, 0.35, 1.9)),
        ({"plugin": MPPI, "vx_max": 3, "vx_min": 0.0, "wz_max": "1e0"}, (2.0, 0.0, 1.0)),
        ({"max_vel_x": 0.26, "min_vel_x": -0.1, "max_vel_theta": 1.0}, (0.26, 0.1, 1.0)),
        ({"plugin": PURSUIT, "desired_linear_vel": 1.2, "allow_reversing": True}, (1.2, 1.0, 1.8)),
        ({"plugin": SHIM, "primary_controller": MPPI, "vx_max": 0.8}, (0.8, 0.35, 1.9)),
        ({"primary_controller": {"plugin": PURSUIT, "max_linear_vel": 0.7}}, (0.7, 0.0, 1.8)),
        ({"plugin": "nav2_graceful_controller::GracefulController"}, (0.5, 0.0, 1.0)),
    ],
)
def test_limits_are_the_tighter_of_the_plugins_and_the_smoothers(taken, plugin, expected):
    server = {"controller_plugins": ["Mine"], "Mine": plugin}
    found = taken({"controller_server": server, "velocity_smoother": FAST})
    assert limits(found.config.vehicle) == expected
    assert f"vehicle.max_speed {expected[0]}" in found.notes[0]


def test_a_named_section_overrides_a_wildcard_wherever_it_stands(taken):
    nodes = {
        "/**/local_costmap": {"robot_radius": 0.3},
        "controller_server": {"goal_checker.xy_goal_tolerance": 0.1},
        "/**": {"enable_stamped_cmd_vel": True, "goal_checker": {"xy_goal_tolerance": 0.4}},
        "other/local_costmap/local_costmap": {"robot_radius": 0.9},
    }
    config = taken(nodes).config
    assert (config.vehicle.robot_radius, config.route.goal_tolerance) == (0.31, 0.1)
    assert config.node.stamped_cmd_vel


def test_checkers_and_topics_are_those_that_the_server_lists(taken):
    server = {
        "goal_checker_plugins": ["near"],
        "near": {"plugin": "nav2_controller::PositionGoalChecker", "xy_goal_tolerance": 0.05},
        "progress_checker_plugin": "patient",
        "patient": {"required_movement_radius": 0.1, "movement_time_allowance": 30},
    }
    found = taken({"controller_server": server, "bt_navigator": {"odom_topic": "/filtered"}})
    route, node = found.config.route, found.config.node
    assert (route.goal_tolerance, route.yaw_tolerance) == (0.05, math.pi)
    assert (node.progress_distance, node.progress_timeout) == (0.1, 30)
    assert found.topics["odom"] == "/filtered"
    assert taken({"bt_navigator": {"odom_topic": "/odom"}}).topics["odom"] == "odom"


def test_a_vehicle_file_wins_but_for_what_the_smoother_would_cut(taken):
    nodes = {LOCAL: {"footprint": "[[0.3, 0.2], [0.3, -0.2], [-0.1, 0]]", "robot_radius": 0.9}}
    vehicle = taken(nodes).config.vehicle
    assert (vehicle.length, vehicle.width) == pytest.approx((0.42, 0.42))
    found = taken(nodes, {"vehicle": {"length": 0.6, "width": 0.5, "max_speed": 1.0}})
    vehicle = found.config.vehicle
    assert (vehicle.model, vehicle.length, vehicle.width) == ("differential", 0.6, 0.5)
    assert found.overrides == {"node.nav2": True, "vehicle.max_speed": 0.5}


def test_a_car_needs_a_vehicle_file_which_need_not_name_the_model(taken):
    nodes = {"controller_server": {"FollowPath": {"plugin": MPPI, "motion_model": "Ackermann"}}}
    with pytest.raises(ValueError, match="controller_params_file"):
        taken(nodes)
    config = taken(nodes, read_parameters(shipped("config", "vehicles", "golf_cart.yaml"))).config
    assert (config.vehicle.model, config.vehicle.length) == ("bicycle", 2.4)
    assert config.mppi.checked_time is None


def test_the_lasers_are_those_that_mark_obstacles(written):
    layer = {
        "observation_sources": "front rear camera clearer",
        "front": {"topic": "/front/scan"},
        "camera": {"topic": "/points", "data_type": "PointCloud2"},
        "clearer": {"topic": "/low", "marking": False},
    }
    unlisted = {"plugins": ["voxel_layer"], "obstacle_layer": {"observation_sources": "unused"}}
    nav2 = Nav2File(written({LOCAL: unlisted, GLOBAL: {"obstacle_layer": layer}}))
    assert scans_of(nav2) == ["/front/scan", "rear"]


def test_margins_of_another_tracker_keep_that_tracker():
    assert not expects_tracker({}, "")
    assert not expects_tracker({}, str(shipped("config", "laser_margins.yaml")))
    assert expects_tracker({}, str(shipped("config", "demo_margins.yaml")))
    assert expects_tracker(read_parameters(shipped("config", "demo_margins.yaml")), "")


def test_the_file_says_what_its_grids_are(taken):
    def grids(costmap, **planner):
        nodes = {LOCAL: costmap, GLOBAL: costmap, "planner_server": {"GridBased": planner}}
        settings = taken(nodes).config.map
        return settings.inflated, settings.unknown_is_wall, settings.timeout

    zones = {"filters": ["zones"], "zones": {"plugin": "nav2_costmap_2d::KeepoutFilter"}}
    assert grids({}) == (True, False, 3.0)
    assert grids(zones | {"publish_frequency": 5}, allow_unknown=False) == (None, True, 2.0)
    assert grids(zones | {"plugins": ["static_layer"]})[0] is False


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ({LOCAL: {"robot_radius": "0,22"}}, "local_costmap: robot_radius is '0,22'"),
        ({LOCAL: {"footprint": [[0, 1], [1, 0], [1, 1]]}}, "footprint .* in quotes"),
        ({LOCAL: {"footprint": "[[0, 1], [1, 0]]"}}, "three or more corners"),
        ({"velocity_smoother": {"max_velocity": 0.5}}, "max_velocity is 0.5. It must be a list"),
        ({"velocity_smoother": {"max_velocity": [0, 0, 1]}}, "nav2.yaml .* vehicle.max_speed"),
    ],
)
def test_a_bad_value_is_refused_by_name(taken, nodes, words):
    with pytest.raises(ValueError, match=words):
        taken(nodes)


def test_a_vehicle_file_in_place_of_nav2s_is_refused():
    with pytest.raises(ValueError, match="controller_params_file"):
        Nav2File(shipped("config", "vehicles", "car.yaml"))
