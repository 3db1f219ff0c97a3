"""Deadbands, a limit on each wheel and a driver that lags, all through `cmd_vel`."""

import numpy as np
import pytest
from support.drivers import breakaway, drive_by_setpoints, speed_deadband, wheel_deadband
from support.driving import config_of, drive

from csrc_mpc_ros.control.command import Command, Status
from csrc_mpc_ros.messages.setpoints import Integrator

CORNERS = [[0, 0], [1.5, 0], [1.5, 1.5]]


def robot(yaw_tolerance=0.05, **vehicle):
    limits = {f"vehicle__{name}": value for name, value in vehicle.items()}
    tolerances = {"route__goal_tolerance": 0.05, "route__yaw_tolerance": yaw_tolerance}
    return config_of("indoor_robot", mppi__batch_size=256, **tolerances, **limits)


@pytest.mark.parametrize("lag", [0, 0.2])
@pytest.mark.parametrize(
    ("driver", "declared"),
    [
        (speed_deadband(0.3), {"min_speed": 0.3}),
        (wheel_deadband(0.1), {"min_speed": 0.1, "min_yaw_rate": 0.5}),
        (wheel_deadband(0.1), {}),
        (breakaway(0.8), {"min_yaw_rate": 0.8}),
    ],
    ids=["speed", "wheels", "undeclared wheels", "skid steer"],
)
def test_a_deadband_leaves_it_neither_standing_nor_hunting(driver, declared, lag):
    config = robot(max_speed=0.5, max_reverse_speed=0.3, max_yaw_rate=1.0, **declared)
    result = drive_by_setpoints(config, [[1, 1]], 10, yaw=-2.0, driver=driver, lag=lag)
    assert set(result.statuses[-30:]) == {"arrived"}
    assert not result.setpoints[-20:].any()
    assert np.abs(np.diff(result.states[:, 2])).sum() < 4.5
    speeds, yaw_rates = np.abs(result.setpoints).T
    assert speeds[speeds > 0].min() >= config.vehicle.min_speed
    assert yaw_rates[(yaw_rates > 0) & (speeds == 0)].min() >= config.vehicle.min_yaw_rate


def test_a_cars_least_speed_gets_it_to_a_goal():
    config = config_of("racer", route__target_speed=0.5, vehicle__min_speed=0.4)
    result = drive_by_setpoints(config, [[0, 0], [2, 0]], 6, driver=speed_deadband(0.4))
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize(("status", "asked"), [(Status.OK, 0.3), (Status.EMERGENCY_BRAKE, 0.0)])
def test_a_stop_that_must_be_made_is_not_raised_to_the_least_speed(status, asked):
    states = np.zeros((5, 6))
    states[:, 3] = 0.2
    command = Command(0.0, 0.0, status, "", states, 0.1, 1.0, 0.0)
    assert Integrator().step(robot(min_speed=0.3), 0.0, command).speed == asked


def test_no_plan_asks_a_wheel_for_more_than_its_limit():
    config = robot(max_wheel_speed=0.6, wheel_separation=0.5)
    result = drive(config, CORNERS, 14, start=(0, 0, 2, 0), until="arrived")
    assert result.statuses[-1] == "arrived"
    assert (np.abs(result.states[:, 3:5]) @ (1, 0.25)).max() == pytest.approx(0.6, abs=0.01)


def test_nor_does_a_setpoint_that_leads_a_lagging_driver():
    config = robot(max_wheel_speed=0.6, wheel_separation=0.5)
    result = drive_by_setpoints(config, CORNERS, 14, start=(0, 0, 2), lag=0.3)
    assert result.statuses[-1] == "arrived"
    assert 0.59 < (np.abs(result.setpoints) @ (1, 0.25)).max() < 0.6 + 1e-9


@pytest.mark.parametrize("lag", [0.2, 0.3])
def test_a_turn_at_the_robots_limits_hardly_overshoots_with_a_lagging_driver(lag):
    result = drive_by_setpoints(robot(yaw_tolerance=0.1), [[0, 0]], 3, yaw=2.8, lag=lag)
    assert result.states[:, 4].max() > 1.8
    assert result.states[:, 2].max() < 2.9
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        ({"min_speed": 1.1}, "min_speed is 1.1, .* vehicle.max_speed"),
        ({"min_speed": 0.3, "max_reverse_speed": 0.2}, "vehicle.max_reverse_speed"),
        ({"min_speed": 0.3, "max_wheel_speed": 0.2}, "vehicle.max_wheel_speed"),
        ({"min_yaw_rate": 2.5}, "min_yaw_rate is 2.5, .* vehicle.max_yaw_rate"),
        ({"min_yaw_rate": 1.5, "max_wheel_speed": 0.2}, r"max_wheel_speed allows \(1\)"),
    ],
)
def test_a_least_speed_above_a_limit_is_refused(vehicle, cause):
    with pytest.raises(ValueError, match=f"{cause}.* Lower the first"):
        robot(**vehicle)
