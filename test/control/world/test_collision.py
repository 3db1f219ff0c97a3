"""The exact test of the footprint, against the gap between densely sampled outlines."""

import numpy as np
import pytest
from support.driving import config_of
from support.grids import least_gap, rim_of
from support.kernels import compiled

from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.collision import wall_gap
from csrc_mpc_ros.control.world.grids import Grid
from csrc_mpc_ros.control.world.outline import outline_of
from csrc_mpc_ros.control.world.walls import read_walls

FORKS = "[[0.5,0.2],[-0.2,0.2],[-0.2,-0.2],[0.5,-0.2],[0.5,-0.1],[0.1,-0.1],[0.1,0.1],[0.5,0.1]]"
BODIES = [{}, {"vehicle__robot_radius": 0.25}, {"vehicle__footprint": FORKS}]
REACH = 0.3

gap_at = compiled(
    lambda walls, body, outline, at: wall_gap(walls, body, outline, at, REACH, at, 0.0)
)


@pytest.mark.parametrize("shape", BODIES)
@pytest.mark.parametrize("turn", [0.0, 2.2])
def test_the_gap_is_exact_within_its_reach_and_never_overstated(shape, turn):
    config, random = (
        config_of("indoor_robot", map__unknown_is_wall=False, **shape),
        np.random.default_rng(0),
    )
    cells, body = 100 * (random.random((80, 80)) < 0.003), model_of(config.vehicle).body
    walls = read_walls(config, Grid.checked(cells, 0.05, (1, -2, turn))).walls()
    boxes = [(x, y, x + 0.05, y + 0.05) for y, x in 0.05 * np.argwhere(cells)]
    found = []
    for x, y, yaw in random.uniform((-0.3, -0.3, -4), (4.3, 4.3, 4), (150, 3)):
        facing = np.exp(1j * (yaw + turn))
        middle = 1 - 2j + complex(x, y) * np.exp(1j * turn) + facing * body.axle_to_middle
        pose = Pose(middle.real, middle.imag, facing.real, facing.imag)
        true = least_gap(config.vehicle, np.array([[x, y, yaw]]), boxes)
        found.append((gap_at(walls, body, outline_of(config.vehicle), pose), true))
    gaps, true = np.array(found).T
    is_near = (gaps > 0) & (true < REACH)
    assert is_near.sum() > 30 and (true == 0).sum() > 5
    assert np.all(gaps <= true + 1e-6)
    assert np.abs(gaps - true)[is_near].max() < 0.003


@pytest.mark.parametrize("shape", BODIES)
def test_the_discs_have_nearly_the_outline_of_the_footprint(shape):
    vehicle = config_of("indoor_robot", **shape).vehicle
    outline, rim = outline_of(vehicle), rim_of(vehicle) - vehicle.body_offset
    beyond = (np.abs(rim[:, None] - outline.discs[:, :2] @ (1, 1j)) - outline.discs[:, 2]).min(
        axis=1
    )
    assert np.abs(beyond).max() < 0.01
    assert len(outline.discs) < 40
