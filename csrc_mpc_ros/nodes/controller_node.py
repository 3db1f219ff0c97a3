"""`controller_node`: read, step, publish."""

import gc
import sys
from importlib import import_module
from time import perf_counter
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.control.command import Command, Status, Verdict
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.transforms import NoTransform
from csrc_mpc_ros.nodes.common import process
from csrc_mpc_ros.nodes.common.faults import Faults
from csrc_mpc_ros.nodes.common.parameters import Parameters
from csrc_mpc_ros.nodes.common.topics import listen_to_transforms
from csrc_mpc_ros.nodes.common.verdicts import Verdicts
from csrc_mpc_ros.nodes.controller import stopping
from csrc_mpc_ros.nodes.controller.bond import Bond
from csrc_mpc_ros.nodes.controller.diagnostics import Diagnostics
from csrc_mpc_ros.nodes.controller.follow_path import FollowPathServer
from csrc_mpc_ros.nodes.controller.guidance import Guidance
from csrc_mpc_ros.nodes.controller.inputs import Inputs
from csrc_mpc_ros.nodes.controller.lifecycle import refuse_invalid_transitions
from csrc_mpc_ros.nodes.controller.markers import Markers
from csrc_mpc_ros.nodes.controller.outputs import Outputs
from csrc_mpc_ros.nodes.controller.pacing import Pacing
from csrc_mpc_ros.nodes.controller.peers import Peers
from csrc_mpc_ros.obstacles.types import Predictions
from csrc_mpc_ros.risk.margins import Margins

_LIVE = (
    *("vehicle", "route", "controller", "mppi", "obstacles", "map", "paper", "margins"),
    *("node.control_rate", "node.reaction_rate", "node.progress_timeout", "node.margins_file"),
    *("node.odometry_point", "node.steering_joints", "node.speed_lead", "node.other_predictor"),
    *("monitor.response", "monitor.slow_factor", "monitor.timeout"),
)
# Another formulation or model would have to be compiled, with the vehicle under way.
_FIXED = (
    *("mppi.formulation", "vehicle.model", "node.autostart", "node.nav2"),
    *("node.predicted_type", "node.stamped_cmd_vel", "node.scan_topics"),
)
_LAST_SPINS = 20  # in which a goal's result is sent, at shutdown
_SUCCESS = TransitionCallbackReturn.SUCCESS


def _described(vehicle: VehicleConfig) -> str:
    which = "the default car" if vehicle == VehicleConfig() else "as given"
    values = ", ".join(f"{name} {value}" for name, value in vars(vehicle).items())
    return f"Vehicle ({which}): {values}."


def _check_scans(config: Config) -> None:
    if config.node.scan_topics and not config.controller.use_predictions:
        raise InputError(
            "controller.use_predictions is false, so all that moves in the scans would be ignored. "
            "Set it to true, or leave out node.scan_topics (scan:=)."
        )


