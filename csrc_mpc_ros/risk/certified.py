"""An upper confidence bound on a spectral risk. docs/guarantees.md has the proof."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from csrc_mpc_ros.risk.measures import Floats, Measure
from csrc_mpc_ros.risk.samples import Samples

_LARGEST_BET = 0.97
# Most of the stake goes on the bet tuned on the estimation tracks, the rest on bets around it.
_BET_FACTORS = np.array([0.3, 1.0, 2.5])
_BET_SHARES = np.array([0.1, 0.8, 0.1])


def certified_risk(
    calibration: Samples,
    estimation: Samples,
    measure: Measure,
    bound: float,
    confidence: float,
    raised: bool = False,
) -> float:
    """With probability `confidence`, at least the risk of errors capped at `bound`.

    `raised` says that `bound` is the largest calibration error, which exceeded the bound chosen
    beforehand. One track then counts as the worst case, which pays for that look at the data.
    """
    evidence, tracks = -math.log1p(-confidence), calibration.tracks
    knots = np.unique(np.concatenate([[0.0, bound], np.minimum(estimation.errors, bound)]))
    # n tracks cannot rule out a mass of evidence / n at the bound, so the guess includes it.
    guess = np.minimum(1 - estimation.share_up_to(knots[:-1]) + evidence / tracks, 1)
    slopes, widths = measure.spectrum(1 - guess), np.diff(knots)
    constant = float((measure.distortion(guess) - slopes * guess) @ widths)
    heights = np.append(0.0, np.cumsum(slopes * widths))
    if heights[-1] == 0:
        return constant

    def scores(samples: Samples) -> Floats:
        return samples.track_means(np.interp(samples.errors, knots, heights)) / heights[-1]

    found = scores(calibration)
    if raised:  # The proof needs bets that do not depend on the bound, and are no smaller.
        found[found.argmin()] = 1.0
        bets = np.full_like(_BET_FACTORS, _LARGEST_BET)
    else:
        bet = _tuned_bet(scores(estimation), tracks, evidence)
        bets = np.minimum(bet * _BET_FACTORS, _LARGEST_BET)
    return constant + heights[-1] * _mean_upper_bound(found, bets, evidence)


def _tuned_bet(scores: Floats, tracks: int, evidence: float) -> float:
    """The bet that gives the tightest bound, were calibration to look like `scores`."""
    room = max(1 - float(scores.mean()), 1e-9)
    spread = float(scores.var()) / room**2 + 1e-12
    return min(math.sqrt(2 * evidence / (tracks * spread)), _LARGEST_BET)


def _mean_upper_bound(scores: Floats, bets: Floats, evidence: float) -> float:
    """The mean in [0, 1] above which betting on lower scores multiplies a stake by e^evidence."""

    def surplus(mean: float) -> float:
        wealth = np.log1p(bets[:, None] * (mean - scores) / (1 - mean)).sum(axis=1)
        return float(logsumexp(wealth, b=_BET_SHARES)) - evidence

    top = 1 - 1e-9
    return 1.0 if surplus(top) <= 0 else float(brentq(surplus, 0.0, top, xtol=1e-12))
