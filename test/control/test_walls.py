import numpy as np
import pytest
from support.driving import body_gap, config_of, controller_for, drive

ROUTE = [[0, 0], [60, 0]]


def world_cells(yaw, resolution=0.2, size=500):
    """A grid turned about (30, 0): its origin, and the x and y of each cell's centre."""
    turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    origin = (30, 0) - turn @ np.full(2, size * resolution / 2)
    places = (np.indices((size, size))[::-1] + 0.5) * resolution
    return (*origin, yaw), *(np.einsum("ij,jrc->irc", turn, places) + origin[:, None, None])


def drive_on(config, cells, origin):
    controller = controller_for(ROUTE, config)
    controller.set_map(cells, 0.2, origin)
    return drive(config, ROUTE, 18, controller=controller, rate=10)


@pytest.mark.parametrize("yaw", [0, 0.6, -2.5])
def test_steers_round_a_block_in_a_turned_grid(yaw):
    origin, x, y = world_cells(yaw)
    block, config = (np.abs(x - 30) < 1) & (np.abs(y - 0.3) < 1), config_of()
    result = drive_on(config, block * 100, origin)
    nearest = min(
        body_gap(config.vehicle, result.states, *p).min()
        for p in zip(x[block], y[block], strict=True)
    )
    assert 0.14 < nearest < 1.5
    assert result.statuses[-1] == "arrived"


@pytest.mark.parametrize(("closed", "status"), [(True, "blocked"), (False, "arrived")])
def test_unknown_cells_are_walls_unless_declared_free(closed, status):
    origin, x, y = world_cells(0)
    cells = np.where(np.abs(y) > 3, 100, np.where(np.abs(x - 30) < 0.2, -1, 0))
    result = drive_on(config_of(map__unknown_is_wall=closed), cells, origin)
    assert result.statuses[-1] == status
    assert (result.states[:, 0].max() + 2.2 < 29.8) == closed


@pytest.mark.parametrize("closed", [True, False])
def test_beyond_the_grid_is_unknown(closed):
    result = drive_on(config_of(map__unknown_is_wall=closed), np.zeros((40, 150)), (-10, -4, 0))
    assert (result.states[:, 0].max() + 2.2 < 20) == closed


@pytest.mark.parametrize(
    "grid",
    [
        (np.zeros(5), 0.1, (0, 0, 0)),
        (np.zeros((2, 2)), 0, (0, 0, 0)),
        (np.zeros((2, 2)), 1, (0, np.nan, 0)),
    ],
)
def test_a_bad_map_is_refused(grid):
    with pytest.raises(ValueError, match="The map has"):
        controller_for(ROUTE).set_map(*grid)


@pytest.mark.parametrize("wall", [-1.05, -1.1, -1.15])
def test_pulls_away_from_a_wall_that_it_is_parked_beside(wall):
    _, _, y = world_cells(0, 0.05, 1600)
    config = config_of()
    controller = controller_for([[0, 0], [10, 0], [20, 2], [40, 2]], config, seed=1)
    controller.set_map(100 * (y < wall), 0.05, (-10, -40, 0))
    assert drive(config, None, 16, controller=controller).statuses[-1] == "arrived"