class ControllerNode(LifecycleNode):
    """Configuring compiles the controller. It commands while active, and stops on leaving that."""

    def __init__(self, **options: Any) -> None:
        super().__init__("controller_node", allow_undeclared_parameters=True, **options)
        self._controller: Controller | None = None
        self._pacing: Pacing | None = None  # while active
        self.faults, self._lacks_transform = Faults(self), False
        self._settings = Parameters(self, live=_LIVE, fixed=_FIXED, apply=self._apply)
        config = self._settings.config
        _check_scans(config)
        self.get_logger().info(_described(config.vehicle))
        refuse_invalid_transitions(self)
        tree = listen_to_transforms(self)
        self._inputs = Inputs(self, self._settings, tree, self._on_prediction)
        self._guidance = Guidance(self, tree, self._inputs, config.node)
        self._goals = FollowPathServer(self, self._guidance)
        if config.node.nav2 and not self._goals.is_installed:
            raise InputError("node.nav2 needs nav2_msgs. Install ros-$ROS_DISTRO-nav2-msgs.")
        self._bond = None if config.node.autostart else Bond(self)
        self._outputs, self._diagnostics = Outputs(self, self._settings), Diagnostics(self)
        self._peers = Peers(self, self._settings, self._outputs.cmd_vel)
        self._verdicts = Verdicts(self, self._respond)
        self._markers = Markers(self, self._settings)
        if self._settings.config.node.autostart:
            self._compile()  # outside the transition, so that bad settings end the process
            self.trigger_configure()
            self.trigger_activate()

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            self._compile()
        except InputError as error:
            self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        return _SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self._pacing = Pacing(self, self._settings.config.node, self._cycle)
        self._goals.is_active = True
        if self._bond:
            self._bond.form()
        self.get_logger().info("Ready.")
        return _SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self._stop("The controller was deactivated.")
        return _SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self._stop("The controller is shutting down.")
        self._controller = None
        return _SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self.on_cleanup(None)
        if self._goals.results_owed and self.executor:
            for _ in range(_LAST_SPINS):
                self.executor.spin_once(timeout_sec=0.005)
        super().destroy_node()

    def _compile(self) -> None:
        if self._controller is not None:
            return
        config = self._settings.config
        self.get_logger().info("Loading the controller. Its first start compiles it.")
        self._controller = Controller(config, self._settings.margins)
        self._respond()
        self._guidance.resend_route()
        if not config.controller.use_predictions:
            self.get_logger().warning(
                "controller.use_predictions is false: only the map is heeded."
            )
        elif not config.controller.use_margins:
            self.get_logger().warning("controller.use_margins is false: there are no margins.")

    def _apply(self, config: Config, margins: Margins | None) -> None:
        _check_scans(config)
        if self._controller is not None:
            self._verdicts.apply(config, margins, self._controller.configure)
        if self._pacing and not self._pacing.fits(config.node):
            self._pacing.stop()
            self._pacing = Pacing(self, config.node, self._cycle)
        if config.vehicle != self._settings.config.vehicle:
            self.get_logger().info(_described(config.vehicle))

    def _respond(self) -> None:
        self._apply(self._settings.config, self._settings.margins)

    def _on_prediction(self, stamp: float) -> None:
        if self._pacing and self._settings.config.controller.use_predictions:
            self._pacing.news(stamp)

    def _cycle(self, now: float, is_late: bool) -> None:
        """Send the first of these that works: a step, a blind stop, or a speed of zero."""
        if self._pacing is None or (controller := self._controller) is None:
            return
        self._diagnostics.overruns += is_late
        with self.faults.caught("the control cycle"):
            self._act(controller, now, *self._decide(controller, now))
            return
        with self.faults.caught("braking"):
            braking = controller.brake(now, self.faults.reason, Status.INVALID_INPUT)
            self._act(controller, now, braking, None)
            return
        if not self._goals.is_silent:
            self._outputs.halt(now, self._inputs.body_frame)

    def _decide(self, controller: Controller, now: float) -> tuple[Command, Predictions | None]:
        inputs, config, began = self._inputs, self._settings.config, perf_counter()
        controller.speed_limit, self._lacks_transform = self._goals.speed_limit(config), False
        if (stamp := inputs.odometry_stamp) is None:
            reason = "There is no odometry. Publish it on odom, or remap that."
            return controller.brake(now, self.faults.reason or reason, Status.MISSING_INPUT), None
        fault, predictions = None, None
        with self.faults.caught("the route, the map or the predictions"):
            try:
                inputs.work_in(self._guidance.frame())
                fault = self._guidance.update(controller, config) or self._peers.refusal()
                # The tracks are remembered even while the vehicle may not drive.
                if config.controller.use_predictions:
                    predictions = inputs.predictions()
            except InputError as error:
                fault = fault or self._fault(error)
        if reason := self.faults.reason or inputs.doubt:
            fault = Status.INVALID_INPUT, reason
        state = inputs.state(controller.actuators_at(stamp))
        command = controller.step_unless(fault, now, state, predictions, stamp)
        self._diagnostics.step_times.append(perf_counter() - began)
        return command, predictions

    def _act(
        self, controller: Controller, now: float, command: Command, seen: Predictions | None
    ) -> None:
        self._send(now, command)
        config = self._settings.config
        if self._goals.note(now, config, command, controller, self._lacks_transform):
            self._outputs.halt(now, self._inputs.body_frame)
        if self._inputs.odometry_stamp is not None:
            with self.faults.caught("the markers"):
                self._markers.draw(now, self._inputs.frame, command, seen)

    def _fault(self, error: InputError) -> Verdict:
        self._lacks_transform |= isinstance(error, NoTransform)
        return Status.INVALID_INPUT, str(error)

    def _send(self, now: float, command: Command) -> None:
        inputs = self._inputs
        self._outputs.send(now, command, inputs.body_frame, self._goals.is_silent)
        inputs.note(now, command)
        stamps = {"odometry": inputs.odometry_stamp, "prediction": inputs.prediction_stamp}
        warnings = [*self._peers.warnings, *self._verdicts.warnings(self._settings.config, now)]
        self._diagnostics.report(now, command, stamps, warnings)

    def _stop(self, reason: str) -> None:
        if self._pacing is None or self._controller is None:
            return
        self._pacing.stop()
        self._pacing, self._goals.is_active = None, False
        stopping.stop(
            self._controller, self._settings.config, process.now(self), reason, self._send
        )
        if not self._goals.is_silent:
            self._outputs.halt(process.now(self), self._inputs.body_frame)
        self._outputs.flush()
        self._goals.abandon(reason)
        if self._bond:
            self._bond.release()


def _start_numba_without_blas() -> None:
    """Numba loads SciPy's BLAS if it can. No kernel uses it, and it would add to peak memory."""
    if (name := "scipy.linalg") not in sys.modules:
        sys.modules[name] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[name]


def main() -> int:
    _start_numba_without_blas()
    gc.freeze()  # so that the compiler's garbage is collected sooner, and more cheaply
    return process.run(lambda: process.spin(ControllerNode()))


if __name__ == "__main__":
    sys.exit(main())
