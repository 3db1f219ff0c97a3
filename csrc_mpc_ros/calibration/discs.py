"""A disc for each lead time: of all classes pooled, and of each class with enough tracks."""

import math
from dataclasses import dataclass, replace

import numpy as np

from csrc_mpc_ros.calibration.censoring import Censoring, never_falling
from csrc_mpc_ros.calibration.errors import Errors, Rows
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.calibrate import Method, TooFewTracks
from csrc_mpc_ros.risk.measures import Floats
from csrc_mpc_ros.risk.samples import Samples

LEAST_COVERED = 2 / 3  # of the lead times have a pooled margin before any is extrapolated


@dataclass(frozen=True)
class Fit:
    """One margin, and what stands behind it. Distances are in metres."""

    lead_time: float
    lambda_hat: float
    bound: float
    chosen_bound: float
    risk: float  # of the calibration errors as they are
    tracks: int  # 0 where there are too few, and the margin comes from other lead times
    estimation_tracks: int
    unknown: float  # share of predictions whose track ended before this lead time


@dataclass(frozen=True)
class Discs:
    fits: list[Fit]
    censored: int | None  # the last lead time's index before margins are extrapolated, if they are
    alone: list[float]  # λ̂ from each lead time's own errors, before the others raised it

    @property
    def lambda_hat(self) -> list[float]:
        return [fit.lambda_hat for fit in self.fits]


def columns_of(errors: Errors, stationary: bool) -> dict[float, int | None]:
    """Each margin's lead time, and its column of errors; None pools them all."""
    return {0.0: None} if stationary else {float(t): n for n, t in enumerate(errors.leads)}


def split_samples(
    errors: Errors, column: int | None, estimation: Rows, rows: Rows | bool = True
) -> tuple[Samples, Samples]:
    """The calibration and the estimation samples."""
    first = errors.samples(column, rows & ~estimation)
    second = errors.samples(column, rows & estimation)
    if first is None or second is None:
        raise TooFewTracks("Too few tracks last that long. Record about 100 or more that do.")
    return first, second


def rounded_up(metres: float) -> float:
    """To a tenth of a millimetre, so that the file is short and no margin shrinks."""
    return math.ceil(round(metres * 1e4, 4)) / 1e4


def _fit(method: Method, lead: float, samples: tuple[Samples, Samples], possible: int) -> Fit:
    """The method's margin, raised where need be to the risk of the errors behind it."""
    (calibration, estimate), margin = samples, method.margin(*samples)
    risk = method.measure.risk(calibration.errors, calibration.weights)
    errors = np.append(calibration.errors, estimate.errors)
    everything = method.measure.risk(errors, np.append(calibration.weights, estimate.weights))
    return Fit(
        lead_time=lead,
        lambda_hat=rounded_up(max(margin.lambda_hat, max(risk, everything) - method.threshold)),
        bound=rounded_up(margin.bound),
        chosen_bound=rounded_up(margin.chosen_bound),
        risk=risk,
        tracks=calibration.tracks,
        estimation_tracks=estimate.tracks,
        unknown=1 - len(errors) / possible,
    )


def _filled(fits: list[Fit], pooled: Discs | None, threshold: float) -> Floats:
    """λ̂. Where there is none: the next, or else the last extrapolated, or the pool's."""
    row, last = np.array([fit.lambda_hat for fit in fits]), max(np.flatnonzero(_own(fits)))
    for n in reversed(range(last)):
        row[n] = row[n] if fits[n].tracks else row[n + 1]
    row[last + 1 :] = pooled.lambda_hat[last + 1 :] if pooled else 0.0
    leads = np.array([fit.lead_time for fit in fits])
    return never_falling(row + threshold, leads, int(last)) - threshold


def _own(fits: list[Fit]) -> list[bool]:
    return [fit.tracks > 0 for fit in fits]


def calibrate_discs(
    errors: Errors,
    method: Method,
    stationary: bool,
    estimation: Rows,
    rows: Rows | bool = True,
    pooled: Discs | None = None,
) -> Discs:
    """Raises TooFewTracks if early lead times have no margin; given `pooled`, if none has."""
    fits: list[Fit] = []
    lacking: dict[int, TooFewTracks] = {}
    frames = int(np.count_nonzero(np.broadcast_to(rows, len(errors.values))))
    for lead, column in columns_of(errors, stationary).items():
        try:
            possible = frames * (len(errors.leads) if column is None else 1)
            fit = _fit(method, lead, split_samples(errors, column, estimation, rows), possible)
        except TooFewTracks as error:
            if not (pooled or fits):
                raise
            error.covered, lacking[len(fits)] = len(fits), error
            bounds = (0.0, 0.0) if pooled else (fits[-1].bound, fits[-1].chosen_bound)
            fit = Fit(lead, 0.0, *bounds, 0.0, 0, 0, 1.0)
        except InputError as error:
            shorter = f" Or stop at --horizon {fits[-1].lead_time:g}." if fits else ""
            where = "" if stationary else f"At lead time {lead:g} s: "
            raise InputError(f"{where}{error}{shorter}") from None
        fits.append(fit)
    for n, lack in lacking.items():
        # An unlucky split can leave one lead time with no margin. It takes that of the next.
        is_alone = n + 1 < len(fits) and n + 1 not in lacking
        if not (pooled or is_alone or n >= LEAST_COVERED * len(fits)):
            raise lack
    if not any(_own(fits)):
        raise TooFewTracks("No lead time has enough tracks.")
    alone = [fit.lambda_hat for fit in fits]
    if stationary:
        return Discs(fits, None, alone)
    threshold = method.threshold
    row = _filled(fits, pooled, threshold)
    censored = Censoring(errors, method.measure, rows).last_sound_lead()
    row = never_falling(row + threshold, errors.leads, censored) - threshold
    fits = [replace(f, lambda_hat=rounded_up(x)) for f, x in zip(fits, row.tolist(), strict=True)]
    return Discs(fits, censored, alone)
