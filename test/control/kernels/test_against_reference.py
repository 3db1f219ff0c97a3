"""Whole rollouts and their costs, against the float64 reference."""

import numba
import numpy as np
import pytest
from support.driving import VEHICLES, body_gap, config_of, controller_for, discs

from csrc_mpc_ros.control import reference
from csrc_mpc_ros.control.kernels import data, obstacle_costs, outlook, rollout
from csrc_mpc_ros.control.kernels.lanes import WIDTH, spread, store


@numba.njit
def _score(models, scene, work, block, stop, room, found):
    cost, remaining, heading_error = rollout.roll_out(models[0], scene, work, block)
    discomfort, harm = obstacle_costs.obstacle_costs(models[0], work, spread(stop), spread(room))
    detour = outlook.outlook_cost(models[0], work, remaining, heading_error)
    for row, value in enumerate((cost, remaining, discomfort, harm, heading_error, detour)):
        store(found, (row,), value)


def after_one_step(config, route):
    """The planner of a controller among 70 obstacles, which is more than one vector of them."""
    size, random = config.vehicle.wheelbase, np.random.default_rng(1)
    speed = config.vehicle.max_speed * 0.6
    places = random.uniform((2 * size, -20 * size), (8 * speed, 20 * size), (70, 2))
    rows = np.column_stack([places, random.normal(0, 0.2 * speed, (70, 2)), [0.2 * size] * 70])
    rows[-1] = 2.5 * speed, 0, 0, 0, 0.2 * size
    controller = controller_for(route, config)
    controller.step(0, (0, 0, 0, speed, 0.05, 0.2), discs(0, *rows))
    planner = controller._planner
    return planner, np.rec.array(planner.model)[0], data.Work(*planner.work)


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("bend", [0, 1])
@pytest.mark.parametrize("block", [0, 2, 3])
def test_rollouts_and_costs(vehicle, bend, block):
    config, along = config_of(vehicle), np.linspace(0, 60, 200)
    size = config.vehicle.wheelbase
    route = size * np.column_stack([along, 0.1 + bend * (1 - np.cos(along / 3))])
    planner, model, work = after_one_step(config, route)
    found = np.zeros((6, WIDTH), dtype=np.float32)
    _score(planner.model, data.Scene(*planner.scene), work, block, size, 2 * size, found)

    arrays = (planner.scene[1], work.nominal, work.samples[block])
    states, cost, remaining = reference.roll_out(model, *(a.astype(float) for a in arrays))
    drift = np.hypot(*(work.track[:, :2] - states[:, :2]).swapaxes(0, 1)).max(axis=0)
    assert np.median(drift) < 0.03 * size
    assert drift.max() < 0.05 * size
    assert np.abs(work.track[:, data.SPEED] - states[:, 3]).max() < 0.03
    assert found[0] == pytest.approx(cost, abs=0.02)
    assert found[1] == pytest.approx(remaining, abs=0.05 * size)

    # The obstacles' costs along the kernel's own rollouts, so that only they are compared.
    states[:, :2], states[:, 3] = work.track[:, :2], work.track[:, data.SPEED]
    states[:, 2] = np.arctan2(work.track[:, data.SIN], work.track[:, data.COS])
    ends = np.full(WIDTH, size), np.full(WIDTH, 2 * size)
    discomfort, harm = reference.obstacle_costs(model, states, work.discs[:70], *ends)
    assert discomfort.any()
    assert found[2] == pytest.approx(discomfort, rel=1e-3, abs=1e-3)
    assert found[3] == pytest.approx(harm, rel=1e-2, abs=1e-3)
    ending = model, states[-1], work.discs[:70], found[1], found[4]
    reach = data.SIDESTEP_RUN * (model.widest + model.half_width)
    assert np.all(found[5] >= reference.outlook_cost(*ending, reach) - 0.01)
    assert np.all(found[5] <= reference.outlook_cost(*ending, np.inf) + 0.01)


@pytest.mark.parametrize("length", [0, 4.4])
def test_the_papers_costs_and_update(length):
    config = config_of(
        mppi__formulation="paper",
        mppi__time_steps=25,
        vehicle__length=length,
        vehicle__width=length / 2,
    )
    planner, model, work = after_one_step(config, [[40, 5]])
    controls = np.hstack(work.samples[:-1]).reshape(25, 2, -1).astype(float)
    expected = reference.paper_costs(model, controls, np.array([40.0, 5.0]), work.discs[:70])
    costs = work.costs[0, :-1].ravel().astype(float)
    assert (expected > 1e6).any()
    assert np.mean(np.abs(costs - expected) < 200) > 0.97  # the rest graze a disc or a limit
    weights = np.exp((costs.min() - costs) / config.paper.temperature)
    assert pytest.approx(controls @ weights / weights.sum(), abs=1e-3) == work.nominal.T
    assert planner.plan[0, 6:8] == pytest.approx(work.nominal[:, 0].clip((-0.8, -10), (0.8, 10)))


def test_a_rollout_priced_as_clear_of_the_walls_is_clear_of_them():
    config, random = config_of(), np.random.default_rng(0)
    cells = np.zeros((300, 400))
    rows, columns = random.integers((110, 120), (190, 300), (8, 2)).T
    cells[rows, columns] = 100
    controller = controller_for([[50, 0]], config)
    controller.set_map(cells, 0.2, (-10, -30, 0))
    controller.step(0, (0, 0, 0, 6, 0, 0), discs(0))
    planner = controller._planner
    model, work, gaps = np.rec.array(planner.model)[0], data.Work(*planner.work), []
    work.nominal[:] = 0  # the even blocks do not depend on it
    for block in range(2, 16, 2):
        states = reference.roll_out(model, planner.scene[1], work.nominal, work.samples[block])[0]
        flat = states.swapaxes(1, 2).reshape(-1, 6)
        apart = [
            body_gap(config.vehicle, flat, 0.2 * c - 9.9, 0.2 * r - 29.9)
            for r, c in zip(rows, columns, strict=True)
        ]
        gaps.append(np.min(apart, axis=0).reshape(-1, WIDTH).min(axis=0))
    clear = work.costs[0, 2:16:2] < data.VIOLATION_COST
    assert 0.1 < clear.mean() < 0.9
    assert 0.1 < np.array(gaps)[clear].min() < 0.6
