"""Margins from a first bag of scans: the starter's zones, with a λ̂ from every one of its tracks."""

import math

import numpy as np

from csrc_mpc_ros.calibration.censoring import never_falling
from csrc_mpc_ros.calibration.discs import LEAST_COVERED, Discs, Fit, rounded_up
from csrc_mpc_ros.calibration.errors import Errors
from csrc_mpc_ros.calibration.zoning import Zoning
from csrc_mpc_ros.risk import directional
from csrc_mpc_ros.risk.calibrate import Method, TooFewTracks
from csrc_mpc_ros.risk.capped import capped_risk, fit_capped_margin, recorded_risk
from csrc_mpc_ros.risk.directional import ZoneFit
from csrc_mpc_ros.risk.directions import FRAMES, HALF_STEP
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.measures import Floats
from csrc_mpc_ros.risk.model import ZoneModel
from csrc_mpc_ros.risk.zones import at_lead_times

# With this many tracks that last two thirds of the horizon, a bag shapes zones of its own.
OWN_ZONES = 200
FEWEST = 3  # tracks, for any margin
# A person ends up outside their zone by at most a half stride (m), plus a walk at this speed (m/s).
_HALF_STRIDE, _WALKING = 0.25, 1.5


def loss_bounds(leads: Floats) -> Floats:
    """How far (m) somebody is taken to be able to pass their zone, at each lead time."""
    return _HALF_STRIDE + _WALKING * leads


def has_few_tracks(errors: Errors) -> bool:
    """It depends on no error, so the choice costs no confidence."""
    return errors.tracks_at(math.ceil(LEAST_COVERED * len(errors.leads)) - 1) < OWN_ZONES


def _rising(values: list[float], leads: Floats) -> list[float]:
    return [rounded_up(max(x, 0.0)) for x in never_falling(np.array(values), leads).tolist()]


def capped_discs(errors: Errors, method: Method, starter: Margins) -> Discs:
    """For predictions without ids. A lead time that no track reaches gets the bound."""
    if errors.tracks_at(0) < FEWEST:
        raise TooFewTracks("Too few tracks. Record more.")
    table = np.array(starter.lambda_hat)[None, :, None]
    guesses = at_lead_times(table, starter.lead_times, errors.leads)[0, :, 0]
    bounds = [rounded_up(x) for x in (guesses + loss_bounds(errors.leads)).tolist()]
    alone, rest = [], []
    for column, (guess, bound) in enumerate(zip(guesses.tolist(), bounds, strict=True)):
        needed, risk, tracks, known = bound, 0.0, 0, 0
        if samples := errors.samples(column):
            risk, tracks, known = (
                recorded_risk(method, samples, bound),
                samples.tracks,
                len(samples.errors),
            )
            needed = max(capped_risk(method, samples, bound, guess), risk)
        alone.append(max(needed - method.threshold, 0.0))
        rest.append((bound, bound, risk, tracks, 0, 1 - known / len(errors.values)))
    rows = zip(errors.leads.tolist(), _rising(alone, errors.leads), rest, strict=True)
    return Discs([Fit(lead, margin, *more) for lead, margin, more in rows], None, alone)


def starter_zone(errors: Errors, method: Method, starter: Margins) -> Zoning:
    assert errors.detail is not None
    (misses, source), shape, leads = errors.detail, starter.zones[""], errors.leads
    weights = at_lead_times(shape.weights, starter.lead_times, leads).round(4)
    table = np.array(shape.mean_reach)[None, :, None]
    reaches, fits = at_lead_times(table, starter.lead_times, leads)[0, :, 0], []
    for column, bound in enumerate(loss_bounds(leads).tolist()):
        known = misses.known(column)
        given = misses.only(known, [column]), errors.track[source[known]], weights[:, column]
        if known.any():
            fits.append(fit_capped_margin(method, *given, bound))
        else:
            unknown = max(bound / math.cos(HALF_STEP) - method.threshold, 0.0)
            fits.append(ZoneFit(unknown, float(reaches[column]), bound, 0.0, 0, FRAMES))
    lambda_hat = _rising([fit.lambda_hat for fit in fits], leads)
    mean_reach = _rising([fit.mean_reach for fit in fits], leads)
    beyond = np.zeros(4)
    for column in (n for n, fit in enumerate(fits) if fit.tracks):
        known, base = misses.known(column), lambda_hat[column] + method.threshold
        given = misses.only(known, [column]), errors.track[source[known]], weights[:, column]
        beyond += directional.exceedance(*given, base)
    model = ZoneModel.of(weights, np.array(lambda_hat), np.array(mean_reach))
    return Zoning(model, fits, beyond, is_starters=True)
