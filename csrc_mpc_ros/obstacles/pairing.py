"""Pairs each prediction with what was later observed of its track, in bounded memory."""

import bisect
import math
from collections import Counter, deque
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.association import assign, distances
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions

_REMEMBERED = 5.0  # s: an id that returns within this, and near enough, is still the same track
_WAITING = 1000  # predictions held for observations that lag behind them
_CHECK_EVERY = 10  # of the predictions, this often one has its ids checked against the tracks
# Shares of paths that start on another track, beyond one and two gates from their own. Noise in a
# crowd can cause the former now and then, but hardly the latter.
_ASTRAY_SHARE, _FAR_ASTRAY_SHARE = 0.25, 0.01

Point = tuple[float, float, float]  # time, x, y


@dataclass(frozen=True, eq=False)
class Piece:
    """The errors of one track, over a stretch with no gap in it."""

    track: int
    origin: Point  # where the track was first seen: the same in any encoding of a recording
    end: float
    classes: list[str]  # one per frame
    errors: NDArray[np.float32]  # (frames, leads), m; NaN where the truth is unknown


@dataclass(slots=True)
class _Track:
    number: int
    origin: Point
    last: Point
    speed: float = 0.0
    points: list[Point] = field(default_factory=list)
    paths: list[tuple[float, str, Floats]] = field(default_factory=list)  # stamp, class, path


def on_grid(predictions: Predictions, leads: Floats) -> Floats:
    """The paths at `leads`, NaN beyond their end. Before their start they run back in a line."""
    known, paths = predictions.lead_times, predictions.positions
    if len(known) >= len(leads) and np.abs(known[: len(leads)] - leads).max() < TICK:
        return paths[:, : len(leads)]
    if len(known) == 1:
        return np.repeat(paths, len(leads), axis=1)
    after = np.clip(np.searchsorted(known, leads), 1, len(known) - 1)
    share = (leads - known[after - 1]) / (known[after] - known[after - 1])
    share[leads > known[-1] + TICK] = np.nan
    return paths[:, after - 1] + (paths[:, after] - paths[:, after - 1]) * share[:, None]


