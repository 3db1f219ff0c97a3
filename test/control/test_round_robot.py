"""Nav2's stock robot, which is round, on the paths and costmaps that Nav2 gives it."""

import math

import numpy as np
import pytest
from support.driving import config_of, controller_for, drive
from support.grids import bare, least_gap

from csrc_mpc_ros import Margins, Predictions
from csrc_mpc_ros.control.route.endings import without_last_kink
from csrc_mpc_ros.sim.scenario import Mismatch

RADIUS, MARGIN = 0.23, 0.1
MARGINS = Margins([0.1, 3.0], [MARGIN, MARGIN])


def round_robot(radius=RADIUS, **overrides):
    return config_of(
        "indoor_robot",
        vehicle__robot_radius=radius,
        vehicle__max_speed=0.5,
        route__goal_tolerance=0.25,
        **overrides,
    )


def run(config, route, seconds, yaw=None, boxes=None, **options):
    controller = controller_for(route, config, MARGINS, yaw=yaw)
    if boxes:
        controller.set_map(*bare(boxes, (-2, -3), (6, 3)))
    return drive(config, None, seconds, controller=controller, until="arrived", **options)


@pytest.mark.parametrize("bearing", [0.0, 0.4, math.pi / 4])
def test_its_clearance_is_that_of_its_circle(bearing):
    place = 0.7 * math.cos(bearing), 0.7 * math.sin(bearing)
    command = run(round_robot(), None, 0.05, obstacles=[(*place, 0, 0, 0.3)]).commands[0]
    assert command.clearance == pytest.approx(0.7 - 0.3 - RADIUS - MARGIN, abs=1e-3)


@pytest.mark.parametrize("shape", ["disc", "box"])
@pytest.mark.parametrize(("gap", "overlaps"), [(0.03, False), (-0.03, True)])
def test_only_what_is_inside_its_circle_overlaps_it(shape, gap, overlaps):
    place = np.full((1, 1, 2), (RADIUS + gap + 0.3) / math.sqrt(2))
    box = {"sizes": [[0.6, 0.6]], "yaws": [[math.pi / 4]]} if shape == "box" else {}
    result = run(
        round_robot(), [[-2, 0]], 0.05, see=lambda now: Predictions(now, [0], place, 0.3, **box)
    )
    assert ("already overlaps" in result.commands[0].reason) == overlaps


@pytest.mark.parametrize(("gap", "turns"), [(MARGIN / 2, True), (-0.05, False)])
def test_it_turns_at_its_goal_inside_a_margin_but_not_while_touched(gap, turns):
    beside = [(0, RADIUS + gap + 0.3, 0, 0, 0.3)]
    result = run(round_robot(), [[-0.05, 0], [0, 0]], 3, yaw=2.0, obstacles=beside)
    assert (result.statuses[-1] == "arrived") == turns
    assert result.states[-1, 2] == pytest.approx(2.0 * turns, abs=0.25)


@pytest.mark.parametrize("step", [0.05 + 0.05j, -0.05j, -0.03 + 0.04j])
def test_a_planners_last_step_to_the_goal_costs_no_swerve(step):
    cells = np.linspace(0, 2, 81) + 0j
    path = np.append(cells, 2 + step).view(float).reshape(-1, 2)
    options = {"yaw": 0.0, "mismatch": Mismatch(lag=0.1)}
    kinked, straight = (run(round_robot(), way, 9, **options) for way in (path, path[:-1]))
    assert kinked.statuses[-1] == "arrived"
    assert kinked.distance_to(path[-1]) < 0.09
    assert np.abs(kinked.states[:, 2]).max() < 0.2
    assert kinked.times[-1] < straight.times[-1] + 0.3


def test_a_bend_a_corner_and_a_goal_are_no_kinks():
    arc = np.exp(1j * np.linspace(0, 2, 21)).view(float).reshape(-1, 2) * 0.5
    for points in (arc, np.array([[0, 0], [1, 0], [1, 0.3]]), np.zeros((1, 2)), np.zeros((3, 2))):
        assert without_last_kink(points) is points


def door(width):
    return [(2, -3, 2.1, -width / 2), (2, width / 2, 2.1, 3)]


@pytest.mark.parametrize("start", [(0, 0, 0, 0), (0.8, -1, 1, 0), (1.85, 0.02, 0.3, 0)])
def test_it_squeezes_through_a_door_that_only_whole_cells_make_too_narrow(start):
    # The cells leave 0.5 m, and their centres 0.55 m, for a body of 0.49 m.
    route, options = [start[:2], [2.06, 0], [4, 0]], {"start": start, "boxes": door(0.5)}
    whole, centres = (round_robot(0.245, map__may_squeeze=may) for may in (False, True))
    assert run(whole, route, 15, **options).statuses[-1] == "blocked"
    result = run(centres, route, 15, **options)
    assert result.statuses[-1] == "arrived"
    assert least_gap(centres.vehicle, result.states, door(0.53)) > 0


def test_it_keeps_off_whole_cells_where_squeezing_would_not_help():
    config = round_robot(map__may_squeeze=True)
    result = run(config, [[0, 0], [4, 0]], 15, boxes=door(0.4))
    assert result.statuses[-1] == "blocked"
    assert least_gap(config.vehicle, result.states, door(0.4)) > 0.005
