"""The controller: state and predictions in, steering rate and jerk out."""

import math

import numpy as np
from numpy.typing import ArrayLike

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control import inputs, tuning
from csrc_mpc_ros.control.command import Command, Status, Verdict
from csrc_mpc_ros.control.history import History, Sent
from csrc_mpc_ros.control.kernels import cycle
from csrc_mpc_ros.control.model import State, advance, braking_controls
from csrc_mpc_ros.control.navigator import Navigator
from csrc_mpc_ros.control.planner import NOTHING, Planner
from csrc_mpc_ros.control.route import Route
from csrc_mpc_ros.control.walls import Walls, distance_field
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.types import Predictions
from csrc_mpc_ros.risk.margins import Margins

_OK = Status.OK, ""
_NO_ROUTE = Status.NO_ROUTE, "There is no route. Send a goal or a path."
_NO_PLAN = Status.INVALID_INPUT, "No finite plan starts from this state. Check the odometry."
_FALLBACKS = {
    cycle.BEST_SAMPLE: (Status.BEST_SAMPLE, "The optimised plan {}, so the best sample is used."),
    cycle.PREVIOUS_PLAN: (Status.PREVIOUS_PLAN, "The optimised plan {}, so the last one is kept."),
    cycle.BRAKE: (Status.EMERGENCY_BRAKE, "Braking does least harm: the best plan found {}."),
    cycle.SWERVE: (Status.EMERGENCY_SWERVE, "Evading does less harm than braking, but it {}."),
}


