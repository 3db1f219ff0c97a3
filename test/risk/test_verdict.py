import importlib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support.known_risks import correlated, heavy_tail, rare_large, stationary, ties, true_risk

from csrc_mpc_ros import CVaR, Wang
from csrc_mpc_ros.risk.interval import Estimate, estimate
from csrc_mpc_ros.risk.samples import Samples
from csrc_mpc_ros.risk.verdict import FAILS, HOLDS, TOO_LITTLE, combined, judge, tracks_to_hold

DRAWS = 400


@pytest.mark.parametrize(
    ("source", "power"),
    [(stationary, 0.9), (correlated, 0.9), (heavy_tail, 0.6), (ties, 0.4), (rare_large, 0.0)],
)
def test_one_margin_on_200_tracks(source, power):
    """The last three show the test's limits: a few tracks decide their risk."""
    random, truth = np.random.default_rng(0), true_risk(source, CVaR())
    exact, small = Counter(), Counter()
    for _ in range(DRAWS):
        errors = source(random, 200)
        risk = estimate(Samples.of(errors.ravel(), np.indices(errors.shape)[0].ravel()), CVaR())
        for counts, margin in ((exact, truth), (small, 0.7 * truth)):
            counts[judge([(margin, {"": risk})], CVaR(), 0.95)[0].verdict] += 1 / DRAWS
    shares = [f"{c[v]:.0%}" for c in (exact, small) for v in (HOLDS, TOO_LITTLE, FAILS)]
    print(source.__name__, *shares)
    assert exact[FAILS] <= 0.05
    assert small[FAILS] >= power
    assert small[HOLDS] <= 0.05 or source is rare_large


@pytest.mark.parametrize("shape", ["disc", "zone"])
@pytest.mark.parametrize("tail", ["Gaussian", "Student's t, 3"])
def test_evaluate_passes_exact_margins_and_fails_small_ones(monkeypatch, tail, shape):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    study = importlib.import_module("verdicts")
    population = study.synthetic(study.SCALES[tail], tracks=2000)
    exact, draws = study.exact_margins(population, shape), 100 if shape == "disc" else 10
    assert study.shares(population, exact, 200, draws)[FAILS] <= 0.1
    assert study.shares(population, study.shrunk(exact), 200, draws)[FAILS] >= 0.9


def test_a_margin_holds_only_on_enough_tracks_and_a_narrow_enough_interval():
    def verdict(*figures):
        return judge([(1.0, {"": Estimate(*figures)})], CVaR(), 0.95)[0].verdict

    assert tracks_to_hold(CVaR(), 0.95) == 29 > tracks_to_hold(Wang(), 0.95)
    assert [verdict(0.1, 0.01, tracks) for tracks in (28, 29)] == [TOO_LITTLE, HOLDS]
    assert [verdict(1.0, error, 500) for error in (0.25, 0.27)] == [HOLDS, TOO_LITTLE]
    assert [verdict(5.0, 0.1, tracks) for tracks in (4, 5)] == [TOO_LITTLE, FAILS]


def test_one_direction_that_fails_is_named_among_many_that_hold():
    sound = {str(n): Estimate(0.8, 0.05, 200) for n in range(32)}
    cases = [(1.0, sound)] * 29 + [(1.0, sound | {"7": Estimate(1.3, 0.05, 200)})]
    rulings = judge(cases, CVaR(), 0.95)
    assert rulings[-1] == (FAILS, "7") and {r.verdict for r in rulings[:-1]} == {HOLDS}


def test_margins_hold_together_only_if_each_does():
    assert combined([HOLDS, HOLDS]) == HOLDS and combined([HOLDS, TOO_LITTLE, FAILS]) == FAILS
    assert combined([HOLDS, TOO_LITTLE]) == combined([]) == TOO_LITTLE


@pytest.mark.parametrize("miss", [0.3, 0.025, 0.001])
def test_the_lower_end_is_where_the_test_begins_to_fail_a_margin(miss):
    risk = Estimate(2.0, 0.2, 100, skewness=0.5)
    assert risk.p_value(risk.low(miss)) == pytest.approx(miss)
