"""The faults that users of other controllers report, each as a drive."""

import numpy as np
import pytest
from support.driving import VEHICLES, body_gap, config_of, controller_for, discs, drive

from csrc_mpc_ros import Controller, Margins
from csrc_mpc_ros.control.vehicles import model_of


@pytest.mark.parametrize("speed", [0.5, 2.0, 8.0])
def test_cruises_at_the_target_speed(speed):
    result = drive(config_of(route__target_speed=speed), [[0, 0], [300, 0]], 12)
    cruising = result.states[result.times > 5, 3]
    assert cruising.min() >= 0.95 * speed
    assert cruising.max() <= 1.02 * speed


def test_weak_brakes_stop_at_the_goal_and_stay():
    config = config_of(vehicle__max_deceleration=0.3, vehicle__max_jerk=0.3, vehicle__max_speed=3)
    result = drive(config, [[50, 0]], 50)
    assert result.states[:, 3].max() > 2
    assert result.states[:, 0].max() < 50.25
    assert np.hypot(result.states[-100:, 0] - 50, result.states[-100:, 1]).max() < 0.25
    assert set(result.statuses[-100:]) == {"arrived"}


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("bearing", [0.0, 0.7, 1.6, -2.4, np.pi])
@pytest.mark.parametrize("wheelbases", [1.5, 10])
def test_one_default_reaches_a_goal_in_any_direction(vehicle, bearing, wheelbases):
    config = config_of(vehicle)
    goal = wheelbases * config.vehicle.wheelbase * np.array([np.cos(bearing), np.sin(bearing)])
    result = drive(config, [goal], 25, rate=10)
    assert result.statuses[-1] == "arrived"
    assert result.distance_to(goal) <= 0.25


@pytest.mark.parametrize("rate", [10, 20, 50])
def test_every_limit_holds_through_swerves_and_fallbacks(rate):
    config, oncoming, sudden = config_of(), (45, 0.3, -6, 0, 1), (62, 0, 0, 0, 6)

    def see(now):
        if 2 < now < 2.6:
            return None
        return discs(now, oncoming, *([sudden] if 8.5 < now < 11 else []))

    result, v = (
        drive(config, [[100, 0]], 25, start=(0, 0, 0, 7), see=see, rate=rate),
        config.vehicle,
    )
    assert {"missing_input", "emergency_brake", "arrived"} <= set(result.statuses)
    controls = np.array([(c.steering_rate, c.jerk) for c in result.commands])
    assert np.all(np.abs(controls) <= np.array([v.max_steering_rate, v.max_jerk]) + 1e-9)
    # What was commanded, added up, with no actuator to hold it to the limits.
    steering, acceleration = np.cumsum(controls, axis=0).T / rate
    assert np.abs(steering).max() <= v.max_steering_angle + 1e-9
    assert -v.max_deceleration - 1e-9 <= acceleration.min() < -0.9 * v.max_deceleration
    assert acceleration.max() <= v.max_acceleration + 1e-9
    assert result.states[:, 3].max() <= v.max_speed + 1e-3
    lateral = [
        abs(speed * model_of(v).motion(speed, angle, 1)[1])
        for speed, angle in result.states[:, 3:5]
    ]
    assert max(lateral) <= 1.05 * v.max_lateral_acceleration


@pytest.mark.parametrize("speed", [2, 8])
def test_an_offset_decays_without_weaving_under_slow_steering(speed):
    config = config_of(vehicle__max_steering_rate=0.1, route__target_speed=speed)
    offset = drive(config, [[0, 0], [300, 0]], 15, start=(0, 0.5, 0, speed)).states[:, 1]
    assert offset.max() <= 0.501
    assert offset.min() > -0.05
    assert np.abs(offset[-100:]).max() < 0.02


@pytest.mark.parametrize("radius", [5, 7, 10])
def test_a_path_that_ends_in_a_bend_is_driven_in_one_go(radius):
    angles = np.linspace(0, 1.4, 30)
    arc = radius * np.column_stack([np.sin(angles), 1 - np.cos(angles)])
    result = drive(config_of(vehicle__max_reverse_speed=2), arc, 7, until="arrived")
    assert result.statuses[-1] == "arrived"
    assert np.hypot(*(result.states[-1, :2] - arc[-1])) < 0.15


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("side", [1, -1])
def test_every_sign_of_speed_and_steering(way, side):
    angles = np.linspace(0, 1.2, 30)
    arc = 10 * np.column_stack([way * np.sin(angles), side * (1 - np.cos(angles))])
    result = drive(config_of(vehicle__max_reverse_speed=2), arc, 14)
    _, _, yaw, speed, steering, _ = result.states[50]
    assert (np.sign(speed), np.sign(steering), np.sign(yaw)) == (way, side, way * side)
    assert np.sign(result.commands[0].jerk) == way
    assert result.statuses[-1] == "arrived"


