"""Cuts a sweep into runs of neighbouring returns, and keeps those that may be moving."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config.scan import ScanConfig
from csrc_mpc_ros.obstacles.scans.sweep import Mask, Points, Sweep

Rows = NDArray[np.intp]

_GAP, _GAP_BEAMS = 0.1, 1.5  # Returns part at this many metres, plus spacings of the beams.
_ENTERED_SHARE, _BACKGROUND_SHARE = 0.3, 0.5  # of a segment's returns


@dataclass(frozen=True, eq=False)
class Segment:
    returns: Rows  # of the sweep
    centre: complex  # midway between its ends, which is the centre of a disc or of an L
    width: float
    has_entered: bool  # It lies where the laser lately saw nothing.


def segments_of(
    sweep: Sweep, entered: Mask, background: Mask, settings: ScanConfig
) -> list[Segment]:
    """Somebody who brushes a wall is one run with it, so a long run gives its `entered` parts."""
    if not len(sweep.points):
        return []
    gaps = _GAP + _GAP_BEAMS * abs(sweep.fan.step) * sweep.ranges
    starts = np.abs(sweep.points - np.roll(sweep.points, 1)) > gaps
    starts[0] |= not (sweep.fan.is_circle and starts.any())
    order = np.roll(np.arange(len(starts)), -starts.argmax())  # A run may cross a circle's seam.
    starts, points, entered, background = (
        values[order] for values in (starts, sweep.points, entered, background)
    )
    _, counts, _, may_move = _runs(starts, points, entered, background, settings.max_size)
    is_fixed = np.repeat(~may_move, counts)
    starts |= is_fixed & (entered != np.roll(entered, 1))
    firsts, counts, has_entered, may_move = _runs(
        starts, points, entered, is_fixed & ~entered, settings.max_size
    )
    may_move &= sweep.ranges[order[firsts]] <= settings.max_range
    may_move &= ~is_fixed[firsts] | (counts > 2)
    firsts, counts = firsts[may_move], counts[may_move]
    parts = firsts, counts, points[firsts], points[firsts + counts - 1], has_entered[may_move]
    return [
        Segment(order[first : first + count], (one + other) / 2, abs(other - one), is_new)
        for first, count, one, other, is_new in zip(*(part.tolist() for part in parts), strict=True)
    ]


def _runs(
    starts: Mask, points: Points, entered: Mask, background: Mask, max_size: float
) -> tuple[Rows, Rows, Mask, Mask]:
    """Each run's first return and length, whether it has entered, and whether it may move."""
    firsts = np.flatnonzero(starts)
    counts = np.append(firsts[1:], len(starts)) - firsts
    spans = np.maximum.reduceat(np.abs(points - np.repeat(points[firsts], counts)), firsts)
    has_entered = np.add.reduceat(entered, firsts) >= _ENTERED_SHARE * counts
    is_background = np.add.reduceat(background, firsts) >= _BACKGROUND_SHARE * counts
    return firsts, counts, has_entered, (spans <= max_size) & (has_entered | ~is_background)
