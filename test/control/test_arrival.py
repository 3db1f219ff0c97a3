"""The end of a route: its heading, corners and jumps just before it, and replanning."""

import math
from itertools import groupby

import numpy as np
import pytest
from support.driving import FLAWED, body_gap, config_of, controller_for, discs, drive
from support.grids import bare

from csrc_mpc_ros.control.route.route import Route
from csrc_mpc_ros.control.vehicles import model_of


def arrive(config, route, seconds=40, **options):
    return drive(config, route, seconds, until="arrived", **options)


def radius_of(config):
    return model_of(config.vehicle).turning_radius


def assert_arrived(result, x, y, yaw=None, within=0.25):
    assert result.statuses[-1] == "arrived"
    assert result.distance_to((x, y)) <= 0.25
    assert yaw is None or abs(math.remainder(result.states[-1, 2] - yaw, math.tau)) <= within


def driven(result):
    return np.hypot(*np.diff(result.states[:, :2], axis=0).T).sum()


def on_map(config, route, boxes, yaw=None):
    controller = controller_for(route, config, yaw=yaw)
    controller.set_map(*bare(boxes, (-4, -4), (8, 4), 0.025))
    return controller


@pytest.mark.parametrize("yaw", [1.0, -3.0])
@pytest.mark.parametrize("route", [[[0, 0], [2, 0]], [[2, 0]], [[0, 0]]])
def test_a_differential_drive_turns_to_the_heading_on_the_spot(route, yaw):
    result = arrive(config_of("indoor_robot", route__yaw_tolerance=0.05), route, yaw=yaw)
    assert_arrived(result, *route[-1], yaw, 0.05)
    assert np.ptp(result.states[np.abs(result.states[:, 2]) > 0.3, :2], axis=0).max() < 0.05


def test_a_robot_that_spins_at_its_goal_stops_turning():
    controller = controller_for([[0.01, 0]], config_of("indoor_robot"))
    command = controller.step(0.0, (0, 0, 0, 0, 1.5, 0), discs(0.0))
    assert (command.status, command.steering_rate) == ("ok", pytest.approx(-6))
    assert controller.step(0.5, (0, 0, 0.3, 0, 0, 0), discs(0.5)).status == "arrived"


def test_a_long_robot_turns_the_long_way_round_a_post_and_says_when_it_cannot_turn():
    config = config_of("indoor_robot", vehicle__length=1.0, vehicle__body_offset=0.35)
    post = (0.5, 0.5, 0.6, 0.6)
    result = arrive(config, None, controller=on_map(config, [[0, 0]], [post], yaw=1.8))
    assert result.states[-1, 2] == pytest.approx(1.8 - math.tau, abs=0.25)
    boxed = on_map(config, [[0, 0]], [(-4, 0.4, 8, 4), (-4, -4, 8, -0.4)], yaw=1.8)
    result = drive(config, None, 8, controller=boxed, until="blocked")
    assert "no room to turn" in result.commands[-1].reason
    assert body_gap(config.vehicle, result.states, 0.6, 0.4).min() > 0.1


@pytest.mark.parametrize("vehicle", ["racer", "car"])
@pytest.mark.parametrize(("yaw", "reverse"), [(0.5, 0), (-1.6, 0), (3.1, 1.5)])
def test_a_car_manoeuvres_to_the_heading(vehicle, yaw, reverse):
    config = config_of(vehicle, vehicle__max_reverse_speed=reverse)
    end = 8 * radius_of(config)
    result = arrive(config, [[0, 0], [end, 0]], yaw=yaw)
    assert_arrived(result, end, 0, yaw)
    assert driven(result) < 1.4 * end


def test_a_flawed_car_still_meets_the_heading_while_paths_keep_coming():
    config = config_of("golf_cart", vehicle__max_reverse_speed=1)

    def replan(controller, now, state):
        if now % 1 == 0:
            controller.set_route([state[:2], [20, 0]], 2.5)

    assert_arrived(arrive(config, None, 60, each=replan, mismatch=FLAWED), 20, 0, 2.5)


def test_a_manoeuvre_is_chosen_for_the_room_that_there_is():
    config = config_of("racer", vehicle__max_reverse_speed=1)
    controller = on_map(config, [[0, 0], [5, 0]], [(-4, -4, 8, -0.5)], yaw=1.57)
    result = arrive(config, None, controller=controller)
    assert_arrived(result, 5, 0, 1.57)
    assert result.states[:, 3].min() < -0.2  # on open ground it swings out, and never backs


def test_nav2s_goal_is_for_the_rear_axle():
    config = config_of("golf_cart")
    controller = controller_for(None, config)
    controller.follow(Route(config, [[0, 0], [20, 0]], 0.0, of_axle=True))
    assert_arrived(arrive(config, None, controller=controller), 20 + config.vehicle.rear_length, 0)


