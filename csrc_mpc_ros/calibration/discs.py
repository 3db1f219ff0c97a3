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

LEAST_COVERED = 2 / 3  # of the horizon has pooled margins before any is extrapolated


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

    @property
    def last_measured(self) -> int:
        """The index of the last lead time whose margin is not extrapolated, for either reason."""
        last = max(n for n, fit in enumerate(self.fits) if fit.tracks)
        return last if self.censored is None else min(last, self.censored)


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


def fit_disc(method: Method, lead: float, samples: tuple[Samples, Samples], possible: int) -> Fit:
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


def _covers_enough(own: list[bool]) -> bool:
    """An unlucky split can leave lead times with no margin. That of a later one serves them."""
    reached = int(np.flatnonzero(own)[-1]) + 1
    return 2 * sum(own) >= len(own) and reached >= LEAST_COVERED * len(own)


def _with_bounds(fits: list[Fit]) -> list[Fit]:
    """A lead time with no margin gets the bounds of the next that has one, or else of the last."""
    own = [fit for fit in fits if fit.tracks]
    sources = [next((f for f in own if f.lead_time >= fit.lead_time), own[-1]) for fit in fits]
    return [
        replace(fit, bound=source.bound, chosen_bound=source.chosen_bound)
        for fit, source in zip(fits, sources, strict=True)
    ]


def calibrate_discs(
    errors: Errors,
    method: Method,
    stationary: bool,
    estimation: Rows,
    rows: Rows | bool = True,
    pooled: Discs | None = None,
) -> Discs:
    """Raises TooFewTracks if too few lead times have a margin; given `pooled`, if none has."""
    fits: list[Fit] = []
    frames = int(np.count_nonzero(np.broadcast_to(rows, len(errors.values))))
    for lead, column in columns_of(errors, stationary).items():
        try:
            possible = frames * (len(errors.leads) if column is None else 1)
            fit = fit_disc(method, lead, split_samples(errors, column, estimation, rows), possible)
        except TooFewTracks:
            fit = Fit(lead, 0.0, 0.0, 0.0, 0.0, 0, 0, 1.0)
        except InputError as error:
            shorter = f" Or stop at --horizon {fits[-1].lead_time:g}." if fits else ""
            where = "" if stationary else f"At lead time {lead:g} s: "
            raise InputError(f"{where}{error}{shorter}") from None
        fits.append(fit)
    own = _own(fits)
    if not any(own) or not (pooled or _covers_enough(own)):
        refusal = TooFewTracks("Too few lead times have enough tracks. Record more.")
        refusal.covered = own.index(False)
        raise refusal
    fits = fits if pooled else _with_bounds(fits)
    alone = [fit.lambda_hat for fit in fits]
    if stationary:
        return Discs(fits, None, alone)
    threshold = method.threshold
    row = _filled(fits, pooled, threshold)
    censored = Censoring(errors, method.measure, rows).last_sound_lead()
    row = never_falling(row + threshold, errors.leads, censored) - threshold
    fits = [replace(f, lambda_hat=rounded_up(x)) for f, x in zip(fits, row.tolist(), strict=True)]
    return Discs(fits, censored, alone)
