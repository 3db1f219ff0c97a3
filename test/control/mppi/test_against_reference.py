"""Whole rollouts and their costs, against the float64 reference."""

import numpy as np
import pytest
from support import reference
from support.driving import VEHICLES, config_of, controller_for, discs
from support.kernels import compiled, posed

from csrc_mpc_ros.control.costs import plan_price
from csrc_mpc_ros.control.mppi.request import pose_problem
from csrc_mpc_ros.control.mppi.rollout import roll_out
from csrc_mpc_ros.control.problem import SPEED, STEERING_RATE
from csrc_mpc_ros.control.simd.lanes import WIDTH, store
from csrc_mpc_ros.control.world.zones import BASE, RADIUS


@compiled
def _score(given, work, block, found):
    problem = pose_problem(*given)
    _, rollout = roll_out(problem, work, block, True)
    store(found, (0,), plan_price(problem, rollout).violations)
    store(found, (1,), rollout.offset)
    store(found, (2,), rollout.stop)


def after_one_step(config, route, grid=None):
    """A planner among 70 obstacles, which is more than one vector of them, or among walls."""
    size, random = config.vehicle.wheelbase, np.random.default_rng(1)
    speed = config.vehicle.max_speed * 0.6
    places = random.uniform((2 * size, -20 * size), (8 * speed, 20 * size), (70, 2))
    rows = np.column_stack([places, random.normal(0, 0.2 * speed, (70, 2)), [0.2 * size] * 70])
    rows[-1] = 2.5 * speed, 0, 0, 0, 0.2 * size
    controller, start = controller_for(route, config), (0, 0, 0, speed, 0.05, 0.2)
    if grid:
        controller.set_map(*grid)
    controller.step(0, start, discs(0, *([] if grid else rows)))
    return controller, start


def circles(controller):
    """The x, y and radius that each of the 70 obstacles keeps clear at each step."""
    planner = controller._planner
    placed = planner.zones.discs[:70]
    radii = planner.zones.traits[:70, RADIUS, None] + placed[..., BASE]
    return np.dstack([placed[..., :2], radii])


def scored(config, controller, start, block):
    """A block's violations, last offset and stop, and the exact states under its controls."""
    found, planner = np.zeros((3, WIDTH), dtype=np.float32), controller._planner
    _score(posed(controller, start), planner.work, block, found)
    controls = planner.work.track[:-1, STEERING_RATE : STEERING_RATE + 2].astype(float)
    return *found, reference.driven(config.vehicle, start, controls)


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("bend", [0, 1])
def test_rollouts_follow_the_model_and_a_violation_means_a_broken_margin(vehicle, bend):
    config, along = config_of(vehicle), np.linspace(0, 60, 2000)
    size, harmed = config.vehicle.wheelbase, []
    route = size * np.column_stack([along, 0.1 + bend * (1 - np.cos(along / 3))])
    controller, start = after_one_step(config, route)
    for block in range(4):
        harm, offset, stop, states = scored(config, controller, start, block)
        track = controller._planner.work.track
        assert np.hypot(*(track[:, :2] - states[:, :2]).swapaxes(0, 1)).max() < 0.08 * size
        assert np.abs(track[:, SPEED] - states[:, 3]).max() < 1e-3

        x, y, yaw = states[-1, :3]
        axle = np.array([x, y]) - config.vehicle.rear_length * np.array([np.cos(yaw), np.sin(yaw)])
        apart = np.hypot(*(route[:, :, None] - axle).swapaxes(0, 1)).min(axis=0)
        assert np.median(np.abs(np.abs(offset) - apart)) < 0.1 * size

        stopped = states[-1:].repeat(20, axis=0)
        stopped[:, :2] += np.linspace(0, 1, 20)[:, None, None] * stop * [np.cos(yaw), np.sin(yaw)]
        zones = circles(controller)[:, np.minimum(np.arange(61), 40), :, None].swapaxes(1, 2)
        whole = np.vstack([states, stopped])
        gaps = [reference.distance(config.vehicle, whole, x, y) - r for x, y, r in zones]
        least = np.min(gaps, axis=(0, 1))
        assert np.all(harm[least < -0.03 * size] > 0)
        assert np.all(harm[least > 0.5 * size] == 0)
        harmed += (harm > 0).tolist()
    assert 0 < np.mean(harmed) < 1


@pytest.mark.parametrize("length", [0, 4.4])
def test_the_papers_costs_and_update(length):
    config = config_of(
        mppi__formulation="paper",
        mppi__time_steps=25,
        vehicle__length=length,
        vehicle__width=length / 2,
    )
    controller, start = after_one_step(config, [[40, 5]])
    work, zones = controller._planner.work, circles(controller)
    controls = np.hstack(work.samples[:-1]).reshape(25, 2, -1).astype(float)
    expected = reference.paper_costs(config, start, controls, np.array([40.0, 5.0]), zones)
    costs = work.costs[0, :-1].ravel().astype(float)
    assert (expected > 1e6).any()
    assert np.mean(np.abs(costs - expected) < 200) > 0.97  # the rest graze a disc or a limit
    weights = np.exp((costs.min() - costs) / config.paper.temperature)
    assert pytest.approx(controls @ weights / weights.sum(), abs=1e-3) == work.nominal[:2].T
    assert (work.plan[1, 4:6] - start[4:]) / 0.1 == pytest.approx(
        work.nominal[:2, 0].clip((-0.8, -10), (0.8, 10))
    )


def test_a_rollout_priced_as_clear_of_the_walls_is_clear_of_them():
    config, cells, gaps, clear = config_of(), np.zeros((300, 400)), [], []
    rows, columns = np.random.default_rng(0).integers((110, 120), (190, 300), (8, 2)).T
    cells[rows, columns] = 100
    controller, start = after_one_step(config, [[50, 0]], (cells, 0.2, (-10, -30, 0)))
    for block in range(2, 16, 2):
        harm, _, _, states = scored(config, controller, start, block)
        places = zip(0.2 * columns - 9.9, 0.2 * rows - 29.9, strict=True)
        gaps += np.min(
            [reference.distance(config.vehicle, states, *p) for p in places], (0, 1)
        ).tolist()
        clear += (harm == 0).tolist()
    assert 0.1 < np.mean(clear) < 0.9
    assert 0.1 < np.array(gaps)[clear].min() < 0.6
