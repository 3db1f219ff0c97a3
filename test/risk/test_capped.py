import numpy as np
import pytest

from csrc_mpc_ros import CVaR, Wang
from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.capped import capped_risk, recorded_risk
from csrc_mpc_ros.risk.samples import Samples

BOUND = 2.0
LAWS = {
    "smooth": lambda random, n: np.minimum(random.rayleigh(0.3, n), BOUND),
    "heavy tail": lambda random, n: np.minimum(0.3 * random.pareto(2.5, n), BOUND),
    "rare hops": lambda random, n: np.where(random.random(n) < 0.03, BOUND, 0.2),
}


@pytest.mark.parametrize("measure", [CVaR(), Wang()], ids=str)
@pytest.mark.parametrize("tracks", [30, 60, 150])
@pytest.mark.parametrize("law", LAWS)
def test_few_tracks_cover_a_known_risk(law, tracks, measure):
    random = np.random.default_rng(0)
    risk = measure.risk(LAWS[law](random, 400_000))
    draws = [Samples.of(LAWS[law](random, tracks)) for _ in range(100)]
    for name, most_missed in (("certified", 0.05), ("csrc", 0.45)):
        found = np.array([capped_risk(Method(measure, name), one, BOUND, 0.4) for one in draws])
        assert np.mean(found < risk) <= most_missed and risk < found.mean() <= BOUND


def test_the_allowance_shrinks_with_the_tracks():
    errors = np.random.default_rng(0).rayleigh(0.3, 1000)
    few, many = (capped_risk(Method(CVaR()), Samples.of(errors[:n]), 3, 0) for n in (30, 1000))
    assert few > many + 0.4 and many == pytest.approx(CVaR().risk(errors), abs=0.05)


def test_one_track_cannot_pass_the_bound_but_two_can():
    def risks(*wild):
        samples = Samples.of([0.2] * 30 + list(wild), [*range(30), *(30, 30, 31)[: len(wild)]])
        return capped_risk(Method(CVaR()), samples, BOUND, 0), recorded_risk(method, samples, BOUND)

    method = Method(CVaR())
    assert risks(50.0, 60.0) == pytest.approx(risks(BOUND, BOUND))
    assert risks(50.0, 60.0, 9.0)[1] == pytest.approx((2 * 9.0 + 1.2 * 0.2) / 3.2)
