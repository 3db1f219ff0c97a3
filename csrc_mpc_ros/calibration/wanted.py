"""How many more tracks a calibration wants, and how long they would take to record."""

import math

import numpy as np

from csrc_mpc_ros.calibration.causes import FEW, Breakdown
from csrc_mpc_ros.calibration.discs import LEAST_COVERED
from csrc_mpc_ros.calibration.errors import Rows
from csrc_mpc_ros.calibration.fleet import Fleet
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.risk.calibrate import SMALLEST_BOUND, Method
from csrc_mpc_ros.risk.measures import largest_weight

WORTHWHILE, SMALLEST_GAIN = 0.05, 0.005  # a gain, as a share of the margin; and in metres
# A request is for at least the first of these multiples of the tracks so far, and at most the
# second. So it grows by steps, and is revised by each calibration.
_LEAST_MORE, _MOST_MORE = 0.5, 3.0
_FIRST_GOAL = 60  # Fewer tracks than this give no margins worth driving on.


def recorded_tracks(fleet: Fleet, rows: Rows | bool = True) -> int:
    """Those that gave any error among `rows`."""
    errors = fleet.errors
    return len(np.unique(errors.track[~np.isnan(errors.values).all(axis=1) & rows]))


def _rounded_up(count: float) -> int:
    """To two digits, since it is an estimate."""
    step = 10 ** max(len(str(math.ceil(count))) - 2, 0)
    return int(math.ceil(count / step) * step)


def more_tracks(fleet: Fleet, more: int) -> str:
    seconds = sum(recording.duration for recording in fleet.recordings)
    minutes = math.ceil(seconds / 60 * more / max(recorded_tracks(fleet), 1))
    time = f"{minutes / 60:.0f} hours" if minutes >= 120 else f"{minutes} min"
    return f"{more} more track{'s' * (more > 1)} ({time} of such recording)"


def shortfall(fleet: Fleet, method: Method, config: Config, covered: int) -> str:
    """Why margins are refused after the first `covered` lead times, and how many tracks it takes.

    The count is for the last lead time that must have a margin, since the fewest tracks reach it.
    """
    errors, total, settings = fleet.errors, recorded_tracks(fleet), config.calibration
    column = 0 if settings.stationary else math.ceil(LEAST_COVERED * len(errors.leads)) - 1
    lead, lasting, samples = errors.leads[column], errors.tracks_at(column), errors.samples(column)
    record = "100 that do"
    if samples is not None:
        # The bound grows as tracks come, so the one that the largest error would give is used.
        bound = method.bound or max(method.bound_factor * samples.errors[-1], SMALLEST_BOUND)
        needed = method.tracks_needed(samples, bound) / (1 - settings.estimation_share)
        more = max(total * max(needed / lasting - 1, _LEAST_MORE), _FIRST_GOAL - total)
        record = more_tracks(fleet, _rounded_up(more))
    where = "There" if settings.stationary else f"At lead time {errors.leads[covered]:g} s there"
    shorter = f", or stop at --horizon {errors.leads[covered - 1]:g}" if covered else ""
    return (
        f"{where} are too few tracks for a margin. Of {total} in all, {lasting} last {lead:g} s. "
        f"Record about {record}, and give all the bags together. Or choose a milder risk "
        f"measure{shorter}."
    )


def _power(method: Method) -> float:
    """The allowance for unseen errors falls with this power of the number of tracks."""
    return 1.0 if method.name == "csrc" else 0.5


def projected_margin(method: Method, one: Breakdown, times: float) -> float:
    """With so many times the tracks. Only the allowance for unseen errors shrinks.

    The method's worst case counts as tracks too, which matters while they are few.
    """
    worst = largest_weight(method.measure)
    growth = (times * one.tracks + worst) / (one.tracks + worst)
    return float(one.margin - one.gains[FEW] * (1 - growth ** -_power(method)))


def tracks_wanted(fleet: Fleet, method: Method, one: Breakdown) -> tuple[int, float]:
    """How many more tracks are worth recording, if any are, and what they would gain (m)."""
    allowance = one.gains[FEW]
    least = max((one.margin - allowance) * WORTHWHILE / (1 - WORTHWHILE), SMALLEST_GAIN)
    if not allowance - least > least:
        return 0, 0.0
    total, factor = recorded_tracks(fleet), (allowance / least) ** (1 / _power(method))
    more = _rounded_up(max(total * min(factor - 1, _MOST_MORE), _FIRST_GOAL - total))
    return more, one.margin - projected_margin(method, one, 1 + more / total)
