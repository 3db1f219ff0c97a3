"""The risk of recorded errors, with an approximate interval that takes tracks as the unit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from csrc_mpc_ros.risk.measures import Measure
from csrc_mpc_ros.risk.samples import Samples

FEWEST_TRACKS = 5  # for an interval
# The correction for skewness is an expansion about small t, and overshoots far out in the tail.
# For evidence against a margin it stops growing at this t, which keeps the stated level.
_LARGEST_CORRECTED = 1.0


@dataclass(frozen=True)
class Estimate:
    """A sample that lacks the rare large errors has both a low risk and a low standard error.

    Student's t alone would therefore pass small margins too readily, and fail them too seldom.
    Both ends of the interval are corrected for that skewness, by Hall's transformation of t.
    """

    risk: float  # m
    standard_error: float  # m
    tracks: int
    skewness: float = 0.0  # of the estimate, and at least 0

    def p_value(self, limit: float) -> float:
        """About the chance of so high an estimate, or less, if the true risk is within `limit`."""
        if self.tracks < FEWEST_TRACKS or self.risk <= limit:
            return 1.0
        t = (self.risk - limit) / max(self.standard_error, 1e-12)
        corrected = t + self.skewness * min(t, _LARGEST_CORRECTED) ** 2 / 3
        return float(stdtr(self.tracks - 1, -corrected))

    def low(self, miss: float) -> float:
        """The limit whose p-value is `miss`."""
        if self.tracks < FEWEST_TRACKS:
            return 0.0
        corrected = max(float(stdtrit(self.tracks - 1, 1 - miss)), 0.0)
        t = max(
            2 * corrected / (1 + math.sqrt(1 + 4 * self.skewness * corrected / 3)),
            corrected - self.skewness * _LARGEST_CORRECTED**2 / 3,
        )
        return max(self.risk - t * self.standard_error, 0.0)

    def high(self, miss: float) -> float:
        """The true risk is above this with a chance of about `miss`."""
        if self.tracks < FEWEST_TRACKS:
            return math.inf
        skew = max(self.skewness, 1e-6)
        corrected = float(stdtrit(self.tracks - 1, 1 - miss)) + skew / 6
        t = 3 * (1 - float(np.cbrt(1 - skew * corrected))) / skew
        return self.risk + t * self.standard_error


def estimate(samples: Samples, measure: Measure) -> Estimate:
    """By the delta method: each track's mean influence on the risk is one independent number."""
    weights = samples.weights
    tail = np.minimum(np.cumsum(weights[::-1])[::-1] / weights.sum(), 1.0)
    gaps, distorted = np.diff(samples.errors, prepend=0.0), measure.distortion(tail)
    # A chord over two tracks, where the tangent would find no spread in a small sample.
    span = np.minimum(tail, 2 / samples.tracks)
    slopes = (distorted - measure.distortion(tail - span)) / span
    influence = samples.track_means(np.cumsum(slopes * gaps))
    risk, tracks, spread = float((distorted * gaps).sum()), samples.tracks, float(influence.std())
    if tracks < 2:
        return Estimate(risk, math.inf, tracks)
    scores = (influence - influence.mean()) / max(spread, 1e-12)
    skewness = max(float(scores**2 @ scores) / tracks**1.5, 0.0)
    return Estimate(risk, spread / math.sqrt(tracks - 1), tracks, skewness)
