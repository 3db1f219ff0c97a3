"""Losing an input never makes things worse, on a plant that differs from the model."""

import math

import numpy as np
import pytest
from support.driving import FLAWED, LEADS, body_gap, config_of, controller_for, discs, drive

from csrc_mpc_ros import Predictions
from csrc_mpc_ros.sim.scenario import Mismatch

ROAD, POST, FAST = [[0, 0], [150, 0]], (35, 0, 0, 0, 1), (0, 0, 0, 8)
NAN_ROW = (math.nan, 0, 0, 0, 1)
FAULTS = {
    "missing": lambda now, onset: None,
    "stale": lambda now, onset: discs(onset - 0.7, POST),
    "a further row is NaN": lambda now, onset: discs(now, POST, NAN_ROW),
    "its own row is NaN": lambda now, onset: discs(now, NAN_ROW),
    "from the future": lambda now, onset: discs(now + 1, POST),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("onset", [2.6, 3.0, 3.4])
def test_predictions_lost_in_a_swerve_end_in_a_stop_beside_the_obstacle(fault, onset):
    def see(now):
        return discs(now, POST) if now < onset else FAULTS[fault](now, onset)

    result = drive(config_of(), ROAD, 7, start=FAST, see=see, mismatch=FLAWED)
    assert body_gap(config_of().vehicle, result.states, 35, 0).min() > 1.2
    assert result.states[-1, 3] == 0
    assert result.commands[-1].clearance < 20  # the obstacle is still known


@pytest.mark.parametrize("onset", [2.6, 3.0, 3.4])
def test_odometry_lost_in_a_swerve_ends_in_a_stop_beside_the_obstacle(onset):
    options = {"start": FAST, "obstacles": [POST], "mismatch": FLAWED}
    result = drive(config_of(), ROAD, 7, sense=lambda t, s: s if t < onset else None, **options)
    assert body_gap(config_of().vehicle, result.states, 35, 0).min() > 1.1
    assert result.states[-1, 3] == 0


@pytest.mark.parametrize("lost", ["predictions", "odometry"])
def test_the_stop_follows_the_last_plan(lost):
    def see(now):
        return None if lost == "predictions" and now > 2.79 else discs(now, POST)

    def sense(now, state):
        return None if lost == "odometry" and now > 2.79 else state

    result = drive(config_of(), ROAD, 6, start=FAST, see=see, sense=sense, mismatch=FLAWED)
    plan, (x, y) = result.commands[55].states, result.states[56:, :2].T
    assert np.abs(np.interp(x, *plan.T[:2]) - y).max() < (0.1 if lost == "predictions" else 0.6)


def test_a_stop_is_put_off_where_it_would_end_in_the_way_of_a_known_obstacle():
    crossing = (17.5, -19, 0, 5, 0.5)  # the plan is well past by the time that it comes
    result = drive(
        config_of(), ROAD, 6, start=FAST, see=lambda t: discs(t, crossing) if t < 1 else None
    )
    gaps = body_gap(config_of().vehicle, result.states, 17.5, -19 + 5 * result.times)
    assert gaps.min() > 0.8
    assert result.states[result.times > 4.5, 3].max() == 0


@pytest.mark.parametrize("mismatch", [Mismatch(brake_share=0.6), Mismatch(grade=-0.08), FLAWED])
def test_with_odometry_lost_the_brakes_stay_on(mismatch):
    result = drive(
        config_of(),
        ROAD,
        12,
        start=FAST,
        sense=lambda t, s: s if t < 0.1 else [],
        mismatch=mismatch,
    )
    assert result.states[result.times > 4, 3].max() == 0


def test_a_stamp_from_the_future_counts_as_now_within_the_tolerance_and_is_a_fault_beyond():
    def step(stamp, state_stamp=0.0):
        seen = discs(0, (25, -20, 0, 8, 1))
        seen = Predictions(stamp, LEADS, seen.positions, 1.0)
        return controller_for(ROAD).step(0, (*FAST, 0, 0), seen, state_stamp=state_stamp)

    assert np.array_equal(step(0.04, 0.04).states, step(0).states)
    for command in (step(0.06), step(0, 0.06)):
        assert command.status == "stale_input"
        assert "in the future" in command.reason


@pytest.mark.parametrize("place", [(2.2, 0), (0.8, 0.9), (-2.2, 0)])
@pytest.mark.parametrize("size", [(math.nan, math.nan), (1.5, 0.4)])
def test_something_on_the_body_means_braking_in_lane(place, size):
    truth = []

    def see(now):
        if now < 2:
            return discs(now)
        x, y, _, speed, *_ = truth[-1]
        path = np.add(place, (x, y)) + np.outer(LEADS, (speed, 0))
        return Predictions(now, LEADS, [path], 0.3, sizes=[size], yaws=[LEADS * 0 + 1], ids=["me"])

    def sense(now, state):
        truth.append(state)
        return state

    config = config_of(route__target_speed=4)
    result = drive(config, ROAD, 5, start=(0, 0, 0, 4), see=see, sense=sense, mismatch=FLAWED)
    assert np.abs(result.states[:, 1]).max() < 0.2
    assert result.states[result.times > 2, 3].max() < 4.1
    assert result.states[-1, 3] == 0
    assert "obstacle me already overlaps" in result.commands[-1].reason


def test_a_box_that_is_only_near_the_body_does_not_overlap_it():
    bus = Predictions(0, [0], [[[0, 2.3]]], 0.0, sizes=[[12, 2.5]], yaws=[[0]])
    assert "overlaps" not in controller_for(ROAD).step(0, (0,) * 6, bus).reason