class Pairer:
    """Give it observations in the order of their stamps, and take the pieces that it finishes."""

    def __init__(self, config: Config, leads: Floats, segment: float = 60.0) -> None:
        self._settings, self.leads, self._segment = config.perception, leads, segment
        self.counts: Counter[str] = Counter()
        self.by_position = False  # set where the predictions' ids are not the observations'
        self._tracks: dict[str, _Track] = {}
        self._waiting: deque[Predictions] = deque(maxlen=_WAITING)
        self._finished: list[Piece] = []
        self._attached = 0

    @property
    def ids_disagree(self) -> bool:
        """Whether the predictions use the observations' ids for other objects."""
        counts, checked = self.counts, self.counts["checked"]
        return (
            counts["astray"] > _ASTRAY_SHARE * checked
            or counts["far_astray"] > _FAR_ASTRAY_SHARE * checked
        )

    def expect(self, predictions: Predictions) -> None:
        if len(predictions.positions):
            self._waiting.append(predictions)

    def observe(self, seen: Observations) -> list[Piece]:
        now = seen.stamp
        while self._waiting and self._waiting[0].stamp < now - TICK:
            self._attach(self._waiting.popleft())
        for name, (x, y) in zip(seen.ids or (), seen.positions.tolist(), strict=True):
            self._extend(name, (now, x, y))
        horizon, longest_gap = float(self.leads[-1]), self._settings.max_gap + TICK
        segment_start = now - self._segment - horizon
        for name, track in list(self._tracks.items()):
            unseen = now - track.last[0]
            if not track.points:
                if unseen > _REMEMBERED:
                    del self._tracks[name]
            elif unseen > longest_gap:
                self._finish(track)
            elif track.paths:
                if track.paths[0][0] < segment_start:
                    self._finish(track, until=now - horizon)
            elif len(track.points) > 2000:
                del track.points[:1000]
        finished, self._finished = self._finished, []
        return finished

    def close(self) -> list[Piece]:
        """End every track, as at the end of a bag or when the clock restarts."""
        while self._waiting:
            self._attach(self._waiting.popleft())
        for track in self._tracks.values():
            self._finish(track)
        finished, self._finished, self._tracks = self._finished, [], {}
        return finished

    def _extend(self, name: str, point: Point) -> None:
        track, settings = self._tracks.get(name), self._settings
        if track is not None:
            then, x, y = track.last
            dt, moved = point[0] - then, math.hypot(point[1] - x, point[2] - y)
            if dt < TICK:
                return
            gap = dt > settings.max_gap + TICK
            same = (
                moved <= settings.gate + (2 * track.speed + 1 if gap else settings.max_speed) * dt
            )
            track.speed = moved / dt
            if gap or not same:
                self._finish(track)
                self.counts["gaps" if same else "reused_ids"] += 1
                track = track if same else None
        if track is None:
            track = self._tracks[name] = _Track(self.counts["tracks"], point, point)
            self.counts["tracks"] += 1
        track.last = point
        track.points.append(point)

    def _attach(self, predictions: Predictions) -> None:
        stamp, ids = predictions.stamp, list(predictions.ids or ())
        if self.by_position or not any(name in self._tracks for name in ids):
            ids = self._nearest_tracks(predictions)
        else:
            if self._attached % _CHECK_EVERY == 0:
                self._check_ids(predictions, ids)
            self._attached += 1
        classes = predictions.classes or [""] * len(ids)
        self.counts["paths"] += len(ids)
        tracks, latest_start = self._tracks, stamp + self._settings.max_gap
        for name, kind, path in zip(ids, classes, on_grid(predictions, self.leads), strict=True):
            track = tracks.get(name)
            if track and track.points and track.points[0][0] <= latest_start:
                track.paths.append((stamp, kind, path))
            else:
                self.counts["unobserved"] += 1

    def _from_tracks(self, predictions: Predictions) -> tuple[list[str], Floats]:
        """The live tracks, and how far each path starts from each of them."""
        names = [name for name, track in self._tracks.items() if track.points]
        places = [_place_at(self._tracks[name].points, predictions.stamp) for name in names]
        starts = on_grid(predictions, np.zeros(1))[:, 0]
        return names, distances(starts, np.reshape(places, (-1, 2)))

    def _check_ids(self, predictions: Predictions, ids: list[str]) -> None:
        leads, gate = predictions.lead_times, self._settings.gate
        if len(leads) == 1 and leads[0] > self._settings.max_gap:  # no telling where it starts
            return
        names, apart = self._from_tracks(predictions)
        if names:
            columns = {name: column for column, name in enumerate(names)}
            column = np.array([columns.get(name, -1) for name in ids])
            own = np.where(column >= 0, apart[np.arange(len(ids)), column], np.inf)
            elsewhere = apart.min(axis=1) < np.minimum(own / 4, gate)
            self.counts["checked"] += len(ids)
            self.counts["astray"] += int((elsewhere & (own > gate)).sum())
            self.counts["far_astray"] += int((elsewhere & (own > 2 * gate) & (column >= 0)).sum())

    def _nearest_tracks(self, predictions: Predictions) -> list[str]:
        """For each path, the track that was where the path starts, if any."""
        ids = list(predictions.ids or map(str, range(len(predictions.positions))))
        firsts = list({name: row for row, name in reversed(list(enumerate(ids)))}.values())
        (names, apart), gate = self._from_tracks(predictions), 2 * self._settings.gate
        pairs = assign(apart[firsts], apart[firsts] <= gate, gate)
        found = {ids[firsts[row]]: names[column] for row, column in pairs}
        return [found.get(name, "") for name in ids]

    def _finish(self, track: _Track, until: float = math.inf) -> None:
        """Score the paths stamped before `until`, and forget what the others do not need."""
        due = [path for path in track.paths if path[0] < until]
        if due:
            stamps, classes, paths = zip(*sorted(due, key=itemgetter(0)), strict=True)
            times, xs, ys = np.array(track.points).T
            start, predicted = np.array(stamps) - times[0], np.array(paths)
            times, wanted = times - times[0], start[:, None] + self.leads
            errors = np.hypot(
                np.interp(wanted, times, xs) - predicted[..., 0],
                np.interp(wanted, times, ys) - predicted[..., 1],
            )
            errors[(wanted < -TICK) | (wanted > times[-1] + TICK) | ~(errors < 1e9)] = np.nan
            frames = np.flatnonzero(np.diff(start, prepend=-math.inf) > TICK)
            if len(frames) < len(errors):
                errors = np.fmin.reduceat(errors, frames)  # the nearest of several paths
            nearest = errors.astype(np.float32)
            kinds = [classes[frame] for frame in frames.tolist()]
            self._finished.append(Piece(track.number, track.origin, track.last[0], kinds, nearest))
        track.paths = [path for path in track.paths if path[0] >= until]
        del track.points[: bisect.bisect(track.points, (until - 2 * self._settings.max_gap,))]


def _place_at(points: list[Point], stamp: float) -> tuple[float, float]:
    """On the line through the two points nearest in time."""
    if len(points) == 1:
        return points[0][1:]
    after = min(max(bisect.bisect(points, (stamp,)), 1), len(points) - 1)
    (t0, x0, y0), (t1, x1, y1) = points[after - 1], points[after]
    share = min(max((stamp - t0) / (t1 - t0), 0.0), 2.0)
    return x0 + (x1 - x0) * share, y0 + (y1 - y0) * share
