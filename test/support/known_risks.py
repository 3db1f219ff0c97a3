"""Sources of errors whose risk is known. Each gives (tracks, frames) errors of at most 5 m."""

from functools import cache

import numpy as np

BOUND = 5.0


def stationary(random, tracks):
    """The paper's stationary study."""
    return np.hypot(*random.normal(1, 0.3 * 2**0.5, (2, tracks, 1)))


def heavy_tail(random, tracks):
    return np.minimum(0.5 * random.pareto(2.5, (tracks, 1)), BOUND)


def ties(random, tracks):
    return random.choice([0.0, 0.5, 2.0], (tracks, 1), p=[0.8, 0.15, 0.05])


def rare_large(random, tracks):
    return np.where(random.random((tracks, 1)) < 0.004, BOUND, random.uniform(0, 0.2, (tracks, 1)))


def correlated(random, tracks):
    scale = random.lognormal(-1, 0.6, (tracks, 1))
    return np.minimum(scale * random.uniform(0.9, 1.1, (tracks, 10)), BOUND)


SOURCES = [stationary, heavy_tail, ties, rare_large, correlated]


@cache
def true_risk(source, measure):
    tracks = 200_000 if source is correlated else 1_000_000
    return measure.risk(source(np.random.default_rng(99), tracks).ravel())
