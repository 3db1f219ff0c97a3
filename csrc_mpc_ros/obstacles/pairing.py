"""Pairs each prediction with what was later observed of its track, in bounded memory."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.tracker import assign, distances
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions

_REMEMBERED = 5.0  # s: an id that returns within this, and near enough, is still the same track
_WAITING = 1000  # predictions held for observations that lag behind them

Point = tuple[float, float, float]  # time, x, y


@dataclass(frozen=True, eq=False)
class Piece:
    """The errors of one track, over a stretch with no gap in it."""

    track: int
    origin: Point  # where the track was first seen: the same in any encoding of a recording
    end: float
    classes: list[str]  # one per frame
    errors: NDArray[np.float32]  # (frames, leads), m; NaN where the truth is unknown


@dataclass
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

    def expect(self, predictions: Predictions) -> None:
        if len(predictions.positions):
            self._waiting.append(predictions)

    def observe(self, seen: Observations) -> list[Piece]:
        now = seen.stamp
        while self._waiting and self._waiting[0].stamp < now - TICK:
            self._attach(self._waiting.popleft())
        for name, (x, y) in zip(seen.ids or (), seen.positions.tolist(), strict=True):
            self._extend(name, (now, x, y))
        for name, track in list(self._tracks.items()):
            unseen = now - track.last[0]
            if track.points and unseen > self._settings.max_gap + TICK:
                self._finish(track)
            elif track.paths and now - track.paths[0][0] > self._segment + self.leads[-1]:
                self._finish(track, until=now - self.leads[-1])
            elif not track.paths and len(track.points) > 2000:
                del track.points[:1000]
            if unseen > _REMEMBERED and not track.points:
                del self._tracks[name]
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
            dt = point[0] - track.last[0]
            if dt < TICK:
                return
            moved, gap = math.dist(point[1:], track.last[1:]), dt > settings.max_gap + TICK
            fastest = 2 * track.speed + 1 if gap else settings.max_speed
            same = moved <= settings.gate + fastest * dt
            if gap or not same:
                self._finish(track)
                self.counts["gaps" if same else "reused_ids"] += 1
            track.speed = moved / dt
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
        classes = predictions.classes or [""] * len(ids)
        self.counts["paths"] += len(ids)
        for name, kind, path in zip(ids, classes, on_grid(predictions, self.leads), strict=True):
            track = self._tracks.get(name)
            if track and track.points and track.points[0][0] <= stamp + self._settings.max_gap:
                track.paths.append((stamp, kind, path))
            else:
                self.counts["unobserved"] += 1

    def _nearest_tracks(self, predictions: Predictions) -> list[str]:
        """For each path, the track that was where the path starts, if any."""
        ids = list(predictions.ids or map(str, range(len(predictions.positions))))
        names = [name for name, track in self._tracks.items() if track.points]
        if not names:
            return [""] * len(ids)
        places = [_point_at(self._tracks[name].points, predictions.stamp)[1:] for name in names]
        firsts = list({name: row for row, name in reversed(list(enumerate(ids)))}.values())
        apart = distances(on_grid(predictions, np.zeros(1))[firsts, 0], np.array(places))
        gate = 2 * self._settings.gate
        found = {ids[firsts[r]]: names[c] for r, c in assign(apart, apart <= gate, gate)}
        return [found.get(name, "") for name in ids]

    def _finish(self, track: _Track, until: float = math.inf) -> None:
        """Score the paths stamped before `until`, and forget what the others do not need."""
        due = [path for path in track.paths if path[0] < until]
        if due:
            stamps, classes, paths = zip(*sorted(due, key=lambda path: path[0]), strict=True)
            times, xs, ys = np.array(track.points).T
            start, predicted = np.array(stamps) - times[0], np.array(paths)
            times, wanted = times - times[0], start[:, None] + self.leads
            errors = np.hypot(
                np.interp(wanted, times, xs) - predicted[..., 0],
                np.interp(wanted, times, ys) - predicted[..., 1],
            )
            errors[(wanted < -TICK) | (wanted > times[-1] + TICK) | ~(errors < 1e9)] = np.nan
            frames = np.flatnonzero(np.diff(start, prepend=-math.inf) > TICK)
            nearest = np.fmin.reduceat(errors, frames).astype(np.float32)  # of several paths
            kinds = [classes[frame] for frame in frames]
            self._finished.append(Piece(track.number, track.origin, track.last[0], kinds, nearest))
        track.paths = [path for path in track.paths if path[0] >= until]
        track.points = [p for p in track.points if p[0] >= until - 2 * self._settings.max_gap]


def _point_at(points: list[Point], stamp: float) -> Point:
    return next((point for point in reversed(points) if point[0] <= stamp + TICK), points[0])
