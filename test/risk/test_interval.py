import numpy as np
import pytest
from support.known_risks import SOURCES, correlated, stationary, true_risk

from csrc_mpc_ros import CVaR, Wang
from csrc_mpc_ros.risk.interval import estimate
from csrc_mpc_ros.risk.samples import Samples


def estimates(source, measure, tracks):
    random = np.random.default_rng(3)
    for _ in range(300):
        errors = source(random, tracks)
        yield estimate(Samples.of(errors.ravel(), np.indices(errors.shape)[0].ravel()), measure)


@pytest.mark.parametrize("tracks", [8, 300])
@pytest.mark.parametrize("measure", [CVaR(0.9), Wang(1.5)], ids=str)
@pytest.mark.parametrize("source", SOURCES)
def test_the_lower_end_is_seldom_above_the_true_risk(source, measure, tracks):
    truth = true_risk(source, measure)
    assert np.mean([e.low(0.05) > truth for e in estimates(source, measure, tracks)]) <= 0.05


@pytest.mark.parametrize("source", [stationary, correlated])
def test_the_interval_covers_without_being_vacuous(source):
    truth = true_risk(source, CVaR())
    low, high = np.array([(e.low(0.025), e.high(0.025)) for e in estimates(source, CVaR(), 500)]).T
    assert 0.9 <= np.mean((low <= truth) & (truth <= high)) < 1
