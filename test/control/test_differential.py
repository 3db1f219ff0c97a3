"""The differential drive, under the costs, check and fallbacks of the bicycle."""

import numpy as np
import pytest
from support.driving import body_gap, config_of, controller_for, discs, drive

from csrc_mpc_ros.messages.setpoints import Integrator
from csrc_mpc_ros.sim.scenario import Mismatch

ROBOT = config_of("indoor_robot")


@pytest.mark.parametrize("bearing", [0.0, 0.7, 1.6, -2.4, np.pi])
@pytest.mark.parametrize("distance", [0.5, 5])
def test_reaches_a_goal_in_any_direction_without_a_loop(bearing, distance):
    goal = distance * np.array([np.cos(bearing), np.sin(bearing)])
    result = drive(ROBOT, [goal], distance + 5)
    assert result.statuses[-1] == "arrived"
    assert np.hypot(*np.diff(result.states[:, :2], axis=0).T).sum() < distance + 0.3
    assert np.abs(result.states[-1, 3:5]).max() < 1e-3


def test_does_not_weave_or_slow_for_a_path_that_wavers_by_half_a_cell():
    x = np.arange(0, 3, 0.025)
    path = np.column_stack([x, 0.0125 * np.sign(np.sin(np.pi * x / 0.15))])
    result = drive(config_of("indoor_robot", vehicle__max_speed=0.5), path, 8)
    under_way = result.states[abs(result.states[:, 0] - 1.5) < 0.9]
    assert result.statuses[-1] == "arrived"
    assert under_way[:, 3].min() > 0.49
    assert np.abs(under_way[:, 4]).max() < 0.15


def corridor(width):
    y = (np.arange(60) + 0.5) * 0.05 - 1.5
    return np.tile(100 * (np.abs(y) > width / 2)[:, None], 200), 0.05, (-6, -1.5, 0)


@pytest.mark.parametrize(("width", "status"), [(0.8, "arrived"), (0.5, "blocked")])
def test_turns_round_in_a_corridor_only_where_its_corners_fit(width, status):
    controller = controller_for([[0, 0], [-4, 0]], ROBOT)
    controller.set_map(*corridor(width))
    result = drive(ROBOT, None, 12, controller=controller)
    _, y, yaw = result.states[:, :3].T
    assert (np.abs(y) + 0.225 * np.abs(np.sin(yaw)) + 0.2 * np.abs(np.cos(yaw))).max() < width / 2
    assert result.statuses[-1] == status


def test_turns_at_a_cusp_where_it_may_not_reverse():
    result = drive(ROBOT, [[0, 0], [3, 0], [0, 0.3]], 14)
    assert result.states[:, 0].max() == pytest.approx(3, abs=0.15)
    assert result.states[:, 3].min() >= 0
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize("delay", [0, 0.2])
def test_keeps_its_margins_and_limits_with_delay_on_a_slope(delay):
    config, walker = config_of("indoor_robot", vehicle__actuator_delay=delay), (9, 0, -0.6, 0, 0.3)
    result = drive(config, [[0, 0], [10, 0]], 16, obstacles=[walker], mismatch=Mismatch(grade=0.05))
    assert body_gap(config.vehicle, result.states, 9 - 0.6 * result.times, 0).min() > 0.58
    assert max(abs(command.steering_rate) for command in result.commands) <= 6
    assert np.abs(result.states[:, 4]).max() <= 2 + 1e-9
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize("lost", ["predictions", "odometry"])
def test_a_lost_input_ends_its_turning_as_well_as_its_motion(lost):
    def see(now):
        return None if lost == "predictions" and now > 0.6 else discs(now)

    def sense(now, state):
        return None if lost == "odometry" and now > 0.6 else state

    result, integrator = drive(ROBOT, [[-3, 1]], 3, see=see, sense=sense), Integrator()
    assert result.states[12, 4] > 1
    assert np.abs(result.states[30:, 3:5]).max() < 0.01
    setpoints = [
        integrator.step(ROBOT, *pair) for pair in zip(result.times, result.commands, strict=True)
    ]
    assert setpoints[-1] == (0, 0)
