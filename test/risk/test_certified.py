import numpy as np
import pytest
from support.known_risks import BOUND, SOURCES, correlated, stationary, true_risk

from csrc_mpc_ros import CVaR, Spectrum, Wang, calibrate_margin
from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.samples import Samples


def repeated(source, measure, tracks=1000, draws=200, by_track=True, **options):
    random, margins = np.random.default_rng(1), []
    for _ in range(draws):
        errors, estimation = source(random, tracks), source(random, 100).ravel()
        labels = np.indices(errors.shape)[0].ravel() if by_track else None
        margins.append(
            calibrate_margin(
                errors.ravel(), estimation, measure, BOUND, 0, "certified", tracks=labels, **options
            )
        )
    return np.array(margins)


@pytest.mark.parametrize("measure", [CVaR(0.9), Wang(1.5)], ids=str)
@pytest.mark.parametrize("source", SOURCES)
def test_it_misses_the_true_risk_in_at_most_one_draw_in_twenty(source, measure):
    margins, truth = repeated(source, measure), true_risk(source, measure)
    missed = np.mean(margins < truth)
    print(f"{source.__name__}, {measure}: {truth:.3f} / {margins.mean():.3f} / {missed:.1%}")
    assert missed <= 0.05


def test_it_holds_for_a_spectrum_of_ones_own_and_few_tracks():
    measure = Spectrum([0, 1, 3])
    assert np.mean(repeated(stationary, measure, 60) < true_risk(stationary, measure)) <= 0.05


def test_it_is_tight_in_the_stationary_study():
    assert repeated(stationary, CVaR(0.9)).mean() <= 2.40


def test_it_would_fail_if_correlated_frames_counted_as_tracks():
    margins = repeated(correlated, CVaR(0.9), by_track=False)
    assert np.mean(margins < true_risk(correlated, CVaR(0.9))) > 0.1


def test_more_confidence_costs_margin():
    low, high = (repeated(stationary, CVaR(), draws=20, confidence=c) for c in (0.8, 0.99))
    assert np.all(low < high)


@pytest.mark.parametrize("frames", [1, 4])
def test_it_covers_the_risk_up_to_a_bound_that_a_calibration_error_raised(frames):
    """One error in 300 is huge, so the estimation tracks seldom show one and the others do."""

    def source(random, tracks):
        rare = random.random((tracks, 1)) < 1 / 300
        return np.where(rare, 20, 0.1) * random.uniform(0.5, 1, (tracks, frames))

    random, method = np.random.default_rng(4), Method(CVaR(), "certified", confidence=0.8)
    population, raised, missed = np.sort(source(random, 30_000 // frames).ravel()), 0, 0
    for _ in range(200):
        errors = source(random, 300)
        calibration = Samples.of(errors.ravel(), np.indices(errors.shape)[0].ravel())
        margin = method.margin(calibration, Samples.of(source(random, 30).ravel()))
        assert margin.bound >= errors.max()
        raised += margin.bound > margin.chosen_bound
        missed += margin.lambda_hat < CVaR().risk(np.minimum(population, margin.bound))
    assert raised > 80 and missed <= 40


def test_a_bound_that_was_read_off_the_errors_costs_more_than_one_stated_beforehand():
    errors, estimation = np.split(stationary(np.random.default_rng(2), 400).ravel(), [300])
    errors[0] = 9.0
    stated, found = (
        calibrate_margin(errors, estimation, CVaR(), bound, method="certified")
        for bound in (9.0, None)
    )
    assert stated + 0.1 < found < 2 * stated
