"""Cuts a sweep into runs of neighbouring returns, and keeps those that may be moving or be legs."""

from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.config.scan import ScanConfig
from csrc_mpc_ros.obstacles.scans import rays
from csrc_mpc_ros.obstacles.scans.rays import FREE, SILENT, TAKEN, Mask, Points, Rows
from csrc_mpc_ros.obstacles.scans.sweep import Sweep
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.compiled import compiled

_GAP, _GAP_BEAMS = 0.1, 1.5  # Returns part at this many metres, plus spacings of the beams.
_ENTERED_SHARE, _BACKGROUND_SHARE = 0.3, 0.5  # of a segment's returns
_THINNEST_LEG, _THICKEST_LEG = 0.07, 0.25  # m. The legs of furniture are thinner.
_NOTCH = 0.035  # m: how deep the dent between two legs is, when they make one run
STANDING_ROOM = 0.45  # m from everything fixed, without which a shape alone is not believed
_ROUNDNESS = 0.39  # A disc's centre lies this share of its width behind the mean of its returns.
_LEAST_DEPTH, _MOST_DEPTH = 0.04, 0.12  # m
_LOOSE, _FIXED, _WALL = range(3)  # kinds of return
LEAST_RETURNS = 3  # that show a shape


class Segment(NamedTuple):
    first: int  # of the sweep's returns
    returns: int
    on_free: int  # returns whose place was FREE until lately
    on_silent: int
    legs: int  # how many human legs it looks like: 0, 1 or 2
    is_background: int
    clearance: float  # m from its centre to the nearest return of something fixed
    one: complex  # its first return
    other: complex  # and its last
    centre: complex
    width: float


def from_a_gap(sweep: Sweep) -> Sweep:
    """Its returns in an order in which no run crosses the seam of a full circle."""
    if len(sweep.points) < 2 or abs(sweep.points[0] - sweep.points[-1]) > 3 * _GAP:
        return sweep
    first = np.abs(np.diff(sweep.points)).argmax() + 1
    return sweep.only(np.arange(first - len(sweep.points), first))


def segments_of(
    sweep: Sweep, verdicts: Rows, is_loose: Mask, settings: ScanConfig
) -> tuple[list[Segment], Mask]:
    """Also gives the returns of walls, which are the runs that are too long to be tracked.

    Returns that are `is_loose` are cut out of the wall that they adjoin.
    """
    points, step = sweep.points, abs(sweep.fan[rays.STEP])
    table, kinds = np.zeros((len(points), 6), np.intp), np.full(len(points), _FIXED)
    limits = settings.max_size, settings.max_range
    table = table[: _cut(points, sweep.ranges, verdicts, is_loose, step, *limits, table, kinds)]
    shapes, clearances = np.empty((len(table), 3), complex), np.empty(len(table))
    _place(points, sweep.origin, table, points[kinds != _LOOSE], shapes, clearances)
    rows = zip(table.tolist(), clearances.tolist(), shapes.tolist(), strict=True)
    segments = (Segment._make((*row, gap, *at, abs(at[1] - at[0]))) for row, gap, at in rows)
    return [
        one for one in segments if one.clearance >= STANDING_ROOM or not one.is_background
    ], kinds == _WALL


@compiled
def _cut(
    points: Points,
    ranges: Floats,
    verdicts: Rows,
    is_loose: Mask,
    step: float,
    max_size: float,
    max_range: float,
    table: Rows,
    kinds: Rows,
) -> int:
    """Writes the first six fields of each segment into the table, and gives their number."""
    count = end = 0
    while end < len(points):
        first, end, span, nearest = end, end + 1, 0.0, ranges[end]
        while end < len(points) and _are_joined(points, ranges, step, end):
            span = max(span, _length(points[end] - points[first]))
            nearest, end = min(nearest, ranges[end]), end + 1
        if nearest > max_range:
            continue
        size, taken = end - first, _count(verdicts, first, end, TAKEN)
        free, silent = _count(verdicts, first, end, FREE), _count(verdicts, first, end, SILENT)
        is_background = free + silent < _ENTERED_SHARE * size and taken >= _BACKGROUND_SHARE * size
        legs = _legs(points, ranges, step, first, end) if span <= 2 * _THICKEST_LEG else 0
        if span <= max_size and (legs or not is_background):
            for column, value in enumerate((first, size, free, silent, legs, int(is_background))):
                table[count, column] = value
            kinds[first:end], count = _LOOSE, count + 1
            continue
        kinds[first:end] = _WALL if span > max_size else _FIXED
        # Somebody who brushes a wall is one run with it, so their parts are cut out.
        start = first
        for n in range(first, end + 1):
            if n == end or not is_loose[n]:
                size = n - start
                if size >= LEAST_RETURNS and _length(points[n - 1] - points[start]) <= max_size:
                    table[count, 0], table[count, 1] = start, size
                    table[count, 2] = _count(verdicts, start, n, FREE)
                    kinds[start:n], count = _LOOSE, count + 1
                start = n + 1
    return count


