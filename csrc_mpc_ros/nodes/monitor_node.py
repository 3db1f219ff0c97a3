"""`monitor_node`: checks live predictions against later observations, and raises the alarm."""

import math
import sys
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from csrc_mpc_ros.calibration.giving_way import described
from csrc_mpc_ros.calibration.live import LiveMonitor
from csrc_mpc_ros.calibration.viewpoint import probe, sensor_of
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.placing import Placed
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.vehicle import set_time
from csrc_mpc_ros.nodes.common import observing, process, topics, verdicts
from csrc_mpc_ros.nodes.common.compiling import precompiled
from csrc_mpc_ros.nodes.common.faults import Faults
from csrc_mpc_ros.nodes.common.parameters import Parameters
from csrc_mpc_ros.nodes.common.placing import LivePlacer, Unplaced
from csrc_mpc_ros.obstacles.sequencing import compile_tracking
from csrc_mpc_ros.obstacles.settings import perception_for
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.response import measured_against_truth

_PERIOD = 0.5  # s between reports
_QUEUE = 50  # messages: one that is dropped is a frame that is never checked
_LIVE = ("monitor", "perception", "margins", "node.margins_file", "controller.heedless_share")
_FIXED = (*observing.FIXED, "node.predicted_type")


class MonitorNode(Node):
    """Any change of its parameters starts the monitor afresh.

    The margins' `perception.*` settings replace those left at the default.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("monitor_node", allow_undeclared_parameters=True, **options)
        self.faults = Faults(self, self._recover)
        precompiled(compile_tracking)
        self._placer = LivePlacer(self, lambda _: self._monitor.restart())
        self._settings = Parameters(self, live=_LIVE, fixed=_FIXED, apply=self._restart)
        self._restart(self._settings.config, self._settings.margins)
        node, tree = self._settings.config.node, self._placer.tree
        how: dict[str, Any] = {"on_error": self._fail, "depth": _QUEUE, "can_wait": True}
        if measured_against_truth(self._margins):
            self._topic = "obstacles/truth"
            topics.subscribe_obstacles(self, native.TYPE, self._topic, self._observe, **how)
        else:
            self._topic = ", ".join(node.observed_topics) or observing.TOPIC
            observing.subscribe(self, self._config, tree, self._observe, **how)
        topics.subscribe_obstacles(
            self, node.predicted_type, "obstacles/predicted", self._expect, **how
        )
        self._heard = dict.fromkeys((self._topic, "obstacles/predicted"), -math.inf)
        self._fault, self._level = (-math.inf, ""), DiagnosticStatus.OK
        self._reports = 0
        self._verdicts = self.create_publisher(DiagnosticStatus, verdicts.TOPIC, 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        process.every(self, _PERIOD, self._report)
        self.get_logger().info("Ready.")

    def _restart(self, config: Config, margins: Margins | None) -> None:
        if margins is None:
            raise InputError("There are no margins to monitor. Set node.margins_file.")
        config = perception_for(config, margins)
        self._placer.restart(config)
        self._monitor, self._margins, self._config = LiveMonitor(config, margins), margins, config

    def _observe(self, sightings: list[Sighting]) -> None:
        self._placer.take(sightings, self._on_observed)

    def _expect(self, sightings: list[Sighting]) -> None:
        # A predictor that has yet to choose its frame names none, and must not choose ours.
        if self._heard[self._topic] > -math.inf or any(s.frame for s in sightings[:1]):
            self._placer.take(sightings[:1], self._on_predicted)

    def _on_observed(self, placed: list[Placed], unplaced: list[Unplaced]) -> None:
        try:
            for sighting, transform in placed:
                self._monitor.observe(sighting.observations(transform))
        except InputError as error:
            self._fail(error)
        else:
            self._note(self._topic, unplaced)
            if placed and self._margins.zones and self._placer.frame:
                self._locate(placed[0])

    def _locate(self, seen: Placed) -> None:
        """The sensor is at the origin of the obstacles' frame, or else on the vehicle."""
        if sensor_of(seen):
            self._on_located([seen], [])
        elif len(seen[0].poses):
            self._placer.take([probe(self._config, seen[0].stamp)], self._on_located)

    def _on_located(self, placed: list[Placed], _: list[Unplaced]) -> None:
        for part in placed:
            self._monitor.locate(part[0].stamp, sensor_of(part))

    def _on_predicted(self, placed: list[Placed], unplaced: list[Unplaced]) -> None:
        for sighting, transform in placed:
            self._monitor.expect(sighting.predictions(self._config, transform))
        self._note("obstacles/predicted", unplaced)

    def _note(self, topic: str, unplaced: list[Unplaced]) -> None:
        if unplaced:
            self._fail(unplaced[0][1])
        else:
            self._heard[topic] = process.now(self)

    def _recover(self, reason: str) -> None:
        """An unforeseen error may have left the tracks half updated, so they start afresh."""
        self._fail(InputError(reason))
        self._monitor.restart()

    def _fail(self, error: InputError) -> None:
        self._fault = process.now(self), str(error)

    def _blindness(self, now: float) -> str:
        """Why nothing is being checked, if that is so."""
        timeout = self._settings.config.monitor.timeout
        silent = [topic for topic, time in self._heard.items() if abs(now - time) > timeout]
        if not silent:
            return ""
        advice = self._fault[1] if abs(now - self._fault[0]) <= timeout else "Publish or remap it."
        return f"Nothing usable comes on {silent[0]}, so nothing is checked. {advice}"

    def _log(self, level: bytes, text: str) -> None:
        if level == DiagnosticStatus.OK:  # rclpy allows one severity for each line of code
            self.get_logger().info(text)
        else:
            self.get_logger().warning(text)

    def _report(self) -> None:
        now, drift = process.now(self), self._monitor.drift
        figures: dict[str, Any] = {"status": "ok", "tracks": drift.tracks}
        level, text = DiagnosticStatus.OK, "No sign that the margins fail."
        if blind := self._blindness(now):  # then it sends no verdict, and the controller says so
            level, text, figures["status"] = DiagnosticStatus.WARN, blind, "blind"
        else:
            self._verdicts.publish(verdicts.verdict(self._margins, drift.margins, drift.alarm))
        seen, share = self._monitor.giving_way, self._config.controller.heedless_share
        share = self._margins.heedless_share if share is None else share
        figures |= {"encounters": seen.encounters, "came close": round(seen.close, 1)}
        if not blind and seen.exceeds(share):
            level, figures["status"] = DiagnosticStatus.WARN, "heedless"
            text = (
                f"{described(seen)} The vehicle drives as if {share:.0%} did not. Calibrate here."
            )
        if drift.alarm and (excess := drift.excess):
            level, text = (
                DiagnosticStatus.ERROR,
                f"The margins no longer hold. {excess} {blind}".strip(),
            )
            figures |= {
                "status": "alarm",
                "lead_time": excess.lead_time,
                "class": excess.class_name,
            }
            figures["excess"] = round(excess.size, 4)
        for name in ("", *self._margins.by_class):
            figures[f"risk {name}".strip()] = np.round(drift.risk(name), 3).tolist()
        self._reports += 1
        is_starting = self._reports * _PERIOD <= self._settings.config.monitor.timeout
        if level != self._level and not (blind and is_starting):  # Its sources are starting too.
            self._level = level
            self._log(level, text)
        values = [KeyValue(key=key, value=str(value)) for key, value in figures.items()]
        status = DiagnosticStatus(
            level=level, name=self.get_fully_qualified_name(), message=text, values=values
        )
        message = DiagnosticArray(status=[status])
        set_time(message.header.stamp, now)
        self._diagnostics.publish(message)


def main() -> int:
    return process.run(lambda: process.spin(MonitorNode()))


if __name__ == "__main__":
    sys.exit(main())
