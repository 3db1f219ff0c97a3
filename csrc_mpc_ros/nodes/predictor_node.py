"""`predictor_node`: observations in, predictions out, by the code that calibration runs."""

import math
import sys
from typing import Any

import numpy as np
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.nodes import process, topics
from csrc_mpc_ros.nodes.parameters import Parameters
from csrc_mpc_ros.nodes.placing import Placer
from csrc_mpc_ros.obstacles.predictor import Predictor
from csrc_mpc_ros.obstacles.tracker import Tracker
from csrc_mpc_ros.obstacles.types import Predictions

_UNKNOWN = "unknown_position"


def _with_unknown(known: Predictions) -> Predictions:
    """`known` and one row of NaN, on which the controller brakes."""

    def longer(rows: Any) -> Any:
        return None if rows is None else np.vstack([rows, np.full((1, *rows.shape[1:]), np.nan)])

    return Predictions(
        known.stamp,
        known.lead_times,
        longer(known.positions),
        [*known.radii, 0.0],
        ids=[*(known.ids or ()), _UNKNOWN],
        classes=[*(known.classes or ()), ""],
        sizes=longer(known.sizes),
        yaws=longer(known.yaws),
    )


class PredictorNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("predictor_node", allow_undeclared_parameters=True, **options)
        live, fixed = ("perception", "predictor"), ("node.observed_type",)
        self._settings = Parameters(self, live=live, fixed=fixed, apply=self._restart)
        config = self._settings.config
        self._tree = topics.listen_to_transforms(self)
        self._restart(config)
        self._output = self.create_publisher(MultiDOFJointTrajectory, "obstacles/predicted", 10)
        kind = config.node.observed_type
        topics.subscribe_obstacles(self, kind, "obstacles/observed", self._predict, self._fail, 5)
        self.get_logger().info("Ready.")

    def _restart(self, config: Config, margins: object = None) -> None:
        self._tracker, self._predictor = Tracker(config), Predictor(config)
        self._placer = Placer(config, self._tree)
        self._latest = -math.inf

    def _predict(self, sightings: list[Sighting]) -> None:
        config, newest = self._settings.config, max(sighting.stamp for sighting in sightings)
        if self._latest - newest > config.perception.max_gap:  # the clock has restarted
            self._restart(config)
        elif self._latest > newest:  # overtaken by a newer message
            return
        doubted, unplaced = self._tracker.why, 0
        for seen in self._placer.observations(sightings):
            if seen.stamp >= self._latest:
                identified = self._tracker.identify(seen)
                predictions = self._predictor.predict(identified)
                unplaced += len(seen.positions) - len(identified.positions)
        self._latest = newest
        if self._tracker.why != doubted:
            self.get_logger().info(f"Matching detections by position: {self._tracker.why}.")
        if unplaced:
            self._warn("An observed position is NaN, infinite or huge. Check perception.")
            predictions = _with_unknown(predictions)
        self._output.publish(native.encode(predictions, self._placer.frame or ""))

    def _fail(self, error: InputError) -> None:
        self._warn(str(error))
        nothing = Predictions(process.now(self), self._predictor.leads, [], [])
        self._output.publish(native.encode(_with_unknown(nothing), self._placer.frame or ""))

    def _warn(self, text: str) -> None:
        self.get_logger().warning(f"{text} The controller will brake.", throttle_duration_sec=5.0)


def main() -> int:
    return process.run(lambda: process.spin(PredictorNode()))


if __name__ == "__main__":
    sys.exit(main())
