"""`predictor_node`: observations in, predictions out, by the code that calibration runs."""

import math
import sys
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.parameter import Parameter
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.config import PARAMETERS, Config, updated
from csrc_mpc_ros.config.declare import AUTO
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.placing import Placed
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.nodes.common import observing, process
from csrc_mpc_ros.nodes.common.faults import Faults
from csrc_mpc_ros.nodes.common.parameters import Parameters, given_to
from csrc_mpc_ros.nodes.common.placing import LivePlacer, Unplaced
from csrc_mpc_ros.obstacles.forecaster import lead_times
from csrc_mpc_ros.obstacles.sequencing import REORDER, Sequencer
from csrc_mpc_ros.obstacles.settings import calibrated_settings
from csrc_mpc_ros.obstacles.types import Floats, Predictions
from csrc_mpc_ros.obstacles.union import advanced, with_unknown
from csrc_mpc_ros.risk.margins import Margins

_LIVE = ("perception", "predictor", "margins", "node.margins_file")
_QUEUE = 20  # messages: several sensors may share the topic


def _default(name: str) -> Any:
    value = PARAMETERS[name].default
    return AUTO if value is None else list(value) if isinstance(value, tuple) else value


class PredictorNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("predictor_node", allow_undeclared_parameters=True, **options)
        self.faults = Faults(self, self._recover)
        self._settings = Parameters(self, live=_LIVE, fixed=observing.FIXED, apply=self._apply)
        self._explicit = set(given_to(self))
        self._inherited: dict[str, Any] = {}
        self._new_margins = self.create_guard_condition(self._inherit)
        config = self._settings.config
        self._placer = LivePlacer(self, self._move)
        self._restart(config)
        self._inherit()
        self._output = self.create_publisher(MultiDOFJointTrajectory, "obstacles/predicted", 10)
        config = self._settings.config  # now with the margins' settings
        observing.subscribe(self, config, self._placer.tree, self._take, self._fail, _QUEUE)
        self.get_logger().info("Ready.")

    def _apply(self, config: Config, margins: Margins | None) -> None:
        if margins is not self._settings.margins:
            updated(config, calibrated_settings(margins))  # refuses settings that it cannot take
            self._new_margins.trigger()
        before = self._settings.config
        if (config.perception, config.predictor) != (before.perception, before.predictor):
            self._restart(config)

    def _inherit(self) -> None:
        """Take the margins' settings as parameters, where the controller can check them."""
        former = {name: Parameter(name, value=_default(name)) for name in self._inherited}
        settings = calibrated_settings(self._settings.margins)
        self._inherited = {k: v for k, v in settings.items() if k not in self._explicit}
        new = {name: Parameter(name, value=value) for name, value in self._inherited.items()}
        result = self.set_parameters_atomically(list((former | new).values()))
        if not result.successful:
            raise InputError(f"The margins are for a predictor that cannot be had: {result.reason}")

    def _restart(self, config: Config) -> None:
        self._placer.restart(config)
        self._tracks, self._former = Sequencer(config), Sequencer(config)
        self._leads, self._heard = lead_times(config), -math.inf
        self._blind: dict[str, float] = {}  # when each sensor's frame last could not be placed

    def _move(self, transform: Floats) -> None:
        self._tracks, self._former = self._tracks.moved(transform), Sequencer(self._settings.config)

    def _take(self, sightings: list[Sighting]) -> None:
        if (now := process.now(self)) < self._heard - self._settings.config.perception.max_gap:
            self._restart(self._settings.config)
        self._heard = now
        self._placer.take(sightings, self._predict)

    def _follow_clock(self, stamp: float) -> None:
        """A stamp seconds back starts the tracks afresh. If it was a stray, the old ones return."""
        if stamp < self._tracks.latest - REORDER:
            self._tracks, self._former = Sequencer(self._settings.config), self._tracks
        elif stamp > self._tracks.latest + REORDER and abs(stamp - self._former.latest) <= REORDER:
            self._tracks, self._former = self._former, Sequencer(self._settings.config)

    def _predict(self, placed: list[Placed], unplaced: list[Unplaced]) -> None:
        doubted, now, invalid = self._tracks.why, process.now(self), False
        for sighting, transform in placed:
            seen = sighting.observations(transform)
            invalid |= not np.abs(seen.positions).max(initial=0.0) <= 1e9
            self._blind.pop(sighting.frame, None)
            self._follow_clock(seen.stamp)
            try:
                self._tracks.add(seen)
            except InputError as error:
                self._fail(error)
                return
        if self._tracks.why and not doubted:
            self.get_logger().info(f"Matching detections by position: {self._tracks.why}.")
        if invalid:
            self._warn("An observed position is NaN, infinite or huge. Check perception.")
        for sighting, fault in unplaced:
            self._warn(str(fault))
            self._blind[sighting.frame] = now
        since = now - self._settings.config.perception.max_gap
        self._blind = {frame: time for frame, time in self._blind.items() if time >= since}
        stamps = [sighting.stamp for sighting, _ in unplaced]
        self._publish(max(stamps, default=-math.inf), invalid or bool(self._blind))

    def _recover(self, reason: str) -> None:
        """An unforeseen error may have left the tracks half updated, so they start afresh."""
        self._restart(self._settings.config)
        self._fail(InputError(reason))

    def _fail(self, error: InputError) -> None:
        self._warn(str(error))
        self._publish(process.now(self), in_doubt=True)

    def _publish(self, stamp: float, in_doubt: bool) -> None:
        """Every known track, carried on to `stamp` if that is later than its own."""
        known = self._tracks.predictions() or Predictions(stamp, self._leads, [], [])
        if stamp > known.stamp:
            known = advanced(known, stamp)
        predictions = with_unknown(known) if in_doubt else known
        self._output.publish(native.encode(predictions, self._placer.frame))

    def _warn(self, text: str) -> None:
        self.get_logger().warning(f"{text} The controller will brake.", throttle_duration_sec=5.0)


def main() -> int:
    return process.run(lambda: process.spin(PredictorNode()))


if __name__ == "__main__":
    sys.exit(main())
