"""Grids as Nav2 makes them: inflated, rolling, and marked by the people whom a tracker sees."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support.driving import body_gap, config_of, controller_for, discs, drive
from support.grids import bare, costmap

from csrc_mpc_ros import Controller, Margins
from csrc_mpc_ros.control.world.clearing import Clearing
from csrc_mpc_ros.control.world.grids import SAME_FRAME, Grid
from csrc_mpc_ros.control.world.inflation import deflated
from csrc_mpc_ros.control.world.mapping import windowed

DOOR = [(3, -3, 3.15, -0.5), (3, 0.5, 3.15, 3)]
ROOM = (-2, -3), (10, 3)
NARROW = Margins([0.1, 4.0], [0.05, 0.2])


def rolling(size, boxes=lambda now: (), until=np.inf):
    def renew(controller, now, state):
        if round(now * 20) % 10 == 0 and now < until:
            middle = np.round(np.array(state[:2]) * 20) / 20
            controller.set_map(*costmap(boxes(now), middle - size / 2, middle + size / 2))

    return renew


@pytest.mark.parametrize(("inflated", "status"), [(None, "arrived"), (False, "blocked")])
def test_inflation_is_not_counted_twice(inflated, status):
    config = config_of("pavement_robot", map__inflated=inflated)
    controller = controller_for([[0, 0], [6, 0]], config)
    controller.set_map(*costmap(DOOR, *ROOM))
    result = drive(config, None, 12, controller=controller, until=status)
    assert result.statuses[-1] == status
    assert min(body_gap(config.vehicle, result.states, 3, y).min() for y in (-0.5, 0.5)) > 0.1


def test_a_map_of_probabilities_and_a_patch_with_no_wall_in_it_are_kept():
    settings, (cells, *place) = config_of().map, costmap(DOOR, *ROOM)
    noise = np.random.default_rng(0).integers(0, 20, cells.shape)
    blurred = (gaussian_filter(250.0 * (cells == 100), 1.5) + noise).clip(0, 100).astype(int)
    assert np.array_equal(deflated(settings, Grid(blurred, *place)).cells, blurred)
    cells[5:8, 5:8] = 99
    walls = deflated(settings, Grid(cells, *place)).cells >= settings.occupied_threshold
    assert walls.sum() == (cells == 100).sum() + 9


def walls_in(cells):
    return deflated(config_of().map, Grid(cells, 0.05, SAME_FRAME)).cells >= 65


@pytest.mark.parametrize(
    "zone",
    [(5, -2, 9, 2), (-1, 1, 3, 2.5), (2, -3, 4, -1), (1, -3, 2.7, -0.6)],
    ids=["apart", "up to a wall", "over a wall", "along a wall"],
)
def test_a_keep_out_zone_does_not_turn_the_inflation_into_walls(zone):
    cells = np.maximum(costmap(DOOR, *ROOM)[0], bare([zone], *ROOM)[0])
    walls, door = walls_in(cells), bare([(2, -0.5, 4, 0.5)], *ROOM)[0] > 0
    assert walls[cells == 100].all()
    assert not walls[door].any()
    assert (walls & (cells < 100)).sum() < 0.05 * ((cells >= 65) & (cells < 100)).sum()


@pytest.mark.parametrize("cost", [70, 90, 99])
def test_a_costly_patch_stays_a_wall_where_it_touches_the_inflation(cost):
    cells, patch = costmap(DOOR, *ROOM)[0], bare([(3.15, 1, 6, 2)], *ROOM)[0] > 0
    shows = patch & (cells < cost)
    cells[shows] = cost
    walls = walls_in(cells)
    assert not (walls & ~shows & (cells < 100)).any()
    assert walls[shows].mean() > 0.97


@pytest.mark.parametrize(
    ("vehicle", "size", "speed"), [("pavement_robot", 3, 1.0), ("car", 20, 4.5)]
)
def test_a_rolling_window_is_driven_steadily_and_a_wall_that_enters_it_is_missed(
    vehicle, size, speed
):
    config, wall = config_of(vehicle, route__max_offset=0), 4 * size
    renew = rolling(size, lambda now: [(wall, -99, wall + 0.2, 99)])
    result = drive(config, [[0, 0], [2 * wall, 0]], 30, each=renew, until="blocked")
    cruising = result.states[(size < result.states[:, 0]) & (result.states[:, 0] < 3 * size), 3]
    assert cruising.min() > max(speed, 0.9 * cruising.max())
    assert wall - size / 2 < result.states[:, 0].max() < wall - config.vehicle.length / 2
    assert result.statuses[-1] == "blocked"


def test_stops_inside_a_window_that_is_no_longer_renewed_and_says_why():
    config = config_of("pavement_robot")
    result = drive(config, [[0, 0], [20, 0]], 8, each=rolling(3, until=3.1))
    edge = result.states[60, 0] + 1.5
    assert edge - 0.9 < result.states[-1, 0] < edge - config.vehicle.length / 2
    assert "rolling map" in result.commands[-1].reason


def test_the_global_map_serves_beyond_the_window_unless_it_does_not_know_the_way():
    config, shift = config_of("pavement_robot"), (1.0, 0.0, np.pi / 2)
    window = Grid(*bare([], (-1.5, -1.5), (1.5, 1.5)))
    whole = Grid(*bare([(0, 3, 2, 3.03), (0.9, 0.9, 1.1, 1.1)], (-9, -9), (9, 9), 0.02))
    route = np.linspace(0, 5, 50) + 0j
    merged = windowed(config, window, whole, shift, route).grid
    assert merged.values_at(np.array([3.01, 1.0, 2.5]) + 0j, -1).tolist() == [100, 0, 0]
    whole.cells[650:] = -1
    assert windowed(config, window, whole, shift, route).grid is window


def test_a_person_who_marks_the_costmap_is_followed_down_a_corridor():
    config, walls = config_of("pavement_robot"), [(-9, 0.6, 99, 0.7), (-9, -0.7, 99, -0.6)]
    renew = rolling(8, lambda now: [*walls, (1.3 + 1.3 * now, -0.2, 1.6 + 1.3 * now, 0.2)])
    options = {"obstacles": [(1.5, 0, 1.3, 0, 0.3)], "each": renew, "margins": NARROW}
    result = drive(config, [[0, 0], [30, 0]], 10, **options)
    assert 0.3 < body_gap(config.vehicle, result.states, 1.5 + 1.3 * result.times, 0)[-1] < 1.6


def test_a_wall_or_a_post_stays_however_near_somebody_passes():
    fixed, marks = [(2.0, 0.25, 2.1, 0.35), (0, -0.4, 4, -0.3)], Clearing()
    for now in np.arange(0, 3, 0.2):
        person = [(now - 0.2, -0.3, now + 0.2, 0.2)] * int(now > 0)
        grid = Grid(*bare([*fixed, *person], *ROOM))
        left = marks.erased(grid, 65, [discs(now, (0, 0, 1, 0, 0.3))], SAME_FRAME)
        assert np.array_equal(left.cells, bare(fixed, *ROOM)[0])
    shelf = Grid(*bare([*fixed, (2.7, 0, 5, 0.1)], *ROOM))  # new, and reaching beyond the person
    assert marks.erased(shelf, 65, [discs(now, (0, 0, 1, 0, 0.3))], SAME_FRAME) is shelf


@pytest.mark.parametrize("unknown_is_wall", [True, False])
def test_a_large_map_is_read_near_the_vehicle_and_its_far_walls_are_found(unknown_is_wall):
    config = config_of("indoor_robot", map__unknown_is_wall=unknown_is_wall)
    cells = np.zeros((4000, 4000), np.int8)
    cells[:, 2400] = 100  # It lies at x = 20 m.
    controller = controller_for([[0, 0], [30, 0]], config)
    controller.set_map(cells, 0.05, (-100, -100, 0))
    result = drive(config, None, 24, controller=controller)
    assert controller.current_map.map.grid.cells.size < cells.size / 30
    assert result.states[40:300, 3].min() > 0.95
    assert 18 < result.states[:, 0].max() < 20 - config.vehicle.length / 2


def test_with_no_tracker_it_drives_on_a_map_and_not_without_one():
    config = config_of("pavement_robot", controller__use_predictions=False)
    controller = Controller(config, None)
    controller.set_route([[0, 0], [6, 0]])
    command = controller.step(-1.0, np.zeros(6), None)
    assert (command.status, "no map" in command.reason) == ("missing_input", True)
    controller.set_map(*costmap([(3, -0.3, 3.3, 0.2)], *ROOM))
    result = drive(config, None, 12, controller=controller, see=lambda now: None, until="arrived")
    assert result.statuses[-1] == "arrived"
    assert np.abs(result.states[:, 1]).max() > 0.45
