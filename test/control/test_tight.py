"""Places in which the path cannot be driven as it is, and bodies of any shape."""

import math

import numpy as np
import pytest
from support.driving import FLAWED, config_of, controller_for, discs, drive
from support.grids import bare, least_gap

from csrc_mpc_ros import Margins
from csrc_mpc_ros.sim.scenario import Mismatch

LOW, HIGH = (-6, -4), (8, 6)
BODIES = {
    "rectangle": {"vehicle__width": 0.4},
    "circle": {"vehicle__robot_radius": 0.2},
    "nose": {
        "vehicle__footprint": "[[0.5, 0], [0.3, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.3, -0.2]]"
    },
    "lopsided": {"vehicle__footprint": "[[0.2, 0.3], [-0.3, 0.3], [-0.3, -0.1], [0.2, -0.1]]"},
}


def among(boxes, config, route, seconds=40, yaw=None, **options):
    """The drive, which must arrive untouched."""
    controller = controller_for(route, config, Margins([0.1, 3.0], [0.05, 0.2]), yaw=yaw)
    controller.set_map(*bare(boxes, LOW, HIGH))
    result = drive(config, None, seconds, controller=controller, until="arrived", **options)
    assert result.statuses[-1] == "arrived", result.commands[-1].reason
    assert least_gap(config.vehicle, result.states, boxes) > 0.005
    return result


def door(x, low, high):
    return [(x, -4, x + 0.2, low), (x, high, x + 0.2, 6)]


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("start", [(0, 0, 0, 0), (1, -1.5, 2, 0)], ids=["ahead", "aslant"])
def test_passes_a_door_with_5_cm_to_spare_at_each_side(body, start):
    route = [start[:2], [2.1, 0.05], [4, 0.05]]
    among(door(2, -0.2, 0.3), config_of("indoor_robot", **BODIES[body]), route, start=start)


def test_does_so_on_a_lagging_drive_with_noisy_localisation():
    random = np.random.default_rng(0)

    def sense(now, state):
        return random.normal(state, (0.005, 0.005, 0.005, 0.01, 0, 0))

    options = {"start": (0, -1, 0, 0), "sense": sense, "mismatch": Mismatch(lag=0.1)}
    among(door(2, -0.2, 0.3), config_of("indoor_robot"), [[0, -1], [2.1, 0], [4, 0]], **options)


@pytest.mark.parametrize(("body", "nose"), [("rectangle", 0.225), ("circle", 0.2), ("nose", 0.5)])
def test_reaches_a_goal_10_cm_before_a_table(body, nose):
    config = config_of("indoor_robot", route__goal_tolerance=0.03, **BODIES[body])
    among([(2, -1, 3, 1)], config, [[0, 0], [1.9 - nose, 0]], yaw=0.0)


@pytest.mark.parametrize("reverse", [0, 0.5])
@pytest.mark.parametrize("mismatch", [Mismatch(), FLAWED], ids=["exact", "flawed"])
def test_the_pavement_robot_turns_from_a_corridor_into_a_door(reverse, mismatch):
    walls = [(-6, -1.2, 8, -1), (-6, 1, 3.5, 1.2), (4.5, 1, 8, 1.2)]
    config = config_of("pavement_robot", vehicle__max_reverse_speed=reverse)
    among(walls, config, [[0, 0], [4, 0], [4, 4]], mismatch=mismatch)


def test_a_long_robot_that_may_not_reverse_lines_up_before_it_can_wedge_itself():
    config = config_of("indoor_robot", vehicle__length=0.9, vehicle__body_offset=0.25)
    walls = [(-6, 0.5, 2.7, 0.7), (3.3, 0.5, 8, 0.7)]
    among(walls, config, [[0, 0], [3, 0], [3, 3]])


def test_turns_where_there_is_room_and_backs_into_a_bay():
    config = config_of("indoor_robot", vehicle__max_reverse_speed=0.3)
    bay = [(2, 0.3, 5, 1), (2, -1, 5, -0.25)]
    result = among(bay, config, [[0, 0], [4, 0]], yaw=math.pi)
    assert result.states[result.states[:, 0] > 2.3, 3].max() < 0.05


def test_backs_down_a_long_aisle_and_turns_round_once_it_is_out():
    config = config_of("indoor_robot", vehicle__max_reverse_speed=0.4)
    aisle = [(1, 0.3, 8, 1), (1, -1, 8, -0.25)]
    result = among(aisle, config, [[7, 0], [-5, 0]], 45, start=(7, 0, 0, 0))
    assert result.states[result.states[:, 0] < -2, 3].min() > -0.05


