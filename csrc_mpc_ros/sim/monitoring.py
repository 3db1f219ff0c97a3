"""The drift monitor in the simulator's loop, as monitor_node is in a running system."""

from csrc_mpc_ros.calibration.live import LiveMonitor
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.obstacles.types import Observations, Predictions
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.response import Response, measured_against_truth, rows_of
from csrc_mpc_ros.sim.world import World


class Monitoring:
    """A hook for `run_episode`. `alarm_time` is that of the first alarm, if there was one."""

    def __init__(self, world: World, margins: Margins) -> None:
        self._world, self._monitor = world, LiveMonitor(world.config, margins)
        self._response = Response(margins, 0.0)
        self.alarm_time: float | None = None

    def __call__(
        self, controller: Controller, seen: Observations, predictions: Predictions
    ) -> None:
        now, drift = seen.stamp, self._monitor.drift
        if now < 0:
            return
        uses_truth = measured_against_truth(self._response.calibrated)
        self._monitor.observe(self._world.truth(now) if uses_truth else seen)
        self._monitor.expect(predictions)
        if drift.alarm and self.alarm_time is None:
            self.alarm_time = now
        self._response.hear(now, drift.alarm, rows_of(drift.margins))
        controller.configure(*self._response.settings(self._world.config))
