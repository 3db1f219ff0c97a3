"""What is known of each obstacle when it is predicted, and the half-axes that follow from it.

All of it comes from the predictions and their ids, so it serves any predictor. A change to a
constant here changes what the weights in every saved margins file mean.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.risk.compiled import compiled
from csrc_mpc_ros.risk.measures import Floats
from csrc_mpc_ros.risk.model import CONTEXT, DIRECTED, FIRST_FEATURE

MOVING = 0.3  # m/s: from this speed on, a zone wholly follows the heading
_WALKING = 1.5  # m/s
_CHORD = 0.35  # s: the velocity is that of at least this much of a path
_VERY_YOUNG, _YOUNG = 0.4, 1.5  # s: time constants of the two decays of a track's age
_RECENT, _SLOW = 1.0, 1.0  # s: those of the recent error, and of the slow velocity
_ESTABLISHED = 2.0  # s: the age given to what already moves in the first message
_FORGOTTEN = 2.5  # s: a message this far from the last starts afresh
_GATE, _FASTEST = 1.5, 25.0  # m, m/s: an id that strays further from its path is a new track
_SAME = 1e-4  # s
_ABSURD_PLACE, _ABSURD_SPEED = 1e9, 1e3

# A track's memory holds two states with these columns: its reference, and its latest.
_STAMP, _X, _Y, _VX, _VY, _SLOW_X, _SLOW_Y, _AGE, _ERROR = range(9)
_COLUMNS = 9
_REFERENCE, _LATEST = 0, _COLUMNS  # the first column of each


class Paths(Protocol):
    """The part of `Predictions` that a zone depends on."""

    @property
    def stamp(self) -> float: ...
    @property
    def lead_times(self) -> Floats: ...
    @property
    def positions(self) -> Floats: ...
    @property
    def ids(self) -> Sequence[str] | None: ...
    @property
    def classes(self) -> Sequence[str] | None: ...


@compiled
def _miss(memory: Floats, row: int, state: int, stamp: float, x: float, y: float) -> float:
    """How far (m) a track is from where a remembered state would have taken it by `stamp`."""
    dt = stamp - memory[row, state + _STAMP]
    dx = x - memory[row, state + _X] - memory[row, state + _VX] * dt
    dy = y - memory[row, state + _Y] - memory[row, state + _VY] * dt
    return math.sqrt(dx * dx + dy * dy)


@compiled
def _describe(
    stamp: float,
    interval: float,
    leads: Floats,
    paths: Floats,
    links: NDArray[np.intp],
    afresh: bool,
    old: Floats,
    new: Floats,
    context: Floats,
) -> None:
    """`links` holds each row's first row of the same id, then its row in `old` or -1."""
    end = 0
    while end + 1 < len(leads) and leads[end] - leads[0] < _CHORD:
        end += 1
    for row in range(len(paths)):
        first, before = links[0, row], -1 if afresh else links[1, row]
        x = y = vx = vy = math.nan
        if len(leads):
            span = leads[end] - leads[0] if end else 1.0
            vx = (paths[first, end, 0] - paths[first, 0, 0]) / span
            vy = (paths[first, end, 1] - paths[first, 0, 1]) / span
            x, y = paths[first, 0, 0] - vx * leads[0], paths[first, 0, 1] - vy * leads[0]
        speed = math.sqrt(vx * vx + vy * vy)
        sane = speed < _ABSURD_SPEED and abs(x) + abs(y) < _ABSURD_PLACE
        if not sane:
            vx = vy = speed = 0.0
        age = _ESTABLISHED if afresh and speed > 0 else 0.0
        slow_x, slow_y, error, renews = vx, vy, 0.0, True
        if sane and before >= 0:
            gap = abs(stamp - old[before, _LATEST + _STAMP])
            if (
                gap < _FORGOTTEN
                and _miss(old, before, _LATEST, stamp, x, y) < _GATE + _FASTEST * gap
            ):
                age, error = old[before, _AGE], old[before, _ERROR]
                slow_x, slow_y = old[before, _SLOW_X], old[before, _SLOW_Y]
                dt = stamp - old[before, _STAMP]
                renews = dt >= interval
                if dt > _SAME:
                    miss = _miss(old, before, _REFERENCE, stamp, x, y)
                    share = 1 - math.exp(-dt / _SLOW) if age > 0 else 1.0
                    slow_x, slow_y = slow_x + share * (vx - slow_x), slow_y + share * (vy - slow_y)
                    error += (1 - math.exp(-dt / _RECENT)) * (miss / dt - error)
                    age += dt
        state = stamp if sane else math.nan, x, y, vx, vy, slow_x, slow_y, age, error
        is_taken = sane or before < 0
        for column in range(_COLUMNS):
            latest = _LATEST + column
            new[row, latest] = state[column] if is_taken else old[before, latest]
            new[row, column] = state[column] if is_taken and renews else old[before, column]
        described = (
            vx / speed if speed > 1e-9 else 1.0,
            vy / speed if speed > 1e-9 else 0.0,
            speed / MOVING if speed < MOVING else 1.0,
            1.0,
            1.0 if age == 0 else 0.0,
            math.exp(-age / _VERY_YOUNG),
            math.exp(-age / _YOUNG),
            speed if speed < _WALKING else _WALKING,
            speed,
            error,
            math.sqrt((vx - slow_x) ** 2 + (vy - slow_y) ** 2),
        )
        for column in range(CONTEXT):
            context[row, column] = described[column]


