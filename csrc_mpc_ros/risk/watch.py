"""The evidence against one row of margins, and the margins that its latest tracks call for."""

import numpy as np

from csrc_mpc_ros.config.monitor import MonitorConfig
from csrc_mpc_ros.risk.directions import FRAMES, Misses, scaled_errors
from csrc_mpc_ros.risk.evidence import Evidence
from csrc_mpc_ros.risk.measures import Floats, Measure
from csrc_mpc_ros.risk.model import ZoneModel

_LEADS, _DIRECTIONS = 6, 8  # the most lead times that a zone is watched at; directions in a frame
_SLICES = 32  # numbers kept of a track at each lead time, however long it is
_HEADROOM = 1.1  # an adapted margin aims this far above the estimated risk, which errs low
SMALLEST_LIMIT = 0.001  # m
_SMALLEST_SCALE = 0.1  # m: a smaller margin changes as fast as this one, so that 0 can grow
_REFRESHES = 40  # estimates of the risk per window, while adapting


def _slices(errors: Floats) -> Floats:
    """(leads, slices): the means of equal shares of a track's sorted errors, or NaN for none."""
    ordered = np.sort(errors.T)
    counts = np.count_nonzero(~np.isnan(ordered), axis=1)[:, None]
    ordered[np.isnan(ordered)] = 0.0
    edges = counts * (np.arange(_SLICES + 1) / _SLICES)
    at = np.arange(len(ordered))[:, None], np.minimum(edges.astype(int), len(errors) - 1)
    sums = ordered.cumsum(axis=1)[at] + (edges - at[1] - 1) * ordered[at]
    return np.maximum(np.diff(sums), 0.0) * _SLICES / np.where(counts, counts, np.nan)


class _Window:
    """The slices of the latest tracks, in a ring that takes all its memory at the first of them."""

    def __init__(self, leads: int, size: int, measure: Measure) -> None:
        self._size, self._measure, self._added = size, measure, 0
        self._ring, self._risks = np.empty((leads, 0, _SLICES)), np.full(leads, np.nan)
        self._is_outdated = False

    def append(self, slices: Floats) -> None:
        if not self._added:
            self._ring = np.full((len(slices), self._size, _SLICES), np.nan)
        self._ring[:, self._added % self._size] = slices
        self._added, self._is_outdated = self._added + 1, True

    def keep(self, tracks: int) -> None:
        """Forget all but so many of the latest."""
        self._ring[:, (self._added + np.arange(self._size - tracks)) % self._size] = np.nan
        self._is_outdated = True

    def risk(self) -> Floats:
        """It is worked out a lead time at a time, since a copy of the whole ring is megabytes."""
        weights = np.empty(0)
        for lead, slices in enumerate(self._ring if self._is_outdated else ()):
            ordered = np.sort(slices[~np.isnan(slices)])
            if (count := len(ordered)) and count != len(weights):
                weights = np.diff(self._measure.distortion(np.arange(count + 1) / count))[::-1]
            self._risks[lead] = (ordered * weights).sum() if count else np.nan
        self._is_outdated = False
        return self._risks


class Watch:
    """One row of margins: a class's own, or the pooled one."""

    def __init__(
        self, calibrated: Floats, threshold: float, measure: Measure, settings: MonitorConfig
    ) -> None:
        self._calibrated, self._threshold = calibrated, threshold
        self._measure, self._settings = measure, settings
        self.margin, self.adapted = calibrated + threshold, calibrated
        self._limit = np.maximum((1 + settings.tolerance) * self.margin, SMALLEST_LIMIT)
        self.evidence = Evidence(measure, self._limit)
        self._window = _Window(len(calibrated), settings.window, measure)
        self._target = calibrated
        self._alarm_age: int | None = None  # tracks

    @property
    def alarm(self) -> bool:
        return self._alarm_age is not None

    def risk(self) -> Floats:
        return self._window.risk().copy()

    @property
    def widening(self) -> Floats:
        """At each lead time, how far the adapted margin is above the calibrated one."""
        return self.adapted - self._calibrated

    def add(self, errors: Floats, level: float) -> None:
        slices, window = _slices(errors), self._settings.window
        self._window.append(slices)
        self.evidence.add(slices)
        if self._alarm_age is not None:
            self._alarm_age += 1
        elif self.evidence.total >= 1 / level:
            self._alarm_age = 0
            self._window.keep(window // 4)  # older tracks are from before the change
        if self._alarm_age is not None and self._alarm_age % max(window // _REFRESHES, 1) == 0:
            risk = self.risk()
            wanted = np.maximum(_HEADROOM * risk - self._threshold, self._calibrated)
            self._target = np.where(np.isnan(risk), self._target, wanted)
            if self._alarm_age >= window and not np.any(risk > self._limit):
                self._alarm_age, self._target = None, self._calibrated
                self.evidence.forget()
        step = self._settings.max_change * np.maximum(self.adapted, _SMALLEST_SCALE)
        self.adapted = np.clip(self._target, self.adapted - step, self.adapted + step)


class ZoneWatch:
    """A zone: each direction of each frame is watched as a margin of its own."""

    def __init__(
        self, zone: ZoneModel, threshold: float, measure: Measure, settings: MonitorConfig
    ) -> None:
        self._zone, mean = zone, np.add(zone.mean_reach, zone.lambda_hat)
        self._leads = np.unique(np.linspace(0, len(mean) - 1, _LEADS).round().astype(int))
        each = mean[self._leads].repeat(len(FRAMES) * _DIRECTIONS)
        self._watch, self.margin = Watch(each, threshold, measure, settings), mean + threshold

    @property
    def alarm(self) -> bool:
        return self._watch.alarm

    @property
    def widening(self) -> Floats:
        return self._by_lead(self._watch.widening)

    def risk(self) -> Floats:
        """Of the worst direction, as `scaled_errors` counts it."""
        return self.margin + self._by_lead(self._watch.risk() - self._watch.margin)

    def add(self, misses: Misses, level: float) -> None:
        errors = [
            scaled_errors(misses.only(slice(None), [lead]), self._zone, lead, frame, _DIRECTIONS)
            for lead in self._leads
            for frame in FRAMES
        ]
        self._watch.add(np.vstack(errors).T.astype(float), level)

    def _by_lead(self, values: Floats) -> Floats:
        worst = np.fmax.reduce(values.reshape(len(self._leads), -1), axis=1)
        return np.interp(np.arange(len(self.margin)), self._leads, worst)
