"""Compiled loops that compare points with the beams of a sweep.

A *fan* is a row of numbers: beam n leaves `ORIGIN + n * DRIFT` at the angle `FIRST + n * STEP`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.compiled import compiled

Points = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

# A fan's columns. The first two are complex numbers, and take two columns each.
ORIGIN, DRIFT, FIRST, STEP, COUNT, STAMP, FAN_COLUMNS = 0, 2, 4, 5, 6, 7, 8

# What beams say of a place. It is FREE if they came back from beyond it. If they did not come back
# at all, it is only SILENT: real lasers miss what is dark, shiny or seen at a slant.
HIDDEN, TAKEN, SILENT, FREE = range(4)

_SETTLING = 0.9  # s for which a return must have been there to be background
_LEAST_FREE, _MOST_HITS = 2, 3  # sweeps that make a place free, and that make it taken for good
_SHARED = 0.1  # m
_SEARCH, _MOST_BEAMS = 0.25, 20  # m and beams to either side, within which a surface is sought
_PATCH, _FLATNESS = 0.12, 0.03  # m: half the length of a piece of surface, and its greatest bulge
_MISFIT = 0.05  # m from its surface, at which a point counts half
_ITERATIONS, _SETTLED = (
    4,
    0.01,
)  # An alignment ends after so many steps, or one this small (m, rad).
_TRUST = 3.0, 3.0, 10.0  # The given x, y and yaw each weigh as much as so many points.


@compiled
def is_circle(fan: Floats) -> bool:
    return bool(abs(fan[STEP]) * (fan[COUNT] + 1.5) > 2 * math.pi)


@compiled
def _beam_to(fan: Floats, point: complex) -> tuple[float, float]:
    """The beam that points at it, with a fraction, and how far along that beam it is."""
    middle = beam = (fan[COUNT] - 1) / 2
    for _ in range(1 if fan[DRIFT] == 0 and fan[DRIFT + 1] == 0 else 2):
        x = point.real - fan[ORIGIN] - beam * fan[DRIFT]
        y = point.imag - fan[ORIGIN + 1] - beam * fan[DRIFT + 1]
        turns = (math.atan2(y, x) - fan[FIRST] - middle * fan[STEP]) / (2 * math.pi)
        beam = middle + (turns - math.floor(turns + 0.5)) * 2 * math.pi / fan[STEP]
    return beam, math.sqrt(x * x + y * y)


@compiled
def _look(
    fan: Floats, free: Floats, still: Floats, point: complex, near: float, share: float
) -> int:
    """What the beams round a point say of it. Only the ranges in `still` can hit it."""
    beam, distance = _beam_to(fan, point)
    count, slack = int(fan[COUNT]), near + share * distance
    spread = slack / (max(distance, slack) * abs(fan[STEP]))
    low, high, is_free, echoes = math.floor(beam - spread), math.ceil(beam + spread), True, 0
    if not is_circle(fan):
        is_free = low >= 0 and high < count
        low, high = max(low, 0), min(high, count - 1)
    for other in range(low, high + 1):
        index = other if 0 <= other < count else other % count
        if abs(still[index] - distance) <= slack:
            return TAKEN
        is_free &= free[index] > distance + slack
        echoes += free[index] < math.inf
    if not is_free:
        return HIDDEN
    return FREE if 2 * echoes > high - low else SILENT


@compiled
def look(fan: Floats, free: Floats, points: Points, near: float, share: float, out: Rows) -> None:
    for n in range(len(points)):
        out[n] = _look(fan, free, free, points[n], near, share)


@compiled
def look_back(
    fans: Floats,
    free: Floats,
    still: Floats,
    stamp: float,
    points: Points,
    near: float,
    share: float,
    out: Rows,
) -> None:
    """What many sweeps together say of each point. The first three have a row for each sweep."""
    oldest = judged = 0
    for row in range(len(fans)):
        if fans[row, COUNT] and fans[row, STAMP] < fans[oldest, STAMP]:
            oldest = row
    for n in range(len(points)):
        # The background is coarser than the beams, so its close returns share one verdict.
        if n and out[judged] == TAKEN and _square(points[n] - points[judged]) < _SHARED**2:
            out[n] = TAKEN
            continue
        judged, frees, silences, hits = n, 0, 0, 0
        for age in range(len(fans)):
            row = (oldest + age) % len(fans)  # Old sweeps settle a wall soonest.
            if fans[row, COUNT] and hits < _MOST_HITS:
                seen = _look(fans[row], free[row], still[row], points[n], near, share)
                frees += seen == FREE
                silences += seen == SILENT
                hits += seen == TAKEN and stamp - fans[row, STAMP] > _SETTLING
        needed = _LEAST_FREE * (hits + 1)
        if hits < _MOST_HITS and frees + silences >= needed:
            out[n] = FREE if frees >= needed else SILENT
        else:
            out[n] = TAKEN if hits else HIDDEN


@compiled
def find_normals(points: Points, out: Points) -> None:
    """The unit normal where neighbouring returns lie on a straight surface, and otherwise 0."""
    for n in range(len(points)):
        low = high = n
        while low > 0 and _square(points[low] - points[n]) < _PATCH**2:
            low -= 1
        while high < len(points) - 1 and _square(points[high] - points[n]) < _PATCH**2:
            high += 1
        chord, out[n] = points[high] - points[low], 0
        length = math.sqrt(_square(chord))
        if 2 * _PATCH <= length <= 6 * _PATCH:
            normal = 1j * chord / length
            if abs(((points[n] - points[low]) * normal.conjugate()).real) < _FLATNESS:
                out[n] = normal


@compiled
def _square(point: complex) -> float:
    return point.real**2 + point.imag**2


@compiled
def _add_surface_fits(
    fan: Floats, ends: Points, normals: Points, points: Points, pivot: complex, sums: Floats
) -> None:
    """Adds the normal equations (3, 4) for the shift and the turn that put `points` on surfaces.

    `ends` and `normals` have an entry for each beam of the fan.
    """
    for point in points:
        beam, distance = _beam_to(fan, point)
        spread = min(_SEARCH / (max(distance, _SEARCH) * abs(fan[STEP])), _MOST_BEAMS)
        nearest, least = -1, _SEARCH**2
        for other in range(max(int(beam - spread), 0), min(int(beam + spread) + 2, len(ends))):
            if _square(ends[other] - point) < least:
                nearest, least = other, _square(ends[other] - point)
        if nearest >= 0:
            normal = normals[nearest]
            misfit = ((ends[nearest] - point) * normal.conjugate()).real
            lever = (1j * (point - pivot) * normal.conjugate()).real
            terms, weight = (normal.real, normal.imag, lever, misfit), 1 + (misfit / _MISFIT) ** 2
            for row in range(3):
                for column in range(4):
                    sums[row, column] += terms[row] * terms[column] / weight


@compiled
def fit_to_surfaces(
    fan: Floats, ends: Points, normals: Points, points: Points, pivot: complex, sums: Floats
) -> tuple[float, float, float]:
    """The shift, and the turn about `pivot`, that put `points` on surfaces.

    It overwrites `points` and `sums`, which is (3, 4).
    """
    x = y = yaw = 0.0
    for _ in range(_ITERATIONS):
        sums[:] = 0.0
        _add_surface_fits(fan, ends, normals, points, pivot, sums)
        for row, so_far in enumerate((x, y, yaw)):
            sums[row, row] += _TRUST[row]
            sums[row, 3] -= _TRUST[row] * so_far
        for row in range(3):  # Gauss-Jordan needs no pivoting, as the matrix is positive definite.
            for other in range(3):
                factor = sums[other, row] / sums[row, row] if other != row else 0.0
                for column in range(4):
                    sums[other, column] -= factor * sums[row, column]
        shift = complex(sums[0, 3] / sums[0, 0], sums[1, 3] / sums[1, 1])
        turn = sums[2, 3] / sums[2, 2]
        x, y, yaw = x + shift.real, y + shift.imag, yaw + turn
        if _square(shift) + turn * turn < _SETTLED**2:
            break
        for n in range(len(points)):
            points[n] = (
                pivot + shift + (points[n] - pivot) * complex(math.cos(turn), math.sin(turn))
            )
        pivot += shift
    return x, y, yaw
