"""Steering that follows its command late, with the controller told nothing."""

import numpy as np
import pytest
from support.drivers import drive_by_setpoints
from support.driving import VEHICLES, config_of, drive

from csrc_mpc_ros.sim.scenario import Mismatch


@pytest.mark.parametrize("vehicle", [*VEHICLES, "pavement_robot"])
@pytest.mark.parametrize(("interface", "lag"), [("command", 0.3), ("cmd_vel", 0.4)])
def test_a_car_whose_steering_lags_settles_on_its_path(vehicle, interface, lag):
    config = config_of(vehicle, mppi__batch_size=256)
    route, width = [[0, 0], [300, 0]], config.vehicle.width
    if interface == "command":
        mismatch = Mismatch(lag=lag, steering_offset=0.03)
        result = drive(config, route, 18, start=(0, width, 0, 0), mismatch=mismatch)
    else:
        result = drive_by_setpoints(config, route, 18, start=(0, width, 0), lag=lag)
    assert np.abs(result.states[-60:, 1]).max() < 0.025
    assert result.states[-1, 3] > 0.9 * config.vehicle.max_speed