@pytest.mark.parametrize("vehicle", ["racer", "car"])
@pytest.mark.parametrize("radii", [1.5, 2, 3])
def test_arrives_straight_after_a_corner(vehicle, radii):
    config = config_of(vehicle)
    x, y = np.array([5, radii]) * radius_of(config)
    assert_arrived(arrive(config, [[0, 0], [x, 0], [x, y]]), x, y, math.pi / 2)


def test_a_corner_at_the_end_is_no_reason_to_leave_the_lane():
    config = config_of(route__max_offset=0)
    result = drive(config, [[0, 0], [20, 0], [20, 6]], 14, until="arrived")
    assert result.states[:, 1].min() > -0.35


def test_does_not_turn_while_somebody_stands_against_it():
    def see(now):
        return discs(now, *[(0.1, 0.3, 0, 0, 0.3)] * int(now < 2))

    result = arrive(config_of("indoor_robot"), [[0, 0]], yaw=2.0, see=see)
    assert np.abs(result.states[result.times < 2, 2]).max() < 0.01
    assert_arrived(result, 0, 0, 2.0)


def jumping(place, jump):
    jumped = []

    def sense(now, state):
        jumped.extend([jump] if state[0] > place and not jumped else [])
        return state[0], state[1] + sum(jumped), *state[2:]

    return sense


@pytest.mark.parametrize("route", [[[0, 0], [15, 0]], [[15, 0]]])
@pytest.mark.parametrize("vehicle", ["golf_cart", "indoor_robot"])
def test_shunts_after_a_late_jump_of_the_pose(vehicle, route):
    config = config_of(vehicle, vehicle__max_reverse_speed=1)
    result = arrive(config, route, sense=jumping(14.7, 0.45))
    assert_arrived(result, 15, -0.45)
    assert driven(result) < 15 + 3 * radius_of(config) + 1


def test_one_that_may_not_shunt_comes_round_again():
    result = arrive(config_of("golf_cart"), [[0, 0], [15, 0]], sense=jumping(14.7, 0.45))
    assert_arrived(result, 15, -0.45)


def test_one_that_has_no_room_for_that_in_its_lane_says_so_and_is_never_ok_while_it_stands():
    config = config_of("golf_cart", route__max_offset=1)
    result = drive(config, [[0, 0], [15, 0]], 14, sense=jumping(14.7, 0.45))
    assert result.statuses[-1] == "blocked"
    assert "max_reverse_speed" in result.commands[-1].reason
    assert driven(result) < 16
    idle = (result.states[:, 3] < 0.05) & (np.array(result.statuses) == "ok")
    assert max(len(list(run)) for is_idle, run in groupby(idle) if is_idle) <= 10


def test_a_car_that_may_not_reverse_drives_one_loop_to_a_goal_beside_it():
    config = config_of("golf_cart")
    result = arrive(config, [[0, 0], [0, 0.4]], yaw=0.1)
    assert_arrived(result, 0, 0.4, 0.1)
    assert driven(result) < 12 * radius_of(config)


@pytest.mark.parametrize("vehicle", ["car", "pavement_robot", "indoor_robot"])
@pytest.mark.parametrize("yaw", [1.75, -2.2, 2.6])
def test_allowing_reverse_does_not_spoil_a_start_that_faces_away(vehicle, yaw):
    config = config_of(vehicle, vehicle__max_reverse_speed=config_of(vehicle).vehicle.max_speed / 8)
    end = 2.5 * config.vehicle.max_speed
    assert_arrived(arrive(config, [[0, 0], [end, 0]], start=(0, 0, yaw, 0), rate=10), end, 0)


def test_a_car_that_faces_a_wall_backs_away_to_join_its_path():
    config = config_of("racer", vehicle__max_reverse_speed=1)
    controller = on_map(config, [[0, 0], [6, 0]], [(-4, 0.55, 8, 4)])
    assert_arrived(arrive(config, None, controller=controller, start=(0, 0, 1.6, 0)), 6, 0)


def test_a_robot_with_no_room_to_turn_backs_out():
    config = config_of("indoor_robot", vehicle__length=1.0, vehicle__max_reverse_speed=0.5)
    controller = on_map(config, [[0, 0], [5, 0]], [(-4, 0.4, 1, 4), (-4, -4, 1, -0.4)])
    assert_arrived(arrive(config, None, controller=controller, start=(0, 0, math.pi, 0)), 5, 0)


def test_replanning_does_not_hide_that_it_is_blocked():
    def replan(controller, now, state):
        if now % 1 == 0:
            controller.set_route([state[:2], [15, 1e-3 * now], [30, 0]])

    config = config_of("golf_cart", route__max_offset=0)
    result = drive(config, None, 14, obstacles=[(12, 0, 0, 0, 2)], each=replan)
    assert set(result.statuses[-60:]) == {"blocked"}


@pytest.mark.parametrize("yaw", [math.nan, "north"])
def test_a_bad_heading_is_refused(yaw):
    with pytest.raises(ValueError, match="finite angle"):
        controller_for([[1, 0]], yaw=yaw)
