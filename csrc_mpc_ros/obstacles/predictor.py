"""The built-in predictor. The same object runs over a bag and in `predictor_node`."""

import math
from collections import deque
from typing import Any

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import TICK, Filters
from csrc_mpc_ros.obstacles.ssa import ssa_forecast
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions

_UNKNOWN_SHAPE = (math.nan, math.nan, 0.0)
_COMPASS = np.array([(math.cos(n * math.pi / 4), math.sin(n * math.pi / 4)) for n in range(8)])


def lead_times(config: Config) -> Floats:
    step = config.predictor.step
    count = max(int(config.predictor.horizon / step + 1e-6), 1)
    return np.round(step * np.arange(1, count + 1), 6).astype(np.float64)


def predictor_settings(config: Config) -> dict[str, Any]:
    """The parameters that decide the built-in predictor's errors, by dotted name."""
    names = ["model", "position_noise", "velocity_noise"]
    names += ["newcomer_speed"] if config.predictor.newcomer_speed else []
    names += ["history"] if config.predictor.model == "ssa" else []
    return {f"predictor.{name}": getattr(config.predictor, name) for name in names}


class Predictor:
    """Predicts every live track, so that one missed in a frame is still avoided."""

    def __init__(self, config: Config, leads: Floats | None = None) -> None:
        self._config = config
        self.leads = lead_times(config) if leads is None else leads
        self._filters = Filters(config)
        self._looks: dict[str, tuple[str, Any]] = {}  # class; length, width and yaw
        self._histories: dict[str, deque[tuple[float, float, float]]] = {}

    def predict(self, seen: Observations) -> Predictions:
        """`seen` must be finite, and have ids: see `Tracker`."""
        filters, ids = self._filters, seen.ids or ()
        filters.expire(seen.stamp)
        rows = filters.update(seen.stamp, ids, seen.positions)
        shapes: Any = [_UNKNOWN_SHAPE] * len(ids)
        if seen.sizes is not None and seen.yaws is not None:
            shapes = np.column_stack([seen.sizes, seen.yaws]).tolist()
        classes = seen.classes or [""] * len(ids)
        self._looks.update(zip(ids, zip(classes, shapes, strict=True), strict=True))
        self._looks = {name: self._looks[name] for name in filters.rows}

        positions = filters.expected(seen.stamp, self.leads)
        if self._config.predictor.model == "ssa":
            self._apply_ssa(seen, filters.counts[rows], positions)
        names = list(self._looks)
        if speed := self._config.predictor.newcomer_speed:
            new = np.flatnonzero(filters.counts == 1)
            ahead = speed * (filters.ages(seen.stamp)[new, None] + self.leads)
            fans = positions[new, None] + _COMPASS[:, None] * ahead[:, None, :, None]
            positions = np.concatenate([positions, *fans])
            names += [names[row] for row in np.repeat(new, len(_COMPASS))]
        classes = [self._looks[name][0] for name in names]
        table = np.array([self._looks[name][1] for name in names]).reshape(-1, 3)
        yaws = np.repeat(table[:, 2:], len(self.leads), axis=1)
        return Predictions.sized(
            self._config,
            seen.stamp,
            self.leads,
            positions,
            names,
            classes,
            table[:, :2],
            yaws,
        )

    def _apply_ssa(self, seen: Observations, counts: Floats, positions: Floats) -> None:
        """Replace the filter's prediction for each track that has a full history."""
        length, rows = self._config.predictor.history, self._filters.rows
        self._histories = {name: h for name, h in self._histories.items() if name in rows}
        for name, count, (x, y) in zip(seen.ids or (), counts, seen.positions, strict=True):
            if count == 1:
                self._histories[name] = deque(maxlen=length)
            history = self._histories[name]
            if not history or seen.stamp > history[-1][0] + TICK:
                history.append((seen.stamp, x, y))
        for name, history in self._histories.items():
            if len(history) == length:
                positions[rows[name]] = _ssa_path(np.array(history), seen.stamp, self.leads)


def _ssa_path(history: Floats, stamp: float, leads: Floats) -> Floats:
    """(leads, 2), from rows of time, x and y that need not be evenly spaced."""
    times, axes = history[:, 0] - stamp, history[:, 1:].T
    even_times, period = np.linspace(times[0], times[-1], len(times), retstep=True)
    even = np.array([np.interp(even_times, times, axis) for axis in axes])
    ahead = (leads - times[-1]) / period
    forecast = ssa_forecast(even, math.ceil(ahead[-1]))
    return np.column_stack([np.interp(ahead, np.arange(len(axis)), axis) for axis in forecast])
