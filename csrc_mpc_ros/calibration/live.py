"""The drift monitor on live observations and predictions, paired as calibration pairs them."""

import math

import numpy as np

from csrc_mpc_ros.calibration.timeline import REORDER
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.pairing import Pairer, Piece
from csrc_mpc_ros.obstacles.tracker import Tracker
from csrc_mpc_ros.obstacles.types import Observations, Predictions
from csrc_mpc_ros.risk.drift import DriftMonitor
from csrc_mpc_ros.risk.margins import Margins


class LiveMonitor:
    """Give it both streams, in one fixed frame, as they come. `drift` has the verdict."""

    def __init__(self, config: Config, margins: Margins) -> None:
        self.drift = DriftMonitor(margins, config)
        self._config, self._tracker = config, Tracker(config)
        # Stationary margins are checked at the lead times of the first predictions.
        self._awaits_leads = margins.stationary
        self._pairer = Pairer(config, np.array(margins.lead_times), config.monitor.segment)
        self._latest = -math.inf

    def expect(self, predictions: Predictions) -> None:
        leads = predictions.lead_times
        if not (len(leads) and len(predictions.positions) and math.isfinite(predictions.stamp)):
            return
        if self._awaits_leads:
            self._awaits_leads = False
            if leads[-1] > 0:
                self._pairer = Pairer(self._config, leads[leads > 0], self._config.monitor.segment)
        self._pairer.expect(predictions)

    def observe(self, seen: Observations) -> None:
        """A late or repeated stamp is left out. One that is seconds back restarts the tracks."""
        if not math.isfinite(seen.stamp):
            return
        if seen.stamp < self._latest - REORDER:
            self.restart()
        if seen.stamp > self._latest + TICK:
            self._latest = seen.stamp
            seen = self._tracker.identify(seen)
            self._pairer.by_position |= bool(self._tracker.why) or self._pairer.ids_disagree
            self._count(self._pairer.observe(seen))

    def restart(self) -> None:
        """End and count every track, as when the clock or the frame changes. The verdict stays."""
        self._count(self._pairer.close())
        self._tracker, self._latest = Tracker(self._config, self._tracker.why), -math.inf

    def _count(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self.drift.add_track(piece.errors, piece.classes)