CUSP = [
    [0, 0],
    [20, 0],
    *([20 - 12 * np.sin(a), 12 - 12 * np.cos(a)] for a in np.linspace(0.05, 1, 20)),
]


def test_stops_at_a_cusp_and_backs():
    result = drive(config_of(vehicle__max_reverse_speed=2), CUSP, 25)
    furthest = result.states[:, 0].argmax()
    assert result.states[furthest, 0] == pytest.approx(20, abs=0.25)
    assert result.states[: furthest - 1, 3].min() > -0.01
    assert -2.01 < result.states[furthest:, 3].min() < -1
    assert result.statuses[-1] == "arrived"


def test_a_cusp_is_refused_while_reversing_is_off():
    with pytest.raises(ValueError, match=r"doubles back at \(20.00, 0.00\).*max_reverse_speed"):
        controller_for(CUSP)


def test_backs_to_a_goal_just_behind_where_reversing_is_on():
    result = drive(config_of(vehicle__max_reverse_speed=2), [[-8, 1]], 15)
    assert result.states[:, 3].max() < 0.05
    assert result.statuses[-1] == "arrived"


TURN = np.linspace(0, 2 * np.pi, 200)
BEND = [[30 + 6 * np.sin(a), 6 - 6 * np.cos(a)] for a in TURN[:100]]
LOOPS = {
    "hairpin": np.array([[0, 0], *BEND, [0, 12]]),
    "figure of eight": np.column_stack([30 * np.sin(TURN), 15 * np.sin(2 * TURN)]),
    "closed loop": np.column_stack([12 * np.sin(TURN), 12 - 12 * np.cos(TURN)]),
    "repeated points": np.repeat([[0, 0], [20, 0], [40, 5], [60, 5]], 3, axis=0),
}


@pytest.mark.parametrize("name", LOOPS)
def test_a_path_is_followed_in_order(name):
    path = LOOPS[name]
    dx, dy = next(point for point in path if point.any())
    config = config_of()
    result = drive(config, path, 45, start=(0, 0, np.arctan2(dy, dx), 0), rate=10)
    passed = 0
    for point in path:
        near = np.flatnonzero(np.hypot(*(result.states[passed:, :2] - point).T) < 0.8)
        assert len(near), f"{point} was missed"
        passed += near[0]
    assert result.statuses[-1] == "arrived"
    lateral = [
        abs(v * model_of(config.vehicle).motion(v, angle, 1)[1])
        for v, angle in result.states[:, 3:5]
    ]
    assert max(lateral) <= 1.05 * config.vehicle.max_lateral_acceleration


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("speed", [1, 8])
def test_commits_to_one_side_of_an_obstacle_dead_ahead(seed, speed):
    config, x = config_of(route__target_speed=speed), 15 + 3 * speed
    route, post = [[0, 0], [x + 25, 0]], (x, 0, 0, 0, 1.5)
    result = drive(config, route, 10 + 45 / speed, obstacles=[post], seed=seed, rate=10)
    before = result.states[result.states[:, 0] < x, 1]
    assert min(before.max(), -before.min()) < 0.3
    assert body_gap(config.vehicle, result.states, x, 0).min() >= 1.5 + 0.3
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize("place", [(0, 2.0), (1.5, -1.9), (-3.2, 0)])
def test_leaves_a_margin_that_it_starts_in(place):
    config = config_of()
    result = drive(
        config, [[30, 0]], 15, obstacles=[(*place, 0, 0, 0.5)], margins=Margins([0], [1])
    )
    gaps = body_gap(config.vehicle, result.states, *place) - 0.5
    assert result.statuses[0] == "emergency_swerve"
    assert "inside the margin" in result.commands[0].reason
    assert gaps.min() > gaps[0] - 0.1
    assert result.statuses[-1] == "arrived"


