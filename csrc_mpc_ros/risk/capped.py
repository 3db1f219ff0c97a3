"""λ̂ from few tracks, under a shape and a bound that were fixed without them.

No track is set aside, and an error beyond the bound counts as equal to it. docs/guarantees.md has
the reasoning.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.certified import certified_risk
from csrc_mpc_ros.risk.csrc import csrc_risk
from csrc_mpc_ros.risk.directional import ZoneFit, loss_bins, mean_reach
from csrc_mpc_ros.risk.directions import FRAMES, HALF_STEP, Misses
from csrc_mpc_ros.risk.measures import Floats
from csrc_mpc_ros.risk.samples import Samples, Tracks

_TAIL_FROM = 0.2  # `certified` is tightest if the worst losses begin at this share of the bound.


def _capped(samples: Samples, bound: float) -> Samples:
    return replace(samples, errors=np.minimum(samples.errors, bound))


def capped_risk(method: Method, samples: Samples, bound: float, guess: float) -> float:
    """θ + λ̂, which is at most `bound`. `guess` is where the worst errors are thought to begin."""
    samples = _capped(samples, bound)
    if method.name == "csrc":
        return min(csrc_risk(samples, method.measure, bound), bound)
    prior = Samples.of([min(guess, bound)])
    return min(certified_risk(samples, prior, method.measure, bound, method.confidence), bound)


def recorded_risk(method: Method, samples: Samples, bound: float) -> float:
    """The risk of the errors as they are, but that one track alone cannot pass the bound.

    Where several tracks pass it, it is the bound that is wrong, and the margin must cover them.
    """
    beyond = np.unique(samples.errors[samples.errors > bound])
    # The cap is the largest error that two tracks reach, which is found by bisection.
    low, high = 0, len(beyond)
    while low < high:
        middle = (low + high) // 2
        tracks = np.count_nonzero(samples.track_means(1.0 * (samples.errors >= beyond[middle])))
        low, high = (middle + 1, high) if tracks > 1 else (low, middle)
    capped = _capped(samples, beyond[low - 1] if low else bound)
    return method.measure.risk(capped.errors, capped.weights)


def fit_capped_margin(
    method: Method, misses: Misses, track: NDArray[np.int32], weights: Floats, bound: float
) -> ZoneFit:
    """As `directional.fit_margin`, for `weights` and a `bound` that no track here had a part in."""
    shift, tracks = mean_reach(misses, track, weights), len(np.unique(track))
    needed = risk = -math.inf
    frames, guess = [], (1 + _TAIL_FROM) * bound
    for frame in FRAMES:
        known = misses.known(0, frame)
        if 2 * len(np.unique(track[known])) < tracks:
            continue
        frames.append(frame)
        # Losses are raised by the bound, so that none that matters is negative.
        bins = loss_bins(misses.only(known), weights, frame, bound)
        for losses in map(Tracks(track[known]).binned, bins):
            needed = max(needed, capped_risk(method, losses, 2 * bound, guess) - bound)
            risk = max(risk, recorded_risk(method, losses, 2 * bound) - bound)
    lambda_hat = max(max(needed, risk) / math.cos(HALF_STEP) - method.threshold, 0.0)
    return ZoneFit(float(lambda_hat), shift, bound, risk, tracks, tuple(frames))
