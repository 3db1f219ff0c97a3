"""Algorithm 1 of the paper, in closed form."""

import math

import numpy as np

from csrc_mpc_ros.risk.measures import Floats, Measure, largest_weight, truncated_mass
from csrc_mpc_ros.risk.samples import Samples


def spectral_weights(errors: Floats, estimation: Samples, measure: Measure) -> Floats:
    """φ̂(F̂(error)). A tied value gets the mean of φ̂ over the probability that it occupies."""
    low, high = estimation.share_below(errors), estimation.share_up_to(errors)
    cut = 1 - measure.epsilon
    weights = measure.spectrum(np.minimum(high, cut))
    tied = high - low > 1e-9
    low, high = low[tied], high[tied]
    below_cut = measure.distortion(1 - np.minimum(low, cut)) - measure.distortion(
        1 - np.minimum(high, cut)
    )
    above_cut = (np.maximum(high, cut) - np.maximum(low, cut)) * largest_weight(measure)
    weights[tied] = (below_cut + above_cut) / (high - low)
    return weights


def csrc_margin(
    calibration: Samples,
    estimation: Samples,
    measure: Measure,
    bound: float,
    threshold: float,
) -> float:
    """The least λ whose weighted loss d - λ, with a worst case added, is within θ - ζ."""
    weights = spectral_weights(calibration.errors, estimation, measure) * calibration.weights
    total, worst = float(weights.sum()), largest_weight(measure)
    if total == 0:
        return math.inf
    allowed = (threshold - bound * truncated_mass(measure)) * (total + worst)
    return (float(weights @ calibration.errors) + worst * bound - allowed) / total


def csrc_risk(calibration: Samples, measure: Measure, bound: float) -> float:
    """θ + λ̂ for a signed error, of which `bound` is the largest.

    As above, but the worst case that is added is the loss's own, `bound` - λ. So a shift of all
    errors shifts the result alike, as it must where their zero is a matter of choice. And the
    weights follow the errors' own ranks: the largest of many directions' margins would pick out
    the noise in ranks that a few other tracks estimate.
    """
    weights = spectral_weights(calibration.errors, calibration, measure) * calibration.weights
    worst = largest_weight(measure)
    mean = (float(weights @ calibration.errors) + worst * bound) / (float(weights.sum()) + worst)
    return mean + bound * truncated_mass(measure)
