"""Each approximation in the kernels, against exact float64."""

import numba
import numpy as np
import pytest
from scipy import stats
from support.driving import config_of, controller_for, discs

from csrc_mpc_ros.control.mppi import weights
from csrc_mpc_ros.control.mppi.sampling import shift
from csrc_mpc_ros.control.simd.approximations import arctan, cos_sin, decay
from csrc_mpc_ros.control.simd.lanes import WIDTH, load, look_up, noise, store
from csrc_mpc_ros.control.vehicles import model_of


@numba.njit
def _evaluate(vehicle, given, found):
    for block in range(len(given)):
        x = load(given, (block,))
        for row, value in enumerate((*cos_sin(x), arctan(x), decay(x))):
            store(found, (row, block), value)
        cos_slip, yaw_per_metre = vehicle.motion(1.0, x, 1.0)
        store(found, (4, block), cos_slip)
        store(found, (5, block), yaw_per_metre)


def evaluated(low, high):
    given = np.linspace(low, high, 16 * WIDTH, dtype=np.float32).reshape(16, WIDTH)
    found = np.zeros((6, *given.shape), dtype=np.float32)
    _evaluate(model_of(config_of().vehicle), given, found)
    return given.ravel().astype(float), found.reshape(6, -1)


@pytest.mark.parametrize(("reach", "error"), [(1, 3e-5), (2, 1e-2)])
def test_cosine_and_sine(reach, error):
    x, found = evaluated(-reach, reach)
    assert np.abs(found[:2] - [np.cos(x), np.sin(x)]).max() < error


@pytest.mark.parametrize(("reach", "error"), [(0.7, 0.002), (1, 0.01)])
def test_arctangent(reach, error):
    x, found = evaluated(-reach, reach)
    assert np.abs(found[2] / np.arctan(x) - 1).max() < error


def test_exponential():
    x, found = evaluated(0, 40)
    assert np.abs(found[3] - np.exp(-x)).max() < 1e-5


@pytest.mark.parametrize(("reach", "error"), [(0.7, 7e-5), (1.4, 1e-3)])
def test_turning(reach, error):
    (x, found), vehicle = evaluated(-reach, reach), config_of().vehicle
    cos_slip = np.cos(np.arctan(np.tan(x) * vehicle.rear_length / vehicle.wheelbase))
    assert (
        np.abs(found[4:] / [cos_slip, cos_slip * np.tan(x) / vehicle.wheelbase] - 1).max() < error
    )


@numba.njit
def _draw(keys, found):
    for cycle in range(len(found)):
        for draw in range(found.shape[1]):
            store(found, (cycle, draw), noise(keys[cycle], draw))


@pytest.fixture(scope="module")
def draws():
    """(cycles, draws, lanes), with the keys of a real controller's successive cycles."""
    controller, keys = controller_for([[9, 0]]), []
    for cycle in range(128):
        controller.step(cycle, (0,) * 6, discs(cycle))
        keys.append(controller._planner._key >> 1)
    found = np.zeros((128, 256, WIDTH), dtype=np.float32)
    _draw(np.array(keys), found)
    return found.astype(float)


def test_noise_has_the_moments_of_a_normal(draws):
    flat = draws.ravel()
    assert abs(flat.mean()) < 0.003
    assert flat.var() == pytest.approx(1, abs=0.004)
    assert abs(stats.skew(flat)) < 0.006
    assert stats.kurtosis(flat) == pytest.approx(-0.3, abs=0.02)  # as for any sum of four uniforms
    assert stats.kstest(flat[:200_000], "norm").statistic < 0.012


@pytest.mark.parametrize("axis", [0, 1, 2], ids=["cycles", "steps", "samples"])
@pytest.mark.parametrize("power", [1, 2])
def test_noise_is_independent(draws, axis, power):
    values = stats.zscore(draws**power, axis=None)
    for lag in (1, 2, 3, 16, 31):
        assert abs(np.mean(values * np.roll(values, lag, axis))) < 4.5 / np.sqrt(values.size)


def test_a_look_up_is_clamped_to_its_table():
    @numba.njit
    def fetch(table, places):
        store(places, (0,), look_up(table, load(places, (0,)), load(places, (1,))))

    places = np.zeros((2, WIDTH), dtype=np.float32)
    places[:, :5] = [[1.9, -7, 1e30, np.nan, np.inf], [2.2, 1, 1, 3, -np.inf]]
    fetch(np.arange(12, dtype=np.float32).reshape(3, 4), places)
    assert places[0, :5].tolist() == [6, 1, 9, 3, 8]


@pytest.mark.parametrize("steps", [0, 0.2, 0.5, 1, 2.5, 1e9])
def test_the_warm_start_shifts_by_the_time_elapsed(steps):
    nominal = np.tile(np.arange(10, dtype=np.float32), (2, 1))
    shift(nominal, steps)
    assert nominal[1] == pytest.approx(np.minimum(np.arange(10) + steps, 9))


def test_the_temperature_holds_the_effective_sample_size_at_any_scale_of_cost():
    weigh = numba.njit(lambda costs: weights.weigh_adaptively(costs, 16, costs[0].min(), 20.0))
    for scale in (0.01, 1, 100):
        costs = np.zeros((2, 16, WIDTH), dtype=np.float32)
        costs[0] = np.random.default_rng(0).normal(0, scale, costs.shape[1:])
        assert weigh(costs) == pytest.approx(costs[1].sum(), rel=1e-4)
        assert 14 < costs[1].sum() ** 2 / (costs[1] ** 2).sum() < 28
