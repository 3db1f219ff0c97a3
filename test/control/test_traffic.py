"""Following, giving way, and getting round what stands."""

import numpy as np
import pytest
from support.driving import body_gap, config_of, controller_for, discs, drive

from csrc_mpc_ros import Margins, MarginZones, Observations, Predictions, Predictor
from csrc_mpc_ros.files import shipped


def leader(time, pace, braking):
    """Its place and speed. It brakes to a stop at 20 s."""
    slowing = np.clip(time - 20, 0, pace / braking)
    place = 15 + pace * (np.minimum(time, 20) + slowing) - braking / 2 * slowing**2
    return place, pace - braking * slowing


@pytest.mark.parametrize(("pace", "braking"), [(4, 6), (7, 6)])
@pytest.mark.parametrize("allowed_for", [6.0, 0.0])
def test_keeps_room_to_stop_behind_a_vehicle_that_brakes_hard(pace, braking, allowed_for):
    def see(now):
        place, speed = leader(now - 0.2, pace, braking)
        return discs(now, (place + speed * (0.2 - now), 0, speed, 0, 1))

    config = config_of(route__max_offset=0.3, controller__lead_deceleration=allowed_for)
    result = drive(config, [[0, 0], [400, 0]], 24, start=(0, 0, 0, 8), see=see)
    gaps = body_gap(config.vehicle, result.states, leader(result.times, pace, braking)[0], 0) - 1
    assert (gaps.min() > 0.3) == bool(allowed_for)
    assert np.ptp(result.states[300:400, 3]) < 0.5
    assert gaps[399] < 1.5 * pace


@pytest.mark.parametrize("vehicle", ["pavement_robot", "indoor_robot"])
@pytest.mark.parametrize("route", [[[12, 0]], [[0, 0], [12, 0]]], ids=["goal", "path"])
def test_gets_round_the_nearer_end_of_a_long_row(vehicle, route):
    row = [(6, y, 0, 0, 0.3) for y in np.arange(-9, 5, 0.6)]
    result = drive(config_of(vehicle), route, 25, obstacles=row, rate=10)
    assert result.states[:, 1].min() > -1
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize(("checked", "at_3_s"), [("auto", 0.2), (0.6, 0.9)])
def test_waits_beside_a_stream_and_not_in_it(checked, at_3_s):
    # Two streams, with no room to stand between them. The further one ends after 8 s.
    near = [(3, 4 - 5.0 * n, 0, 1.3, 0.3) for n in range(8)]
    far = [(4.6, 0.5 + n, 0, -1.3, 0.3) for n in range(-8, 10)]
    config = config_of("pavement_robot", route__max_offset=0.2, mppi__checked_time=checked)
    margins = Margins([0.6, 3], [0.2, at_3_s])
    result = drive(config, [[8, 0]], 25, obstacles=near + far, margins=margins)
    for x, y, _, speed, _ in near + far:
        assert body_gap(config.vehicle, result.states, x, y + speed * result.times).min() > 0.45
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize("reverse", [0.0, 1.0])
def test_gives_ground_to_a_line_of_people_that_comes_on_and_then_stops(reverse):
    def see(now):
        x, speed = (4 - now, -1) if now < 6 else (-2, 0)
        return discs(now, *[(x - speed * now, y, speed, 0, 0.3) for y in np.arange(-12, 12, 0.7)])

    config = config_of("pavement_robot", vehicle__max_reverse_speed=reverse)
    result = drive(config, [[8, 0]], 8, see=see, margins=Margins([0], [0.2]))
    assert np.all(result.states[:, 0] + 0.55 < np.maximum(4 - result.times, -2))


def test_plans_keep_a_directional_zone():
    config = config_of(vehicle__length=0, vehicle__width=0)
    margins = Margins.load(shipped("config", "demo_margins.yaml"))
    predictor, zones, seen = Predictor(config, margins), MarginZones(margins), []

    def see(now):
        seen.append(predictor.predict(Observations(now, [[45 - 2 * now, 0.3]], ["1"])))
        return seen[-1]

    result, kept = drive(config, [[70, 0]], 9, see=see, margins=margins, rate=10), []
    for predictions, command in zip(seen, result.commands, strict=True):
        paths, leads = predictions.positions[0], predictions.lead_times
        ways = command.states[1:, :2] - paths[leads > 0][: len(command.states) - 1]
        apart = np.hypot(*ways.T)
        reach = zones.reach(predictions, ways / apart[:, None])[0][leads > 0]
        if command.status == "ok":
            kept.append(min(apart - predictions.radii[0] - reach.diagonal()))
            assert command.clearance <= kept[-1] + 1e-3
    least = min(command.clearance for command in result.commands if command.status == "ok")
    assert 0 <= min(kept) < least + 0.1 and result.states[-1, 0] > 45


def test_zones_do_not_depend_on_when_the_clock_began():
    margins, clearances = Margins.load(shipped("config", "demo_margins.yaml")), []
    for now in (0.0, 1.0, 1000.0):
        leads = np.array([0.0, 4.0])
        seen = Predictions(now, leads, [[[25, 9], [21, 9]]], [0.3], ids=["1"])
        controller = controller_for([[70, 0]], margins=margins)
        clearances.append(controller.step(now, (0, 0, 0, 5, 0, 0), seen).clearance)
    assert np.ptp(clearances) < 1e-6


@pytest.mark.parametrize("margin", [20, 200, 2000])
@pytest.mark.parametrize("speed", [0, -1])
def test_never_drives_into_an_obstacle_whose_margin_it_is_already_in(margin, speed):
    config, obstacle = config_of(route__max_offset=0.3), (19, 0, speed, 0, 0.5)
    margins = Margins([0], [margin])
    result = drive(config, [[60, 0]], 20, start=(0, 0, 0, 4), obstacles=[obstacle], margins=margins)
    gaps = body_gap(config.vehicle, result.states, 19 + speed * result.times, 0) - 0.5
    is_ahead = 19 + speed * result.times > result.states[:, 0]
    assert gaps[is_ahead & (result.states[:, 3] > 0.05)].min() > 1
    assert "ok" not in result.statuses