@compiled
def _fill_axes(context: Floats, kinds: NDArray[np.intp], table: Floats, axes: Floats) -> None:
    features, width = table.shape[1] - 1, table.shape[2]
    for row in range(len(context)):
        weights, out, directed = table[kinds[row]], axes[row], context[row, DIRECTED]
        for cell in range(width):
            total = 0.0
            for feature in range(CONTEXT - FIRST_FEATURE):
                total += weights[feature, cell] * context[row, FIRST_FEATURE + feature]
            share = 1 - directed if cell & 3 == 3 else directed
            out[cell] = total * share + weights[features, cell]


def half_axes(context: Floats, kinds: NDArray[np.intp], table: Floats) -> Floats:
    """(rows, lead times, 4): ahead, behind, aside and base.

    `table` (kinds, features + 1, lead times * 4) holds the weights, and last what is added.
    """
    axes = np.empty((len(context), table.shape[2]))
    _fill_axes(context, kinds, table, axes)
    return axes.reshape(len(context), table.shape[2] // 4, 4)


class TrackMemory:
    """Remembers the tracks of the latest message. A repeated or late message changes nothing.

    A track is compared with a reference state of its own, which is renewed once it is `interval`
    (s) old. The messages in between leave no trace, so their number does not matter.
    """

    def __init__(self, interval: float) -> None:
        self.interval, self._stamp = interval, -math.inf
        self._state = np.empty((0, 2 * _COLUMNS))
        self._ids: list[str] = []
        self._rows: dict[str, int] = {}
        self._same_links = np.empty((2, 0), np.intp)  # for a message with the same ids

    def context(self, predictions: Paths) -> Floats:
        """A row for each path, which must have an id. An id's paths all get that of its first."""
        ids = list(() if predictions.ids is None else predictions.ids)
        stamp, count = predictions.stamp, len(ids)
        rows, links = self._rows, self._same_links
        if ids != self._ids:
            rows = dict(zip(reversed(ids), range(count - 1, -1, -1), strict=True))
            known = self._rows.get
            firsts = range(count) if len(rows) == count else map(rows.__getitem__, ids)
            links = np.array([*firsts, *[known(i, -1) for i in ids]], np.intp).reshape(2, count)
        elapsed = stamp - self._stamp
        afresh = abs(elapsed) > _FORGOTTEN
        state, context = np.empty((count, 2 * _COLUMNS)), np.empty((count, CONTEXT))
        leads, paths = predictions.lead_times, predictions.positions
        _describe(stamp, self.interval, leads, paths, links, afresh, self._state, state, context)
        if (afresh or elapsed > _SAME) and math.isfinite(stamp):
            if rows is not self._rows:
                links[1] = links[0]
            self._stamp, self._state = stamp, state
            self._ids, self._rows, self._same_links = ids, rows, links
        return context


def compile_kernels() -> None:
    """Now, rather than at the first message."""
    none, rows = np.empty((0, CONTEXT)), np.empty((2, 0), np.intp)
    _describe(0.0, 0.0, np.empty(0), np.empty((0, 0, 2)), rows, True, none, none, none)
    half_axes(none, rows[0], np.empty((0, 0, 0)))