def test_no_reason_blames_margins_where_there_are_none():
    controller = Controller(config_of(controller__use_margins=False), None)
    controller.set_route([[30, 0]])
    command = controller.step(0, (0, 0, 0, 8, 0, 0), discs(0, (4, 0, 0, 0, 1.5)))
    assert "touches obstacle 0" in command.reason
    assert "margin" not in command.reason


@pytest.mark.parametrize("delay", [0.1, 0.2, 0.3])
def test_delay_and_old_odometry_are_compensated(delay):
    config = config_of(vehicle__actuator_delay=delay)
    options = {"start": (0, 0.5, 0, 8), "obstacles": [(100, 0, -5, 0, 1)], "lag": 3}
    result = drive(config, [[0, 0], [140, 0]], 26, **options)
    planned_from = np.array([command.states[0] for command in result.commands])
    ahead = round(delay * 20)
    assert np.abs(planned_from[:-ahead] - result.states[ahead:]).max() < 1e-3
    assert body_gap(config.vehicle, result.states, 100 - 5 * result.times, 0).min() >= 1.3
    assert np.abs(result.states[-120:, 1]).max() < 0.05
    assert result.statuses[-1] == "arrived"


def test_the_drive_is_the_same_at_any_control_rate():
    arrivals = []
    for rate in (10, 20, 50):
        result = drive(config_of(), [[70, 0]], 18, obstacles=[(60, 0.5, -3, 0, 1)], rate=rate)
        arrivals.append(result.times[result.statuses.index("arrived")])
        assert 1.7 < np.abs(result.states[:, 1]).max() < 4
    assert np.ptp(arrivals) < 0.7


def test_yields_says_when_blocked_and_resumes():
    config = config_of(route__max_offset=0)
    result = drive(
        config, [[0, 0], [50, 0]], 28, see=lambda t: discs(t, *[(25, 0, 0, 0, 2)] * int(t < 15))
    )
    firsts = [result.statuses.index(status) for status in ("ok", "yielding", "blocked", "arrived")]
    assert firsts == sorted(firsts)
    assert "another route" in result.commands[firsts[2]].reason
    assert result.states[result.times < 15, 0].max() < 25 - 2 - 2.2 - 0.3


def test_a_short_horizon_still_ends_where_the_vehicle_can_stop():
    config = config_of(mppi__time_steps=3, route__max_offset=0)
    result = drive(config, [[0, 0], [90, 0]], 12, start=(0, 0, 0, 8), obstacles=[(50, 0, 0, 0, 2)])
    assert 35 < result.states[:, 0].max() < 50 - 2 - 2.2 - 0.3


def test_turns_round_for_a_path_that_leads_the_other_way():
    assert drive(config_of(), [[0, 0], [-40, 0]], 18).statuses[-1] == "arrived"


def test_a_horizon_of_two_steps_still_sets_off_and_arrives():
    assert drive(config_of(mppi__time_steps=2), [[20, 0]], 12).statuses[-1] == "arrived"


@pytest.mark.parametrize("steps", [2, None])
def test_sets_off_again_after_waiting_on_its_brakes(steps):
    config = config_of("golf_cart", mppi__time_steps=steps)
    result = drive(config, [[10, 0]], 12, see=lambda now: discs(now) if now > 2 else None)
    assert result.statuses[-1] == "arrived"


def test_a_slow_small_vehicle_rounds_a_large_obstacle():
    config = config_of("racer", route__target_speed=1)
    result = drive(config, [[0, 0], [30, 0]], 40, obstacles=[(15, 0, 0, 0, 5)], rate=10)
    assert result.statuses[-1] == "arrived"


def test_runs_past_a_goal_rather_than_stop_in_front_of_a_follower():
    config, follower = config_of(), (-14, 0, 4, 0, 0.8)
    result = drive(config, [[12, 0]], 40, start=(0, 0, 0, 4), obstacles=[follower], rate=10)
    assert body_gap(config.vehicle, result.states, -14 + 4 * result.times, 0).min() > 0.8
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize(("patience", "status"), [(None, "blocked"), (8, "arrived")])
def test_leaves_its_lane_only_after_the_wait_that_is_set(patience, status):
    config = config_of("golf_cart", route__max_offset=0.3, route__detour_after=patience)
    result = drive(config, [[0, 0], [40, 0]], 30, obstacles=[(15, 0, 0, 0, 1)], rate=10)
    assert np.abs(result.states[result.times < 11, 1]).max() < 0.5
    assert result.statuses[-1] == status
