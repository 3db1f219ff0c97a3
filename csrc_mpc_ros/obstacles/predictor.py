"""The built-in predictor. The same object runs over a bag and in `predictor_node`."""

import math
from collections import deque
from typing import Any

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import Filters
from csrc_mpc_ros.obstacles.ssa import ssa_forecast
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions

_UNKNOWN_SHAPE = (math.nan, math.nan, 0.0)


def lead_times(config: Config) -> Floats:
    step = config.predictor.step
    return np.round(step * np.arange(1, max(int(config.predictor.horizon / step + 1e-6), 1) + 1), 6)


def predictor_settings(config: Config) -> dict[str, Any]:
    """The parameters that decide the built-in predictor's errors, by dotted name."""
    names = ["model", "position_noise", "velocity_noise"]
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
        classes = [look[0] for look in self._looks.values()]
        table = np.array([look[1] for look in self._looks.values()]).reshape(-1, 3)
        yaws = np.repeat(table[:, 2:], len(self.leads), axis=1)
        return Predictions.sized(
            self._config,
            seen.stamp,
            self.leads,
            positions,
            list(self._looks),
            classes,
            table[:, :2],
            yaws,
        )

    def _apply_ssa(self, seen: Observations, counts: Floats, positions: Floats) -> None:
        """Replace the filter's prediction for each track that has a full history."""
        length, rows = self._config.predictor.history, self._filters.rows
        self._histories = {name: h for name, h in self._histories.items() if name in rows}
        for name, count, point in zip(seen.ids or (), counts, seen.positions.tolist(), strict=True):
            if count == 1:
                self._histories[name] = deque(maxlen=length)
            self._histories[name].append((seen.stamp, *point))
        for name, history in self._histories.items():
            if len(history) < length or history[-1][0] <= history[0][0]:
                continue
            times, *axes = np.array(history).T
            times = times - seen.stamp
            period = (times[-1] - times[0]) / (length - 1)
            even = np.array(
                [np.interp(np.linspace(times[0], times[-1], length), times, a) for a in axes]
            )
            ahead = (self.leads - times[-1]) / period
            forecast = ssa_forecast(even, math.ceil(ahead[-1]))
            path = np.column_stack([np.interp(ahead, np.arange(len(f)), f) for f in forecast])
            # A recurrence can grow without bound; then the filter's prediction stands.
            reach = (
                self._config.perception.gate + self._config.perception.max_speed * ahead * period
            )
            if np.all(np.hypot(*(path - even[:, -1]).T) <= reach):
                positions[rows[name]] = path
