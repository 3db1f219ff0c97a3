import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from csrc_mpc_ros import CVaR, Spectrum, Wang, calibrate_margin
from csrc_mpc_ros.errors import InputError

GRID_STEP = 0.001


def stationary_errors(rng, count):
    """The paper's study: an estimate off by N(1, 0.3²) against a truth off by N(0, 0.3²)."""
    offsets = rng.normal(1, 0.3, (count, 2)) - rng.normal(0, 0.3, (count, 2))
    return np.minimum(np.hypot(*offsets.T), 5.0)


def stationary_study(seed):
    rng = np.random.default_rng(seed)
    return stationary_errors(rng, 1000), stationary_errors(rng, 100)


def grid_search(errors, estimation, phi, epsilon, bound, threshold):
    """Algorithm 1 step by step, from the paper's formulas and none of the package's code."""
    w_max = phi(1 - epsilon)
    zeta = bound * (quad(phi, 1 - epsilon, 1)[0] - epsilon * w_max) if epsilon else 0.0
    for margin in np.arange(0, bound, GRID_STEP):
        losses = errors - margin
        levels = np.searchsorted(np.sort(estimation - margin), losses, "right") / len(estimation)
        weights = phi(np.minimum(levels, 1 - epsilon))
        if (weights @ losses + w_max * bound) / (weights.sum() + w_max) <= threshold - zeta:
            return margin
    return bound


def wang_spectrum(level):
    return np.exp(1.5 * norm.ppf(level) - 1.5**2 / 2)


@pytest.mark.parametrize(
    ("measure", "published", "tolerance"), [(CVaR(0.9), 2.25, 0.03), (Wang(1.5), 2.36, 0.05)]
)
def test_the_mean_margin_of_the_stationary_study_is_the_papers(measure, published, tolerance):
    margins = [calibrate_margin(*stationary_study(seed), measure, 5.0) for seed in range(500)]
    assert np.mean(margins) == pytest.approx(published, abs=tolerance)


@pytest.mark.parametrize(("seed", "threshold"), [(0, 0.0), (1, 0.4)])
@pytest.mark.parametrize(
    ("measure", "phi", "epsilon"),
    [
        (CVaR(0.9), lambda level: (level >= 0.9) * 10.0, 0.0),
        (Wang(1.5), wang_spectrum, 0.001),
        (Wang(1.5, epsilon=0.01), wang_spectrum, 0.01),
        (Spectrum([1, 3]), lambda level: np.where(level >= 0.5, 1.5, 0.5), 0.0),
    ],
    ids=["cvar", "wang", "wang cut early", "own spectrum"],
)
def test_the_closed_form_equals_the_grid_search(measure, phi, epsilon, seed, threshold):
    errors, estimation = stationary_study(seed)
    closed = calibrate_margin(errors, estimation, measure, 5.0, threshold)
    searched = grid_search(errors, estimation, phi, epsilon, 5.0, threshold)
    assert closed <= searched < closed + GRID_STEP


def test_tied_errors_are_covered_on_average():
    """With 95% zeros and 5% at 2 m, CVaR 0.9 is 1 m. The paper's weights give 0.12 m."""
    draws = 2.0 * (np.random.default_rng(0).random((500, 1100)) < 0.05)
    margins = [calibrate_margin(row[:1000], row[1000:], CVaR(0.9), 5.0) for row in draws]
    assert 0.95 <= np.mean(margins) <= 1.3


@pytest.mark.parametrize("label", [int, "track {}".format, lambda n: 10**9 - n])
def test_a_track_counts_once_however_many_frames_it_has(label):
    errors, estimation = stationary_study(2)
    frames = np.where(errors < 1.5, 7, 1)
    tracks = [label(n) for n in np.repeat(np.arange(len(errors)), frames)]
    by_track = calibrate_margin(np.repeat(errors, frames), estimation, Wang(), 5.0, tracks=tracks)
    assert by_track == pytest.approx(calibrate_margin(errors, estimation, Wang(), 5.0))


@pytest.mark.parametrize("outlier", [0.0, 30.0])
def test_the_default_bound_follows_the_estimation_errors_unless_exceeded(outlier):
    errors, estimation = stationary_study(3)
    errors[0] = outlier
    bound = max(1.5 * estimation.max(), outlier)
    stated = calibrate_margin(errors, estimation, CVaR(), bound)
    assert calibrate_margin(errors, estimation, CVaR()) == pytest.approx(stated)


def test_perfect_predictions_need_next_to_no_margin():
    assert 0 <= calibrate_margin(np.zeros(200), np.zeros(50), CVaR()) < 0.001


def test_an_exceeded_bound_is_refused_naming_the_largest_error():
    errors, estimation = stationary_study(4)
    errors[0] = 6.25
    with pytest.raises(InputError, match=r"6\.250 m, exceeds the bound of 5 m"):
        calibrate_margin(errors, estimation, CVaR(), 5.0)


def test_too_few_tracks_are_refused_with_the_number_needed():
    errors, estimation = stationary_study(5)
    with pytest.raises(InputError, match=r"With 5 calibration tracks.*Record about \d+"):
        calibrate_margin(errors[:5], estimation, CVaR(), 5.0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"errors": []}, "non-empty"),
        ({"errors": [[1.0, 2.0]]}, "flat"),
        ({"errors": [1.0, np.nan]}, "NaN"),
        ({"errors": ["far"]}, "not numbers"),
        ({"estimation_errors": [-1.0]}, "estimation errors hold a negative"),
        ({"tracks": [1, 2]}, "one track label for each"),
        ({"measure": "cvar"}, "Give CVaR"),
        ({"method": "best"}, "one of csrc, certified"),
        ({"bound": 0}, "bound is 0"),
        ({"threshold": -1}, "threshold is -1"),
    ],
)
def test_bad_input_is_named(change, words):
    errors, estimation = stationary_study(6)
    arguments = {"errors": errors, "estimation_errors": estimation, "measure": CVaR()}
    with pytest.raises(InputError, match=words):
        calibrate_margin(**arguments | change)