def test_a_car_turns_round_in_a_street_that_is_narrower_than_its_circle():
    config = config_of("racer", vehicle__max_reverse_speed=1)
    result = among([(-6, 0.6, 8, 1), (-6, -1, 8, -0.6)], config, [[0, 0], [-1, 0]], yaw=math.pi)
    assert result.states[:, 3].min() < -0.1


def test_a_manoeuvre_leaves_out_no_loop_of_the_path():
    loop = [[0, 0], [2, 0], [2, 1.2], [0, 1.2], [0, 0.2], [-1.5, 0.2]]
    result = among([(0.8, -0.3, 1, 0.1)], config_of("indoor_robot"), loop)
    for corner in loop:
        assert np.hypot(*(result.states[:, :2] - corner).T).min() < 0.45


def test_says_that_it_is_blocked_by_a_shut_door_and_goes_on_when_that_opens():
    def open_later(controller, now, state):
        if now in (0, 12):
            controller.set_map(*bare(door(3, -0.3, 0.3 if now else -0.3), LOW, HIGH))

    result = drive(config_of("indoor_robot"), [[0, 0], [5, 0]], 22, each=open_later)
    assert set(result.statuses[200:240]) == {"blocked"}
    assert np.abs(result.states[160:240, 3:5]).max() < 0.05
    assert result.statuses[-1] == "arrived"


def test_goes_round_somebody_who_stands_in_one_of_two_doors():
    walls = [(3, -4, 3.2, -0.5), (3, 0.5, 3.2, 0.7), (3, 1.6, 3.2, 6)]
    among(walls, config_of("indoor_robot"), [[0, 0], [6, 0]], obstacles=[(3.1, 0, 0, 0, 0.3)])


@pytest.mark.parametrize("gap", [0.005, -0.02])
def test_one_that_starts_too_near_a_wall_gets_no_nearer(gap):
    config, wall = config_of("indoor_robot", vehicle__max_reverse_speed=0.3), [(1, -4, 2, 6)]
    controller = controller_for([[0.7, 0], [-1, 2]], config)
    controller.set_map(*bare(wall, LOW, HIGH))
    start = 1 - 0.225 - gap, 0, 0, 0
    result = drive(config, None, 15, controller=controller, start=start, until="arrived")
    x, _, yaw = result.states[:, :3].T
    assert (x + 0.225 * np.abs(np.cos(yaw)) + 0.2 * np.abs(np.sin(yaw))).max() < 1 - gap + 1e-3
    assert result.statuses[-1] == "arrived"


def test_one_that_is_deep_in_a_wall_does_not_drive_on_through_it():
    controller = controller_for([[0, 0], [5, 0]], config_of("indoor_robot"))
    controller.set_map(*bare([(-1, -1, 2, 1)], LOW, HIGH))
    result = drive(config_of("indoor_robot"), None, 5, controller=controller)
    assert result.states[:, 0].max() < 0.03
    assert result.statuses[-1] == "blocked"


@pytest.mark.parametrize("seed", range(6))
def test_people_do_not_push_it_into_a_wall(seed):
    config, walls = config_of("pavement_robot"), [(-6, 0.8, 8, 1), (-6, -1, 8, -0.8)]
    random = np.random.default_rng(seed)
    people = random.uniform((3, -0.5, -1.6, 0, 0.3), (9, 0.5, -0.6, 0, 0.3), (4, 5))
    controller = controller_for([[0, 0], [7, 0]], config, seed=seed)
    controller.set_map(*bare(walls, LOW, HIGH))
    result = drive(config, None, 6, controller=controller, see=lambda now: discs(now, *people))
    assert "yielding" in result.statuses
    assert least_gap(config.vehicle, result.states, walls) > 0.005


def test_gets_out_of_a_corner_although_the_way_is_shut_further_on():
    body = {"vehicle__length": 0.9, "vehicle__width": 0.55, "vehicle__body_offset": 0.25}
    config = config_of("indoor_robot", **body, vehicle__max_reverse_speed=0.3)
    walls = [(-1.1, -4, -0.95, 6), (-0.2, 0.7, 1.1, 1.2), (3, -4, 8, 6)]
    controller = controller_for([[0, 0], [5, 0]], config)
    controller.set_map(*bare(walls, LOW, HIGH))
    result = drive(config, None, 25, start=(0, 0, 2.6, 0), controller=controller)
    assert result.states[-1, 0] > 1.5
    assert least_gap(config.vehicle, result.states, walls) > 0.005
