"""The drift monitor on live observations and predictions, paired as calibration pairs them."""

import bisect
import math
from collections import deque
from functools import reduce
from operator import attrgetter

import numpy as np

from csrc_mpc_ros.calibration.errors import misses_of
from csrc_mpc_ros.calibration.giving_way import GivingWay, encounter_of
from csrc_mpc_ros.calibration.viewpoint import UNKNOWN, Notes, Place
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.pairing import Pairer, Piece
from csrc_mpc_ros.obstacles.sequencing import REORDER
from csrc_mpc_ros.obstacles.tracker import Tracker
from csrc_mpc_ros.obstacles.types import Observations, Predictions
from csrc_mpc_ros.obstacles.union import united
from csrc_mpc_ros.risk.drift import DriftMonitor, add_misses
from csrc_mpc_ros.risk.margins import Margins

_STAMP = attrgetter("stamp")
_MOST_HELD = 1000  # messages of either stream
_ENCOUNTERS = 50  # The share who give way is watched over so many of the latest.
_SENSOR_AGE = 1.0  # s, for which a place of the sensor serves


class LiveMonitor:
    """Give it both streams, in one fixed frame, as they come. `drift` has the verdict."""

    def __init__(self, config: Config, margins: Margins) -> None:
        self.drift = DriftMonitor(margins, config)
        self._config, self._tracker = config, Tracker(config)
        # Stationary margins are checked at the lead times of the first predictions.
        self._awaits_leads = margins.stationary
        self._pairer = Pairer(config, np.array(margins.lead_times), config.monitor.segment)
        self._latest = -math.inf
        self._seen: list[Observations] = []  # both are held, and sorted as a bag is
        self._expected: list[Predictions] = []
        self._interval = margins.zone_interval
        self._notes = Notes(self._interval) if margins.zones and not margins.stationary else None
        self._sensor: deque[tuple[float, Place]] = deque(maxlen=_MOST_HELD)
        self._encounters: deque[GivingWay] = deque(maxlen=_ENCOUNTERS)

    @property
    def giving_way(self) -> GivingWay:
        """Of the latest encounters."""
        return reduce(GivingWay.joined, self._encounters, GivingWay())

    def locate(self, stamp: float, sensor: Place | None) -> None:
        """Where the sensor was, without which the line of sight is not watched."""
        if sensor and math.isfinite(stamp):
            self._sensor.append((stamp, sensor))

    def _pair(self, predictions: Predictions) -> None:
        known, stamp = self._sensor, predictions.stamp
        while len(known) > 1 and abs(known[1][0] - stamp) <= abs(known[0][0] - stamp):
            known.popleft()
        sensor = known[0][1] if known and abs(known[0][0] - stamp) < _SENSOR_AGE else UNKNOWN
        notes = self._notes.of(predictions, sensor) if self._notes else None
        self._pairer.expect(predictions, notes)

    def expect(self, predictions: Predictions) -> None:
        leads = predictions.lead_times
        if not (len(leads) and len(predictions.positions) and math.isfinite(predictions.stamp)):
            return
        if self._awaits_leads:
            self._awaits_leads = False
            if leads[-1] > 0:
                self._pairer = Pairer(self._config, leads[leads > 0], self._config.monitor.segment)
        held = self._expected
        place = bisect.bisect(held, predictions.stamp - TICK, key=_STAMP)
        if place == len(held) or held[place].stamp > predictions.stamp + TICK:  # the first counts
            held.insert(place, predictions)
            del held[:-_MOST_HELD]

    def observe(self, seen: Observations) -> None:
        """A late stamp is put in its place. One that is seconds back restarts the tracks."""
        if not math.isfinite(seen.stamp):
            return
        if seen.stamp < self._latest - REORDER:
            self.restart()
        self._latest = max(self._latest, seen.stamp)
        bisect.insort(self._seen, seen, key=_STAMP)
        self._release(self._latest - REORDER)

    def restart(self) -> None:
        """End and count every track, as when the clock or the frame changes. The verdict stays."""
        try:
            self._release(math.inf)
        finally:
            self._count(self._pairer.close())
            self._tracker, self._latest = Tracker(self._config, self._tracker.why), -math.inf
            self._seen, self._expected = [], []
            self._sensor.clear()
            self._notes = self._notes and Notes(self._interval)

    def _release(self, until: float) -> None:
        held = self._seen
        while held and (held[0].stamp < until or len(held) > _MOST_HELD):
            count = bisect.bisect(held, held[0].stamp + TICK, key=_STAMP)
            parts, held[:count] = held[:count], []
            while self._expected and self._expected[0].stamp < parts[0].stamp + TICK:
                self._pair(self._expected.pop(0))
            seen = self._tracker.identify(united(parts, self._config))
            self._pairer.by_position |= bool(self._tracker.why) or self._pairer.ids_disagree
            self._count(self._pairer.observe(seen))

    def _count(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            add_misses(self.drift, piece.errors, piece.classes, misses_of(piece))
            if (found := encounter_of(piece, self._pairer.leads)).encounters:
                self._encounters.append(found)
