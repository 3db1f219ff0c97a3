"""The risk of recorded errors, with an approximate interval that takes tracks as the unit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from csrc_mpc_ros.risk.measures import Measure
from csrc_mpc_ros.risk.samples import Samples

FEWEST_TRACKS = 5  # for an interval


@dataclass(frozen=True)
class Estimate:
    risk: float  # m
    standard_error: float  # m
    tracks: int

    def _reach(self, miss: float) -> float:
        if self.tracks < FEWEST_TRACKS:
            return math.inf
        return float(stdtrit(self.tracks - 1, 1 - miss)) * self.standard_error

    def low(self, miss: float) -> float:
        """The true risk is below this with a chance of about `miss`, or less."""
        return max(self.risk - self._reach(miss), 0.0)

    def high(self, miss: float) -> float:
        """On a log scale, since a sample that lacks the rare errors also looks too certain."""
        share = self._reach(miss) / max(self.risk, 1e-9)
        return self.risk * math.exp(share) if share < 5 else math.inf


def estimate(samples: Samples, measure: Measure) -> Estimate:
    """By the delta method: each track's mean influence on the risk is one independent number."""
    weights = samples.weights
    tail = np.minimum(np.cumsum(weights[::-1])[::-1] / weights.sum(), 1.0)
    gaps, distorted = np.diff(samples.errors, prepend=0.0), measure.distortion(tail)
    # A chord over two tracks, where the tangent would find no spread in a small sample.
    span = np.minimum(tail, 2 / samples.tracks)
    slopes = (distorted - measure.distortion(tail - span)) / span
    influence = samples.track_means(np.cumsum(slopes * gaps))
    error = influence.std() / math.sqrt(samples.tracks - 1) if samples.tracks > 1 else math.inf
    return Estimate(float((distorted * gaps).sum()), float(error), samples.tracks)
