"""Progress survives what is no motion, and `ok` means that the vehicle is getting somewhere."""

import math

import numpy as np
import pytest
from support.driving import config_of, controller_for, discs, drive

from csrc_mpc_ros import Margins
from csrc_mpc_ros.control.problem import Projection
from csrc_mpc_ros.control.route.progress import Phase, Progress

ROBOT = config_of("indoor_robot")
LAP = [[0, 0], [3, 0], [3, 2], [0, 2]]


def after(progress, remaining, errors=0.0, speed=1.0, yaw_rate=0.0):
    """Cycles of 0.1 s leave these distances and heading errors."""
    for left, error in np.broadcast(remaining, errors):
        progress.update(Projection(0, left, 0, error), (0, 0, 0, speed, yaw_rate, 0), 0.1, True)
    return progress


def driven(result):
    return np.hypot(*np.diff(result.states[:, :2], axis=0).T).sum()


def test_a_long_wait_blocks_it_and_progress_frees_it():
    progress = after(Progress(ROBOT), [10] * 600)
    assert progress.phase is Phase.BLOCKED
    assert after(progress, np.arange(10, 7, -0.1)).phase is Phase.ADVANCING


def test_driving_in_circles_is_no_progress():
    assert after(Progress(ROBOT), 5 + np.sin(np.arange(0, 20, 0.1)) / 2).phase is Phase.BLOCKED


def test_turning_towards_the_route_is_progress_and_turning_to_and_fro_is_not():
    spin = {"speed": 0.0, "yaw_rate": 1.0}
    assert after(Progress(ROBOT), 5, np.linspace(3, 0.3, 80), **spin).phase is Phase.ADVANCING
    swinging = 2 + np.sin(np.arange(0, 12, 0.1))
    assert after(Progress(ROBOT), 5, swinging, **spin).phase is Phase.BLOCKED


@pytest.mark.parametrize("jump", [-4, 4])
def test_a_jump_of_the_place_neither_makes_progress_nor_undoes_it(jump):
    assert after(Progress(ROBOT), [10] * 40 + [10 + jump] * 2, speed=0).phase is Phase.BLOCKED
    steady = np.arange(20, 10, -0.1)
    progress = after(Progress(ROBOT), steady + jump * (steady < 12))
    assert (progress.phase, progress.made) == (Phase.ADVANCING, pytest.approx(10, abs=0.6))


@pytest.mark.parametrize("step", [-0.1, -500, 1e6])
def test_laps_are_driven_once_whatever_the_clock_does(step):
    controller = controller_for([*LAP, *LAP, [0, 0.5]], ROBOT)
    state = (0.0,) * 6
    for cycle in range(350):
        now = 1000 + cycle / 10 + step * (cycle > 160)
        command = controller.step(now, state, discs(now))
        state = command.states[1]
        if command.status == "arrived":
            break
    assert 200 < cycle < 300


def test_a_loop_that_is_sent_again_is_driven_again_unless_it_has_been_sent_all_along():
    def once_more(controller, now, state):
        if now == 18:
            controller.set_route([*LAP, [0, 0]])

    def every_second(controller, now, state):
        if now % 1 == 0:
            controller.set_route([*LAP, [0, 0]])

    twice, once = (
        drive(ROBOT, [*LAP, [0, 0]], 36, each=each) for each in (once_more, every_second)
    )
    assert twice.statuses[-1] == once.statuses[-1] == "arrived"
    assert (driven(twice), driven(once)) == pytest.approx((18.8, 9.4), abs=0.8)


def test_a_correction_after_a_loop_does_not_send_it_round_again():
    def sense(now, state):
        return state[0], state[1] + 1.0 * (now > 17), *state[2:]

    result = drive(ROBOT, [*LAP, [0, 0]], 24, sense=sense)
    assert result.statuses[330] == result.statuses[-1] == "arrived"
    assert 10 < driven(result) < 11


def test_a_slow_turn_at_the_goal_runs_at_the_limits_and_is_never_blocked():
    config = config_of("indoor_robot", vehicle__max_yaw_rate=0.5, vehicle__max_yaw_acceleration=0.4)
    result = drive(config, [[0, 0]], 12, yaw=3.0, until="arrived")
    assert result.times[-1] < 3 / 0.5 + 0.5 / 0.4 + 0.6
    assert set(result.statuses) == {"ok", "arrived"}


def test_it_does_not_run_from_somebody_who_follows_it():
    person = [-1.2, 0.0]  # place and speed

    def follow(controller, now, state):
        wish = np.clip(2.5 * (math.dist(state[:2], (person[0], 0)) - 1.1), 0, 1.3)
        person[1] += np.clip(wish - person[1], -0.1, 0.1)
        person[0] += 0.05 * person[1]

    def see(now):
        return discs(now, (person[0] - person[1] * now, 0, person[1], 0, 0.3))

    options = {"each": follow, "see": see, "margins": Margins([0.1, 3.0], [0.05, 0.3])}
    result = drive(ROBOT, [[0, 0], [6, 0]], 10, until="arrived", **options)
    assert result.statuses[-1] == "arrived"
    assert np.abs(result.states[:, 1]).max() < 0.2


def test_an_error_in_a_cycle_brakes_says_so_and_is_recovered_from():
    def spoil(controller, now, state):
        if now == 2:
            controller.current_map.speed_limit = controller._stopper = None

    result = drive(ROBOT, [*LAP, [0, 0.5]], 18, each=spoil)
    assert result.commands[40].reason.startswith("Internal error") and result.commands[40].jerk < 0
    assert result.statuses.count("invalid_input") == 1
    assert result.statuses[-1] == "arrived" and driven(result) < 9.5
