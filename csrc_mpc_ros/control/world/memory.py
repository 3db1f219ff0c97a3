"""What has been seen of the obstacles. It is told of every message, whatever the vehicle does."""

import math
from collections import deque

import numpy as np

from csrc_mpc_ros.obstacles.types import Floats, Predictions

NOTHING = Predictions(0.0, [0.0], [], [])

_LINGERING, _SPACING = 1.2, 0.08  # s for which messages are kept, and between those that are


class Memory:
    def __init__(self) -> None:
        self.recent = deque[Predictions]()  # These say where obstacles may have marked a costmap.
        self._latest = self._whole = self._known = NOTHING
        self._is_read = True

    def note(self, seen: Predictions) -> None:
        """Take in a message, sound or not. Its values are judged when they are needed."""
        self._is_read = self._is_read and seen is self._latest
        self._latest, recent = seen, self.recent
        if recent and 0 <= seen.stamp - recent[-1].stamp < _SPACING:
            return
        recent.append(seen)
        while recent and not 0 <= seen.stamp - recent[0].stamp <= _LINGERING:
            recent.popleft()

    def trust(self) -> None:
        """The latest message has been found sound."""
        self._whole = self._known = self._latest
        self._is_read = True

    def known(self, now: float) -> Predictions:
        """The sound rows of the latest message, and the obstacles of which it has no news."""
        seen, old = self._latest, self._known
        is_outdated = old is not NOTHING and seen.stamp < old.stamp <= now
        if not self._is_read and not is_outdated and math.isfinite(seen.stamp):
            rows = _sound_rows(seen)
            if rows.all() and seen.stamp <= now:
                self.trust()
            elif rows.any():
                self._known = _joined(min(seen.stamp, now), seen, rows, self._whole)
        self._is_read = True
        return self._known


def _sound_rows(seen: Predictions) -> np.ndarray:
    leads = seen.lead_times
    timed = len(leads) and np.all(np.abs(leads) <= 1e6) and np.all(np.diff(leads) > 1e-9)
    rows = (
        (np.abs(seen.positions) <= 1e9).all(axis=(1, 2)) & (seen.radii >= 0) & (seen.radii <= 1e6)
    )
    if seen.sizes is not None and seen.yaws is not None:
        rows &= (np.abs(seen.yaws) <= 1e6).all(axis=1)
        rows &= ~((seen.sizes < 0) | (seen.sizes > 1e6)).any(axis=1)
    return rows & bool(timed)


def _columns(seen: Predictions, rows: np.ndarray, leads: Floats) -> list[np.ndarray]:
    """Positions, radii, ids, classes, sizes and yaws. Paths go on in a line beyond their ends."""
    known, count = seen.lead_times, len(seen.radii)
    after = np.clip(np.searchsorted(known, leads), min(1, len(known) - 1), len(known) - 1)
    before, paths = np.maximum(after - 1, 0), seen.positions[rows]
    share = (leads - known[before]) / np.maximum(known[after] - known[before], 1e-9)
    return [
        paths[:, before] + (paths[:, after] - paths[:, before]) * share[:, None],
        seen.radii[rows],
        _names(seen)[rows],
        np.array([""] * count if seen.classes is None else seen.classes, dtype=str)[rows],
        (np.full((count, 2), np.nan) if seen.sizes is None else seen.sizes)[rows],
        (np.zeros((count, len(known))) if seen.yaws is None else seen.yaws)[rows][:, before],
    ]


def _names(seen: Predictions) -> np.ndarray:
    return np.array(range(len(seen.radii)) if seen.ids is None else seen.ids).astype(str)


def _joined(stamp: float, new: Predictions, rows: np.ndarray, old: Predictions) -> Predictions:
    parts = [_columns(new, rows, new.lead_times)]
    # With no ids there is no telling which obstacle is the lost one, so all are kept.
    lost = ~np.isin(_names(old), parts[0][2]) | (new.ids is None)
    if lost.any():
        parts.append(_columns(old, lost, new.lead_times + (stamp - old.stamp)))
    positions, radii, ids, classes, sizes, yaws = map(np.concatenate, zip(*parts, strict=True))
    labels = {"ids": None if new.ids is None else ids.tolist(), "classes": classes.tolist()}
    return Predictions(stamp, new.lead_times, positions, radii, sizes=sizes, yaws=yaws, **labels)
