import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from csrc_mpc_ros.control.world.nearest import nearest_walls


@pytest.mark.parametrize("density", [0, 0.01, 0.1, 0.6])
def test_each_cell_finds_a_wall_as_near_as_scipys(density):
    random = np.random.default_rng(0)
    for _ in range(50):
        wall = random.random(random.integers(1, 40, 2)) < density
        wall.flat[random.integers(wall.size)] = True
        found = (nearest_walls(wall) - 0.5).astype(int)
        assert wall[tuple(found)].all()
        distances = np.hypot(*(found - np.indices(wall.shape)))
        assert np.allclose(distances, distance_transform_edt(~wall))