@compiled
def _length(vector: complex) -> float:
    return float(np.sqrt(vector.real**2 + vector.imag**2))


@compiled
def _are_joined(points: Points, ranges: Floats, step: float, n: int) -> bool:
    return bool(_length(points[n] - points[n - 1]) <= _GAP + _GAP_BEAMS * step * ranges[n])


@compiled
def _count(verdicts: Rows, first: int, end: int, verdict: int) -> int:
    count = 0
    for n in range(first, end):
        count += verdicts[n] == verdict
    return count


@compiled
def _is_leg(points: Points, ranges: Floats, step: float, first: int, end: int) -> bool:
    is_thick = (
        end - first >= LEAST_RETURNS and (end - first) * step * ranges[first] >= _THINNEST_LEG
    )
    return bool(is_thick and _length(points[end - 1] - points[first]) <= _THICKEST_LEG)


@compiled
def _mean(values: Floats, first: int, end: int) -> float:
    total = 0.0
    for n in range(first, end):
        total += values[n]
    return total / (end - first)


@compiled
def _hides(points: Points, ranges: Floats, step: float, one: int, other: int) -> bool:
    """Whether one return is nearer than the other, and on the next beam."""
    across = _length(points[one] - points[other]) ** 2 - (ranges[one] - ranges[other]) ** 2
    is_next = across < (1.5 * step) ** 2 * ranges[one] * ranges[other]
    return bool(is_next and ranges[one] < ranges[other])


@compiled
def _legs(points: Points, ranges: Floats, step: float, first: int, end: int) -> int:
    """A run that something nearer cuts short is no leg, unless that could be the other leg."""
    for inner, outer, way in ((first, first - 1, -1), (end - 1, end, 1)):
        if 0 <= outer < len(points) and _hides(points, ranges, step, outer, inner):
            last = outer
            while 0 <= last + way < len(points):
                if not _are_joined(points, ranges, step, max(last, last + way)):
                    break
                last += way
            is_close = ranges[inner] - ranges[outer] < _THICKEST_LEG + _GAP
            is_close &= _length(points[end - 1] - points[first]) <= _THICKEST_LEG
            low, high = min(outer, last), max(outer, last) + 1
            return int(is_close and _is_leg(points, ranges, step, low, high))
    for n in range(first + LEAST_RETURNS, end - LEAST_RETURNS + 1):
        if _is_leg(points, ranges, step, first, n) and _is_leg(points, ranges, step, n, end):
            fronts = (_mean(ranges, first, n) + _mean(ranges, n, end)) / 2
            is_apart = _length(points[n] - points[n - 1]) > 2 * _NOTCH + step * ranges[n]
            if is_apart or (ranges[n - 1] + ranges[n]) / 2 - fronts > _NOTCH:
                return 2
    return int(_is_leg(points, ranges, step, first, end))


@compiled
def _place(
    points: Points, origin: complex, table: Rows, fixed: Points, shapes: Points, clearances: Floats
) -> None:
    """Finds each segment's two ends and its centre, which lies behind the face that is seen."""
    for n in range(len(table)):
        first, end, ray = table[n, 0], table[n, 0] + table[n, 1], 0j
        for point in points[first:end]:
            ray += (point - origin) / (end - first)
        width = 0.0 if table[n, 4] == 2 else _length(points[end - 1] - points[first])
        depth = min(max(_ROUNDNESS * width, _LEAST_DEPTH), _MOST_DEPTH)
        centre = origin + ray * (1 + depth / max(_length(ray), depth))
        shapes[n, 0], shapes[n, 1], shapes[n, 2] = points[first], points[end - 1], centre
        least = np.inf
        for point in fixed:
            least = min(least, (point.real - centre.real) ** 2 + (point.imag - centre.imag) ** 2)
        clearances[n] = np.sqrt(least)
