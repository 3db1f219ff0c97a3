import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from csrc_mpc_ros import CVaR, Spectrum, Wang
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.measures import measure_from

MEASURES = [CVaR(0.8), Wang(1.5), Spectrum([0, 1, 3])]


def test_cvar_is_the_mean_of_the_worst_share():
    assert CVaR(0.8).risk(np.arange(1, 11)) == pytest.approx(9.5)


def test_wang_of_a_gaussian_is_its_mean_plus_gamma_deviations():
    sample = norm(2.0, 0.5).ppf((np.arange(200_000) + 0.5) / 200_000)
    assert Wang(1.5).risk(sample) == pytest.approx(2.75, abs=2e-3)


def test_a_function_serves_as_a_spectrum():
    uniform = (np.arange(1000) + 0.5) / 1000
    assert Spectrum(lambda level: level).risk(uniform) == pytest.approx(2 / 3, abs=1e-4)


def test_a_level_on_a_step_belongs_to_the_step_above():
    assert Spectrum([0] * 29 + [1] * 71).spectrum(0.29) == pytest.approx(CVaR(0.29).spectrum(0.29))


@pytest.mark.parametrize("measure", MEASURES, ids=str)
@pytest.mark.parametrize("tail", [0.05, 0.5, 1.0])
def test_the_distortion_integrates_the_spectrum(measure, tail):
    area, _ = quad(measure.spectrum, 1 - tail, 1, limit=200, epsabs=1e-5)
    assert measure.distortion(tail) == pytest.approx(area, abs=1e-4)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_settings_rebuild_the_measure(measure):
    errors = np.arange(20.0)
    assert measure_from(measure.settings()).risk(errors) == pytest.approx(measure.risk(errors))


@pytest.mark.parametrize(
    ("kind", "value", "words"),
    [
        (CVaR, 1.0, "alpha is 1.0.*below 1"),
        (CVaR, float("nan"), "alpha is nan"),
        (Wang, -1, "gamma is -1"),
        (Spectrum, [2, 1], "never fall"),
        (Spectrum, [0, 0], "all zero"),
        (Spectrum, [-1, 1], "at least 0"),
    ],
)
def test_what_is_not_a_spectral_measure_is_refused(kind, value, words):
    with pytest.raises(InputError, match=words):
        kind(value)
