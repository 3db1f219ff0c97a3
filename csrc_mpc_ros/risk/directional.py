"""λ̂ for a fitted zone: the largest that any direction needs. docs/guarantees.md has the proof."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.risk import directions
from csrc_mpc_ros.risk.calibrate import SMALLEST_BOUND, Method
from csrc_mpc_ros.risk.certified import certified_risk
from csrc_mpc_ros.risk.csrc import csrc_risk
from csrc_mpc_ros.risk.directions import DIRECTIONS, FRAMES, HALF_STEP, Misses, compass
from csrc_mpc_ros.risk.measures import Floats, largest_weight
from csrc_mpc_ros.risk.samples import Samples, Tracks, bins_of

FEWEST_TO_FIT = 10  # tracks, of any class
_FEWEST_ASIDE = 3  # tracks of a zone's own class, which set its bound
_MULTIPLES = (0.5, 1.0, 2.0)  # of a zone's reach, for `Margins.exceedance`
_Losses = list[tuple[Samples, Samples]]  # by direction: of calibration and of estimation tracks


@dataclass(frozen=True)
class ZoneFit:
    """A zone's λ̂ at one lead time, and what stands behind it. Distances are in metres."""

    lambda_hat: float
    mean_reach: float
    bound: float  # on overrun - reach; for `certified`, no recorded loss exceeds it
    risk: float  # of overrun - reach in the worst direction, over the recorded tracks
    tracks: int
    frames: tuple[str, ...]


def enough_tracks(method: Method, track: NDArray[np.int32], aside: NDArray[np.bool_]) -> bool:
    """Whether to use a zone. It depends on no error, so the choice costs no confidence.

    The worst case that each method allows for must get at most half of the measure's weight.
    """
    fit, calibration = (np.count_nonzero(np.bincount(track[rows])) for rows in (aside, ~aside))
    if fit < _FEWEST_ASIDE or not calibration:
        return False
    if method.name == "csrc":
        return bool(largest_weight(method.measure) / calibration <= 0.5 + 1e-9)
    unseen = min(-math.log1p(-method.confidence) / calibration, 1.0)
    return bool(method.measure.distortion(unseen) <= 0.5)


def mean_reach(misses: Misses, track: NDArray[np.int32], weights: Floats) -> float:
    reach = directions.reaches(misses, misses.axes(weights), FRAMES[0], compass(DIRECTIONS))
    return round(float(np.average(reach.mean(axis=0), weights=1 / np.bincount(track)[track])), 4)


def loss_bins(misses: Misses, weights: Floats, frame: str, shift: float) -> NDArray[np.int16]:
    """(DIRECTIONS, rows): of overrun - inner reach + shift."""
    bins, units = np.empty((DIRECTIONS, len(misses)), np.int16), compass(DIRECTIONS)
    for rows, part, axes in directions.chunks(misses, weights):
        inner = directions.inner_reaches(part, axes, frame)
        bins[:, rows] = bins_of(directions.overruns(part, 0, frame, units) - inner + shift)
    return bins


def _csrc_margins(method: Method, losses: _Losses, chosen: list[float]) -> tuple[float, float]:
    """The largest margin, θ included, and the largest chosen bound. Each direction has its own."""
    needed = -math.inf
    for (calibration, estimation), own in zip(losses, chosen, strict=True):
        bound = max(own, float(calibration.errors[-1]), float(estimation.errors[-1]))
        needed = max(needed, min(csrc_risk(calibration, method.measure, bound), bound))
    return needed, max(chosen)


def _certified_margins(method: Method, losses: _Losses, chosen: list[float]) -> tuple[float, float]:
    """Likewise, with one bound for all directions. A loss beyond it, in any of them, raises it."""
    first = max(*chosen, *(float(estimation.errors[-1]) for _, estimation in losses))
    bound = max(first, *(float(calibration.errors[-1]) for calibration, _ in losses))
    given = method.measure, bound, method.confidence, bound > first
    return max(certified_risk(own, aside, *given) for own, aside in losses), bound


def fit_margin(
    method: Method,
    misses: Misses,
    track: NDArray[np.int32],
    aside: NDArray[np.bool_],
    weights: Floats,
) -> ZoneFit:
    """`misses` has one lead time, known in all its rows. `weights` were fitted on those `aside`."""
    measure, shift = method.measure, mean_reach(misses.only(aside), track[aside], weights)
    losses: _Losses = []
    frames = []
    for frame in FRAMES:
        known = misses.known(0, frame)
        if enough_tracks(method, track[known], aside[known]):
            frames.append(frame)
            sides = [
                map(Tracks(track[rows]).binned, loss_bins(misses.only(rows), weights, frame, shift))
                for rows in (known & ~aside, known & aside)
            ]
            losses += zip(*sides, strict=True)
    largest = [float(estimation.errors[-1]) - shift for _, estimation in losses]
    chosen = [
        shift + (method.bound or max(method.bound_factor * x, SMALLEST_BOUND)) for x in largest
    ]
    margins = _csrc_margins if method.name == "csrc" else _certified_margins
    needed, bound = (value - shift for value in margins(method, losses, chosen))
    risk = -math.inf
    for calibration, estimation in losses:
        errors = np.append(calibration.errors, estimation.errors)
        own = measure.risk(calibration.errors, calibration.weights)
        everything = measure.risk(errors, np.append(calibration.weights, estimation.weights))
        risk = max(risk, own - shift, everything - shift)
    lambda_hat = max(max(needed, risk) / math.cos(HALF_STEP) - method.threshold, 0.0)
    return ZoneFit(float(lambda_hat), shift, bound, risk, losses[0][0].tracks, tuple(frames))


def exceedance(misses: Misses, track: NDArray[np.int32], weights: Floats, base: float) -> Floats:
    """Tracks' worth of errors beyond each of `_MULTIPLES` of the reach; and last, of all errors."""
    mass, units, counts = 1 / np.bincount(track)[track], compass(DIRECTIONS), np.zeros(3)
    for rows, part, axes in directions.chunks(misses, weights):
        reach = directions.reaches(part, axes, FRAMES[0], units) + base
        errors = directions.overruns(part, 0, FRAMES[0], units)
        counts += [(errors > times * reach).mean(axis=0) @ mass[rows] for times in _MULTIPLES]
    return np.append(counts, mass.sum())
