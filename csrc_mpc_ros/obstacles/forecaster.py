"""From identified observations to predictions, over a bag and in `predictor_node` alike."""

import math
from typing import Any

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.bank import FilterBank
from csrc_mpc_ros.obstacles.filter import Filters, Tracks
from csrc_mpc_ros.obstacles.models import MODELS
from csrc_mpc_ros.obstacles.settings import version_of
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions

_UNKNOWN_SHAPE = (math.nan, math.nan, 0.0)
_COMPASS = np.array([(math.cos(n * math.pi / 4), math.sin(n * math.pi / 4)) for n in range(8)])


def lead_times(config: Config) -> Floats:
    step = config.predictor.step
    count = max(int(config.predictor.horizon / step + 1e-6), 1)
    return np.round(step * np.arange(1, count + 1), 6).astype(np.float64)


class Forecaster:
    """Predicts every live track, so that one missed in a frame is still avoided."""

    def __init__(self, config: Config, leads: Floats | None = None) -> None:
        self._config = config
        self.leads = lead_times(config) if leads is None else leads
        self._filters: Tracks = Filters(config) if version_of(config) == 1 else FilterBank(config)
        self._looks: dict[str, tuple[str, Any]] = {}  # class; length, width and yaw
        self._model = MODELS[config.predictor.model](config)

    def predict(self, seen: Observations, pace: float | None = None) -> Predictions:
        """`seen` must be finite, and have ids: see `Tracker`, which also gives `pace`."""
        filters, ids = self._filters, seen.ids or ()
        filters.take(seen, pace)
        shapes: Any = [_UNKNOWN_SHAPE] * len(ids)
        if seen.sizes is not None and seen.yaws is not None:
            shapes = np.column_stack([seen.sizes, seen.yaws]).tolist()
        classes = seen.classes or [""] * len(ids)
        self._looks.update(zip(ids, zip(classes, shapes, strict=True), strict=True))
        self._looks = {name: self._looks[name] for name in filters.rows}

        positions = self._model.forecast(seen, filters, self.leads)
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
