"""Slopes, weak brakes, a steering offset and poor odometry, with the controller told nothing."""

import math

import numpy as np
import pytest
from support.driving import VEHICLES, body_gap, config_of, controller_for, discs, drive

from csrc_mpc_ros.sim.scenario import Mismatch


@pytest.mark.parametrize("grade", [0.08, -0.08])
@pytest.mark.parametrize("reverse", [0, 1])
@pytest.mark.parametrize("speed", [0.3, 2.8])
def test_keeps_its_speed_on_a_grade_and_stays_where_it_arrives(grade, reverse, speed):
    config = config_of("golf_cart", route__target_speed=speed, vehicle__max_reverse_speed=reverse)
    result = drive(config, [[0, 0], [12 * speed, 0]], 30, mismatch=Mismatch(grade=grade), rate=10)
    assert result.states[60:100, 3] == pytest.approx(speed, rel=0.05)
    assert set(result.statuses[-100:]) == {"arrived"}
    assert np.ptp(result.states[-100:, 0]) < 0.01


@pytest.mark.parametrize("grade", [0.08, -0.08])
@pytest.mark.parametrize("reverse", [0, 1])
def test_waits_at_rest_on_a_grade_and_then_goes_on(grade, reverse):
    config = config_of("golf_cart", route__max_offset=0, vehicle__max_reverse_speed=reverse)

    def see(now):
        return discs(now, *[(15, 0, 0, 0, 1)] * int(now < 20))

    result = drive(config, [[0, 0], [30, 0]], 32, see=see, mismatch=Mismatch(grade=grade), rate=10)
    assert np.ptp(result.states[140:200, 0]) < 0.03
    assert reverse or result.states[170:200, 5].max() < -1.19  # or a load would set it rolling
    assert body_gap(config.vehicle, result.states[:200], 15, 0).min() > 1.3
    assert result.statuses[-1] == "arrived"


def test_a_grade_that_was_never_driven_on_does_not_move_an_idle_vehicle():
    result = drive(config_of(), None, 5, mismatch=Mismatch(grade=-0.08))
    assert result.states[-1, 0] < 0.02


@pytest.mark.parametrize("estimates", [True, False])
def test_weak_brakes_are_learnt_on_the_way_to_a_stop(estimates):
    config = config_of(controller__estimate_disturbances=estimates)
    result = drive(config, [[0, 0], [60, 0]], 16, mismatch=Mismatch(grade=-0.06, brake_share=0.55))
    assert (result.states[:, 0].max() < 60.25) == estimates


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("lag", [0, 0.15])
def test_a_steering_offset_is_taken_out(vehicle, lag):
    config = config_of(vehicle)
    route = [[0, 0], [8 * config.vehicle.max_speed, 0]]
    result = drive(config, route, 16, mismatch=Mismatch(steering_offset=math.radians(3), lag=lag))
    assert np.abs(result.states[:, 1]).max() < config.vehicle.width / (3 if lag else 4)
    assert np.abs(result.states[120:, 1]).max() < 0.02
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize("reverse", [0, 1])
@pytest.mark.parametrize(("noise", "bias"), [(0.06, 0), (0.01, 0.08), (0.01, -0.08)])
def test_noisy_or_biased_odometry_arrives_and_stays(reverse, noise, bias):
    random, spread = np.random.default_rng(0), (0.01, 0.01, 0.005, noise, 0, 0)

    def sense(now, state):
        return random.normal(np.add(state, (0, 0, 0, bias, 0, 0)), spread)

    config = config_of("golf_cart", vehicle__max_reverse_speed=reverse)
    result = drive(config, [[0, 0], [15, 0]], 25, sense=sense, mismatch=Mismatch(grade=-0.03))
    assert set(result.statuses[-200:]) == {"arrived"}
    assert np.ptp(result.states[-200:, 0]) < 0.08
    assert result.distance_to((15, 0)) < 0.35


@pytest.mark.parametrize(("is_declared", "rolls_back"), [(True, 0.01), (False, 0.3)])
def test_a_drive_that_takes_braking_at_rest_for_reversing_is_not_sent_backwards(
    is_declared, rolls_back
):
    controller = controller_for([[15, 0]], config_of(vehicle__braking_reverses=is_declared))
    x, speed, acceleration, rows = 0.0, 0.0, 0.0, []
    for now in np.arange(0, 20, 0.05):
        seen = discs(now, *[(0, 0, 0, 0, 1)] * int(now < 3))
        command = controller.step(now, (x, 0, 0, speed, 0, acceleration), seen)
        speed += 0.05 * (acceleration + 0.025 * command.jerk)
        x, acceleration = x + 0.05 * speed, acceleration + 0.05 * command.jerk
        rows.append((x, speed))
    assert command.status == "arrived"
    assert np.min(rows, axis=0)[1] > -rolls_back
    assert np.ptp(rows[-150:], axis=0)[0] < 0.01
