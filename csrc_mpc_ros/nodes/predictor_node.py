"""`predictor_node`: observations or scans in, predictions out, as in calibration."""

import math
import sys
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.parameter import Parameter
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.config import PARAMETERS, Config, updated
from csrc_mpc_ros.config.declare import AUTO
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native, odometry, scans
from csrc_mpc_ros.messages.placing import Placed
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.nodes.common import observing, process
from csrc_mpc_ros.nodes.common.compiling import precompiled
from csrc_mpc_ros.nodes.common.doubt import with_doubt
from csrc_mpc_ros.nodes.common.faults import Faults
from csrc_mpc_ros.nodes.common.parameters import Parameters, given_to
from csrc_mpc_ros.nodes.common.placing import LivePlacer, Unplaced
from csrc_mpc_ros.nodes.common.recording import Recorder
from csrc_mpc_ros.nodes.common.scanning import Lasers
from csrc_mpc_ros.obstacles.forecaster import lead_times
from csrc_mpc_ros.obstacles.sequencing import REORDER, Sequencer, compile_tracking
from csrc_mpc_ros.obstacles.settings import calibrated_settings
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions
from csrc_mpc_ros.obstacles.union import advanced, with_unknown
from csrc_mpc_ros.risk.margins import Margins

_LIVE = (
    *("perception", "predictor", "scan", "margins"),
    *("node.margins_file", "controller.prediction_timeout"),
)
_FIXED = (*observing.FIXED, "node.scan_topics", "node.record", "vehicle", "obstacles")
_QUEUE = 20  # messages: several sensors may share the topic


def _default(name: str) -> Any:
    value = PARAMETERS[name].default
    return AUTO if value is None else list(value) if isinstance(value, tuple) else value


def _inputs(config: Config) -> dict[str, str]:
    """The type of each topic that calibration needs, apart from the transforms."""
    node = config.node
    if node.scan_topics:
        return dict.fromkeys(node.scan_topics, scans.TYPE) | {"odom": odometry.TYPE}
    if any("*" in name for name in node.observed_topics):
        raise InputError(
            "node.record (record:=) cannot follow a pattern in node.observed_topics. List the "
            "topics by name, or record them with `ros2 bag record`."
        )
    observed = dict.fromkeys(node.observed_topics or (observing.TOPIC,), node.observed_type)
    return observed | {"odom": odometry.TYPE}


class PredictorNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("predictor_node", allow_undeclared_parameters=True, **options)
        self.faults = Faults(self, self._recover)
        precompiled(compile_tracking)
        self._settings = Parameters(self, live=_LIVE, fixed=_FIXED, apply=self._apply)
        self._explicit = set(given_to(self))
        self._inherited: dict[str, Any] = {}
        self._new_margins = self.create_guard_condition(self._inherit)
        config = self._settings.config
        self._source: Lasers | LivePlacer
        if config.node.scan_topics:
            self._source = Lasers(self, config, self._take_tracks, self._report_lasers)
        else:
            self._source = LivePlacer(self, self._move)
        self._restart(config)
        self._inherit()
        self._output = self.create_publisher(MultiDOFJointTrajectory, "obstacles/predicted", 10)
        config = self._settings.config  # now with the margins' settings
        if isinstance(placer := self._source, LivePlacer):
            take = partial(self._take, placer)
            observing.subscribe(self, config, placer.tree, take, self._fail, _QUEUE)
        folder = config.node.record
        self._recorder = Recorder(self, folder, _inputs(config)) if folder else None
        self.get_logger().info("Ready.")

    def destroy_node(self) -> None:
        if self._recorder:
            self._recorder.close()
        super().destroy_node()

    def _apply(self, config: Config, margins: Margins | None) -> None:
        if margins is not self._settings.margins:
            updated(config, calibrated_settings(margins))  # refuses settings that it cannot take
            self._new_margins.trigger()
        before = self._settings.config
        if any(
            getattr(config, n) != getattr(before, n) for n in ("perception", "predictor", "scan")
        ):
            self._restart(config)
        if isinstance(self._source, Lasers):
            self._source.timeout = config.controller.prediction_timeout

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
        self._source.restart(config)
        self._tracks, self._former = Sequencer(config), Sequencer(config)
        self._leads, self._heard = lead_times(config), -math.inf
        self._blind: dict[str, float] = {}  # when each sensor's frame last could not be placed

    def _move(self, transform: Floats) -> None:
        self._tracks, self._former = self._tracks.moved(transform), Sequencer(self._settings.config)

    def _take(self, placer: LivePlacer, sightings: list[Sighting]) -> None:
        if (now := process.now(self)) < self._heard - self._settings.config.perception.max_gap:
            self._restart(self._settings.config)
        self._heard = now
        placer.take(sightings, self._predict)

    def _take_tracks(self, seen: Observations) -> None:
        self._follow_clock(seen.stamp)
        self._tracks.add(seen)
        self._publish(seen.stamp, in_doubt=False)

    def _report_lasers(self) -> None:
        self._publish(process.now(self), in_doubt=False)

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
        if isinstance(self._source, Lasers) and (fault := self._source.fault):
            predictions = with_doubt(known, fault)
        self._output.publish(native.encode(predictions, self._source.frame))

    def _warn(self, text: str) -> None:
        self.get_logger().warning(f"{text} The controller will brake.", throttle_duration_sec=5.0)


def main() -> int:
    return process.run(lambda: process.spin(PredictorNode()))


if __name__ == "__main__":
    sys.exit(main())