class Controller:
    """MPPI that keeps calibrated margins. Making one compiles it; one thread may use it at a time.

    Bad settings, routes and maps raise ValueError and change nothing. Bad input to `step` gives a
    braking command, whose `status` and `reason` say why.
    """

    def __init__(self, config: Config, margins: Margins | None, seed: int = 0) -> None:
        self._config, self._seed = config, seed
        self._planner = Planner(config, _in_use(config, margins), seed)
        self._navigator: Navigator | None = None
        self._walls: Walls | None = None
        self._history = History()
        self._time = -math.inf

    def configure(self, config: Config, margins: Margins | None) -> None:
        """Change parameters or margins, whole or not at all, and carry on with route and map."""
        margins = _in_use(config, margins)
        if config == self._config and tuning.time_steps(config, margins) == self._planner.steps:
            self._planner.set_margins(margins)
            return
        planner = Planner(config, margins, self._seed)
        planner.inherit(self._planner)
        walls = self._walls and self._walls.under(config)
        if self._navigator:
            self._navigator.hand_over(Route(config, self._navigator.route.waypoints), planner)
        planner.set_walls(walls)
        self._config, self._planner, self._walls = config, planner, walls

    def set_route(self, points: ArrayLike | None) -> None:
        """Drive to one point, or along several, each [x, y]. None stops the vehicle."""
        route, old = None if points is None else Route(self._config, points), self._navigator
        if (
            route
            and old
            and not old.arrived
            and np.array_equal(route.waypoints, old.route.waypoints)
        ):
            return  # the same route sent again keeps its progress
        self._navigator = None if route is None else Navigator(route, self._planner)

    def set_map(
        self, cells: ArrayLike | None, resolution: float = 1.0, origin: ArrayLike = (0.0, 0.0, 0.0)
    ) -> None:
        """Keep off walls. `cells[row, column]` and `origin` (x, y, yaw) are an OccupancyGrid's."""
        walls = None if cells is None else distance_field(self._config, cells, resolution, origin)
        self._use_walls(walls)

    def step(
        self,
        now: float,
        state: ArrayLike,
        predictions: Predictions | None,
        *,
        state_stamp: float | None = None,
    ) -> Command:
        """The command to send at `now` (s).

        `state` is x, y, yaw, speed, steering angle and acceleration of the centre of mass, as
        measured at `state_stamp` (by default `now`).
        """
        now, config = float(now), self._config
        elapsed, stamp = self._tick(now), now if state_stamp is None else float(state_stamp)
        start, fault = inputs.start_state(config, self._history, now, state, stamp)
        if fault or (navigator := self._navigator) is None:
            return self._brake_on_arc(start, fault or _NO_ROUTE)
        if standing := navigator.follow(now, start):
            return self._brake_on_arc(start, standing)

        fault = inputs.prediction_fault(config, now, predictions)
        seen = NOTHING if fault or predictions is None else predictions
        age = 0.0 if fault else now + config.vehicle.actuator_delay - seen.stamp
        result, states = self._planner.run(start, age, elapsed, seen, fault is not None)
        if result[0] == cycle.UNUSABLE and not fault:
            fault = inputs.BAD_PREDICTIONS
            result, states = self._planner.run(start, 0.0, elapsed, NOTHING, True)
        outcome, steering_rate, jerk, clearance, overhang, navigator.remaining = result
        if outcome == cycle.UNUSABLE or not math.isfinite(steering_rate + jerk + states[-1, 0]):
            navigator.remaining = math.inf
            self._planner.forget_plan()
            return self._brake_on_arc(start, fault or _NO_PLAN)

        status, reason = fault or self._explain(outcome, navigator.waiting(now, states), seen)
        dt = config.mppi.model_dt
        command = Command(steering_rate, jerk, status, reason, states, dt, clearance, overhang)
        return self._sent(start, command)

    def brake(self, now: float, reason: str, status: str = Status.STOPPED) -> Command:
        """A braking command for when there is no state to give, by dead reckoning from the last."""
        self._tick(now)
        vehicle = self._config.vehicle
        start = self._history.reckon(vehicle, now + vehicle.actuator_delay)
        return self._brake_on_arc(start, (Status(status), reason))

    def actuators_at(self, time: float) -> tuple[float, float]:
        """The steering angle and acceleration that the commands so far imply at `time`."""
        return self._history.actuators_at(time)

    def _use_walls(self, walls: Walls | None) -> None:
        self._walls = walls
        self._planner.set_walls(walls)

    def _tick(self, now: float) -> float:
        """The time since the last call. A clock that went back starts the route afresh."""
        if not math.isfinite(now):
            return 0.0
        elapsed, self._time = now - self._time, now
        if elapsed < 0:
            self._history.commands.clear()
            self._navigator = self._navigator and Navigator(self._navigator.route, self._planner)
        return elapsed if 0 <= elapsed < math.inf else 0.0

    def _explain(self, outcome: int, waiting: Verdict | None, seen: Predictions) -> Verdict:
        if outcome == cycle.OPTIMISED or (waiting and waiting[0] == Status.BLOCKED):
            return waiting or _OK
        status, reason = _FALLBACKS[outcome]
        return status, reason.format(self._planner.flaw(seen))

    def _brake_on_arc(self, start: State, fault: Verdict) -> Command:
        vehicle, dt = self._config.vehicle, self._config.mppi.model_dt
        states, controls = [start], []
        for _ in range(self._planner.steps):
            controls.append(
                braking_controls(vehicle, states[-1], dt, tuning.speed_lag(self._config))
            )
            states.append(advance(vehicle, states[-1], *controls[-1], dt))
        return self._sent(start, Command(*controls[0], *fault, np.array(states), dt, math.inf, 0.0))

    def _sent(self, start: State, command: Command) -> Command:
        if math.isfinite(acts_at := self._time + self._config.vehicle.actuator_delay):
            sent = Sent(acts_at, command.duration, command.steering_rate, command.jerk, start)
            self._history.commands.append(sent)
        return command


def _in_use(config: Config, margins: Margins | None) -> Margins | None:
    if margins is None and config.controller.use_margins:
        raise InputError(
            "There are no margins. Make them with `csrc-mpc calibrate`, or set "
            "controller.use_margins to false to trust the predictions as they are."
        )
    return margins if config.controller.use_margins else None
