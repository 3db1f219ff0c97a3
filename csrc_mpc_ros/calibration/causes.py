"""Splits a margin into the parts that new tracks, doubtful matches and too few tracks cause.

The *need* of some errors is the margin that they would get from endlessly many tracks like theirs.
The part of a kind of error is how far the need falls without it. Needs are compared, and not
calibrated margins, since leaving errors out also loses tracks and moves the bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.calibration.discs import Discs
from csrc_mpc_ros.calibration.errors import Errors, Rows
from csrc_mpc_ros.calibration.zoning import Zoning, served_rows
from csrc_mpc_ros.risk import directional
from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.capped import fit_capped_margin
from csrc_mpc_ros.risk.directional import ZoneFit
from csrc_mpc_ros.risk.directions import HALF_STEP
from csrc_mpc_ros.risk.fitting import fit_weights
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.measures import Floats, truncated_mass
from csrc_mpc_ros.risk.samples import Tracks, bins_of

NEW, DOUBTFUL, FEW = "new", "doubtful", "few_tracks"
CARRIED, THRESHOLD, REST = "carried_over", "threshold", "rest"
_TYPICAL_LEAD = 2.0  # s
_FEWEST_LEFT = 20  # tracks, to say what a margin would be without some errors


class Room(NamedTuple):
    """A need, in metres."""

    reach: float  # of a zone's oval, on average; 0 for a disc
    base: float  # all round, which θ + λ̂ must cover

    def above(self, threshold: float) -> float:
        return self.reach + max(self.base, threshold)


_UNKNOWN = Room(math.nan, math.nan)  # for too few tracks
Need = Callable[[Rows], Room]  # of the errors that a mask (rows, lead times) keeps


@dataclass(frozen=True)
class Breakdown:
    """One margin at one lead time. Distances are in metres, and NaN cannot be measured."""

    class_name: str  # "" for the pooled margin
    lead_time: float  # 0 for a stationary margin
    shape: str
    margin: float  # θ + λ̂; for a zone, plus its mean reach
    tracks: int  # that it serves, and that gave an error
    last_measured: bool  # whether there are later margins, and none comes from errors of its own
    parts: dict[str, float]  # by cause; those that are not NaN add up to the margin
    gains: dict[str, float]  # for the causes with a remedy: from removing that one alone
    touched: dict[str, float]  # share of the errors that are new or doubtful; a track counts once


def typical_column(leads: Floats) -> int:
    """The lead time at which the reports look closely."""
    return int(np.abs(leads - _TYPICAL_LEAD).argmin())


def _measured(discs: Discs, zoning: Zoning | None) -> list[int]:
    """The lead times whose margins come from errors of their own."""
    count = len(zoning.fits if zoning else discs.fits)
    count = count if discs.censored is None else min(count, discs.censored + 1)
    own = [
        n for n, fit in enumerate(discs.fits) if fit.tracks or (zoning and not zoning.is_starters)
    ]
    return [n for n in own if n < count] or own[:1]


def _count(track: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(track)))


def _disc_need(errors: Errors, method: Method, columns: slice) -> Need:
    def need(kept: Rows) -> Room:
        track = np.broadcast_to(errors.track[:, None], kept.shape)[kept]
        if _count(track) < _FEWEST_LEFT:
            return _UNKNOWN
        bins = bins_of(errors.values[:, columns][kept].astype(np.float32))
        samples = Tracks(track).binned(bins)
        return Room(0.0, method.measure.risk(samples.errors, samples.weights))

    return need


def _zone_room(fit: ZoneFit) -> Room:
    """With no allowance for unseen tracks."""
    return Room(fit.mean_reach, fit.risk / math.cos(HALF_STEP))


def _zone_need(
    errors: Errors, method: Method, column: int, estimation: Rows, served: Rows, zoning: Zoning
) -> Need:
    """A zone of its own is shaped anew on all tracks, which is steadier than on those set aside."""
    assert errors.detail is not None
    (misses, source), quick = errors.detail, replace(method, name="csrc")

    def need(kept: Rows) -> Room:
        there = kept[source, 0]
        rows, part = source[there], misses.only(there, slice(column, column + 1))
        track, aside = errors.track[rows], estimation[rows]
        if _count(track) < _FEWEST_LEFT:
            return _UNKNOWN
        if zoning.is_starters:
            fixed = zoning.model.weights[:, column], zoning.fits[column].bound
            return _zone_room(fit_capped_margin(quick, part, track, *fixed))
        if not directional.enough_tracks(quick, track, aside):
            return _UNKNOWN
        lead = errors.leads[column : column + 1]
        weights = fit_weights(part, track, lead, method.measure, served[rows])[:, 0]
        return _zone_room(directional.fit_margin(quick, part, track, aside, weights))

    return need


def _kinds(
    need: Need, known: Rows, new: Rows, doubtful: Rows, threshold: float
) -> tuple[list[float], list[float]]:
    """The parts of the new and of the doubtful errors, and what each gains alone.

    What the two explain only together, or twice over, is shared equally.
    """
    if not (new.any() or doubtful.any()):
        return [0.0, 0.0], [0.0, 0.0]
    whole = need(known)
    without = [need(known & ~kind) if kind.any() else whole for kind in (new, doubtful)]
    alone, shared = [whole.above(0.0) - rest.above(0.0) for rest in without], 0.0
    if new.any() and doubtful.any():
        together = whole.above(0.0) - need(known & ~new & ~doubtful).above(0.0)
        shared = float(np.nan_to_num((together - sum(alone)) / 2))
    gains = [whole.above(threshold) - rest.above(threshold) for rest in without]
    return [part + shared for part in alone], gains


def _share(errors: Errors, known: Rows, kind: Rows) -> float:
    total, part = (np.bincount(errors.track, mask.sum(axis=1)) for mask in (known, kind))
    return float(np.mean(part[total > 0] / total[total > 0]))


def breakdowns(
    errors: Errors,
    margins: Margins,
    method: Method,
    estimation: Rows,
    discs: dict[str, Discs],
    zonings: dict[str, Zoning],
) -> list[Breakdown]:
    """For each row of margins that serves a recorded track, by falling number of tracks."""
    survey, theta = errors.survey, method.threshold
    if survey is None:
        return []

    def breakdown(name: str, served: Rows) -> Breakdown:
        zoning, stationary = zonings.get(name), margins.stationary
        measured = _measured(discs[name], zoning)
        n = measured[typical_column(errors.leads[measured])]
        columns, disc = slice(None) if stationary else slice(n, n + 1), discs[name].fits[n]
        known = ~np.isnan(errors.values[:, columns]) & (served[:, None] if name else True)
        if zoning:
            fit, need = zoning.fits[n], _zone_need(errors, method, n, estimation, served, zoning)
            margin = zoning.model.mean_reach[n] + zoning.model.lambda_hat[n] + theta
            floor, own, bound = _zone_room(fit), fit.lambda_hat, fit.bound + fit.mean_reach
        else:
            need, margin = _disc_need(errors, method, columns), disc.lambda_hat + theta
            floor, own, bound = need(known), discs[name].alone[n], disc.bound
            floor = Room(0.0, disc.risk) if math.isnan(floor.reach) else floor
        cut = bound * truncated_mass(method.measure) if method.name == "csrc" else 0.0
        floor = Room(floor.reach, floor.base + cut)  # no tracks lower the price of a cut spectrum
        alone = floor.reach + theta + own  # the margin, had no other lead time raised it
        spare = max(alone - floor.above(0.0), 0.0)
        new = known & survey.new[:, None]
        doubtful = known & (survey.sound[:, None] <= np.arange(len(errors.leads))[columns])
        shares, gains = _kinds(need, known, new, doubtful, theta)
        parts = {
            NEW: shares[0],
            DOUBTFUL: shares[1],
            FEW: spare if own else 0.0,
            CARRIED: max(margin - alone, 0.0),
            THRESHOLD: 0.0 if own else spare,
        }
        few = max(alone - floor.above(theta), 0.0)
        return Breakdown(
            class_name=name,
            lead_time=disc.lead_time,
            shape="directional" if zoning else "disc",
            margin=margin,
            tracks=_count(errors.track[served & ~np.isnan(errors.values).all(axis=1)]),
            last_measured=not stationary and n == measured[-1] < len(errors.leads) - 1,
            parts=parts | {REST: margin - float(np.nansum(list(parts.values())))},
            gains={NEW: gains[0], DOUBTFUL: gains[1], FEW: few, THRESHOLD: parts[THRESHOLD]},
            touched={NEW: _share(errors, known, new), DOUBTFUL: _share(errors, known, doubtful)},
        )

    found = [breakdown(n, rows) for n, rows in served_rows(errors, discs).items() if rows.any()]
    return sorted(found, key=lambda one: -one.tracks)
