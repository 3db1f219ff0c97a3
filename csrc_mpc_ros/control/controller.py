"""The controller: state and predictions in, steering rate and jerk out."""

import logging
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control import inputs, reasons
from csrc_mpc_ros.control.command import Command, Status, Verdict
from csrc_mpc_ros.control.estimator import Estimator
from csrc_mpc_ros.control.holding import acceleration_for
from csrc_mpc_ros.control.mppi import request
from csrc_mpc_ros.control.mppi.planner import Planner
from csrc_mpc_ros.control.route.navigator import Navigator
from csrc_mpc_ros.control.route.progress import Progress
from csrc_mpc_ros.control.route.route import Route
from csrc_mpc_ros.control.scales import time_steps
from csrc_mpc_ros.control.stages import FINE_STEPS
from csrc_mpc_ros.control.stopping import Situation, Stopper
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, State
from csrc_mpc_ros.control.vehicles.motion import advance, controls_towards, stopping_acceleration
from csrc_mpc_ros.control.world.current_map import CurrentMap
from csrc_mpc_ros.control.world.grids import SAME_FRAME, Grid, Shift
from csrc_mpc_ros.control.world.mapping import Scene, Source
from csrc_mpc_ros.control.world.memory import NOTHING, Memory
from csrc_mpc_ros.control.world.walls import Map
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.types import Floats, Predictions
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.walker import margin_warnings

_OK = Status.OK, ""
_NO_ROUTE = Status.NO_ROUTE, "There is no route. Send a goal or a path."
_NO_PLAN = Status.INVALID_INPUT, "No finite plan starts from this state. Check the odometry."
_JUMPED = Status.YIELDING, "The pose has jumped, so the vehicle slows until the next reading."
_INTERNAL = "Internal error, so the vehicle brakes and starts afresh. Please report it: {!r}"
_LONGEST_CYCLE = 1.0  # s: more time than this between two cycles is a step of the clock.
_OLDEST = 1e3  # s
_UNDER_WAY = 2 * AT_REST


class Controller:
    """MPPI that keeps calibrated margins. Making one compiles it; one thread may use it at a time.

    Bad settings, routes and maps raise ValueError and change nothing. Bad input to `step` gives a
    braking command, whose `status` and `reason` say why.
    """

    def __init__(self, config: Config, margins: Margins | None, seed: int = 0) -> None:
        self._config, self._seed, self._vehicle = config, seed, model_of(config.vehicle)
        self._planner = Planner(config, _in_use(config, margins), seed)
        self._estimator, self._stopper, self._memory = Estimator(config), Stopper(), Memory()
        self._navigator: Navigator | None = None
        self.current_map, self.speed_limit = CurrentMap(), math.inf
        self._time, self._last_error = -math.inf, ""
        for warning in margin_warnings(margins) if margins and _in_use(config, margins) else ():
            logging.getLogger(__name__).warning(warning)

    def configure(self, config: Config, margins: Margins | None) -> None:
        """Change parameters or margins, whole or not at all, and carry on with route and map."""
        margins = _in_use(config, margins)
        if config == self._config and time_steps(config, margins) == self._planner.steps:
            self._planner.set_margins(margins)
            return
        planner = Planner(config, margins, self._seed)
        walls = self.current_map.map and self.current_map.map.under(config)
        route = self._navigator and self._navigator.latest_route.under(config)
        planner.inherit(self._planner)
        if self._navigator and route:
            self._navigator.hand_over(route, planner)
        self._config, self._planner, self._vehicle = config, planner, model_of(config.vehicle)
        self._estimator.configure(config)
        self.use_map(walls, self.current_map.shift)

    def set_route(self, points: ArrayLike | None, yaw: float | None = None) -> None:
        """Drive to one point, or along several, each [x, y], and end facing `yaw` if it is given.

        None stops the vehicle.
        """
        self.follow(None if points is None else Route(self._config, points, yaw))

    def follow(self, route: Route | None, is_order: bool = True) -> None:
        """A route that is no order is the present one, in another frame."""
        if route and self._navigator:
            self._navigator = self._navigator.replaced_by(route, is_order)
        else:
            self._navigator = Navigator(route, self._planner) if route else None

    def set_map(
        self, cells: ArrayLike | None, resolution: float = 1.0, origin: ArrayLike = (0.0, 0.0, 0.0)
    ) -> None:
        """Keep off walls. `cells[row, column]` and `origin` (x, y, yaw) are an OccupancyGrid's."""
        if cells is None:
            self.current_map.source = Source()
            return self.use_map(None)
        grid = Grid.checked(cells, resolution, origin)
        self.use_map(self.current_map.source.read(self._config, grid, self.scene))

    def use_map(self, walls: Map | None, shift: Shift = SAME_FRAME) -> None:
        """`shift` is the frame of the states and routes, in that of the map."""
        self.current_map.map, self.current_map.shift = walls, shift
        self._planner.set_walls(self.current_map.walls)

    @property
    def distance_to_goal(self) -> float:
        """Along the route (m); infinite until a cycle has found the vehicle on it."""
        return self._navigator.distance_to_goal if self._navigator else math.inf

    @property
    def progress(self) -> Progress | None:
        return self._navigator.progress if self._navigator else None

    @property
    def scene(self) -> Scene:
        """As it is now, for any thread to read a grid with."""
        return Scene(self.current_map.position, tuple(self._memory.recent))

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
        measured at `state_stamp` (by default `now`). A differential drive's fifth is its yaw rate.
        """
        stamp = now if state_stamp is None else state_stamp
        return self.step_unless(None, now, state, predictions, stamp)

    def step_unless(
        self,
        veto: Verdict | None,
        now: float,
        state: ArrayLike,
        predictions: Predictions | None,
        stamp: float,
    ) -> Command:
        """As `step`. With a `veto` it brakes from the measured state, and gives that reason."""
        try:
            return self._cycle(veto, inputs.seconds(now), state, predictions, inputs.seconds(stamp))
        except Exception as error:  # Whatever has gone wrong, the vehicle must get a command.
            return self._recover(error)

    def brake(self, now: float, reason: str, status: str = Status.STOPPED) -> Command:
        """A braking command for when there is no state to give, by dead reckoning from the last."""
        return self.step_unless((Status(status), reason), now, (), None, now)

    def actuators_at(self, time: float) -> tuple[float, float]:
        """The steering angle and acceleration that the commands so far imply at `time`."""
        return self._estimator.actuators_at(time)

    def _cycle(
        self, veto: Verdict | None, now: float, state: ArrayLike, given: object, stamp: float
    ) -> Command:
        config, navigator, estimator = self._config, self._navigator, self._estimator
        elapsed, seen = self._tick(now), given if config.controller.use_predictions else NOTHING
        if isinstance(seen, Predictions):
            self._memory.note(seen)
        start, blindness = estimator.start(now, state, stamp)
        if blindness:
            return self._stop(start, veto or blindness, blind=True)
        self._follow_with_map(complex(start[0], start[1]))
        unmapped = self.current_map.note(config, start, elapsed)
        fault = veto or inputs.prediction_fault(config, now, seen) or unmapped
        if navigator is None:
            return self._stop(start, veto or _NO_ROUTE)
        plan = self._stopper.plan
        if standing := navigator.follow(start, elapsed, not fault, estimator.has_jumped, plan):
            return self._stop(start, veto or standing)
        if fault or not isinstance(seen, Predictions):
            return self._stop_clear(start, fault or inputs.BAD_PREDICTIONS)
        if estimator.has_jumped:
            # A plan from a false pose could release the brakes just before a real wall.
            return self._stop(start, _JUMPED)
        limit = min(navigator.top_speed, self.current_map.speed_limit, self.speed_limit)
        self._planner.limit_speed(limit)
        if (turn := navigator.turn) is not None:
            return self._turn(navigator, start, seen, turn)
        return self._drive(navigator, start, seen, elapsed)

    def _follow_with_map(self, position: complex) -> None:
        """Read the next part of a large grid that `set_map` was given, when it is due."""
        source = self.current_map.source
        if source.wants_renewal(self._config, position):
            scene = replace(self.scene, position=position)
            self.use_map(source.read(self._config, source.last, scene))

    def _drive(
        self, navigator: Navigator, start: State, seen: Predictions, elapsed: float
    ) -> Command:
        planner, estimator, progress = self._planner, self._estimator, navigator.progress
        disturbance, held = estimator.observer.estimate, estimator.observer.held
        scene = seen, self._age_of(seen), elapsed
        result, states = planner.run(estimator.as_felt(start), disturbance, progress.place, *scene)
        if result.outcome == request.UNUSABLE:
            return self._stop_clear(start, inputs.BAD_PREDICTIONS)
        self._memory.trust()
        if result.outcome == request.OVERLAPPED:
            is_emergency = self._is_in_danger(start) or not planner.settings.scales.is_passive
            return self._stop(start, reasons.overlap(result.first.obstacle, seen, is_emergency))
        if not math.isfinite(states.item(-1, 0) + states.item(-1, 4) + states.item(-1, 5)):
            planner.forget_plan()
            return self._stop(start, _NO_PLAN)
        outcome, flaw = result.outcome, result.first
        if outcome in (request.SWERVE, request.BRAKE):
            steps = planner.settings.scales.checked_steps
            stop = self._stopper.stop(planner, self._situation(start), steps)
            if outcome == request.BRAKE or stop[0].clearance >= 0:
                outcome, (result, states) = request.BRAKE, stop
        verdict = navigator.verdict(states, held, seen) or _OK
        if outcome != request.OPTIMISED and verdict[0] != Status.BLOCKED:
            why = reasons.flaw_of(flaw, seen, self._config.controller.keeps_margins)
            has_failed = outcome in (request.SWERVE, request.BRAKE)
            verdict = reasons.fallback(outcome, why, has_failed and self._is_in_danger(start))
        if outcome != request.BRAKE:
            if held or abs(start[3]) <= AT_REST:
                states[1, 5] = acceleration_for(planner.settings, disturbance, states, held)
            self._stopper.remember(states)
        return self._send(start, verdict, result, states)

    def _is_in_danger(self, start: State) -> bool:
        """Whether even a stop at once would break a margin or reach a wall."""
        if self._planner.settings.scales.is_passive and abs(start[3]) <= _UNDER_WAY:
            return False
        stop = self._stopper.stop(self._planner, self._situation(start), FINE_STEPS)
        return stop[0].clearance < 0

    def _turn(self, navigator: Navigator, start: State, seen: Predictions, angle: float) -> Command:
        """On the spot, while that passes the check.

        A round body that turns on its middle comes no nearer to anything, so only a touch stops it.
        """
        planner, now = self._planner, self._situation(start)
        if now.known is not seen:
            return self._stop_clear(start, inputs.BAD_PREDICTIONS)
        limits, timing, scales = (
            self._vehicle.limits,
            planner.settings.timing,
            planner.settings.scales,
        )
        spinning_down = math.ceil(abs(start[4]) / limits.steering_rate / timing.dt)
        steps = min(scales.checked_steps + spinning_down, planner.steps)
        result, states = self._stopper.stop(planner, now, steps, turn=angle)
        body = self._vehicle.body
        is_harmless = body.is_round and not body.axle_to_middle
        if result.clearance < 0 and (result.outcome == request.OVERLAPPED or not is_harmless):
            result, states = self._stopper.stop(planner, now, steps)
        verdict = navigator.verdict(states, self._estimator.observer.held, seen) or _OK
        return self._send(start, verdict, result, states)

    def _stop(self, start: State, verdict: Verdict, blind: bool = False) -> Command:
        steps = self._planner.settings.scales.checked_steps
        stop = self._stopper.stop(self._planner, self._situation(start, blind), steps, blind=blind)
        return self._send(start, verdict, *stop)

    def _stop_clear(self, start: State, verdict: Verdict) -> Command:
        stop = self._stopper.stop_clear(self._planner, self._situation(start))
        return self._send(start, verdict, *stop)

    def _situation(self, start: State, blind: bool = False) -> Situation:
        known, observer = self._memory.known(self._time), self._estimator.observer
        return Situation(
            start, observer.steady if blind else observer.estimate, known, self._age_of(known)
        )

    def _age_of(self, seen: Predictions) -> float:
        """When the command will act. A stamp from the future counts as now."""
        age = min(max(self._time - seen.stamp, 0.0), _OLDEST)
        return 0.0 if seen is NOTHING else age + self._config.vehicle.actuator_delay

    def _send(
        self, start: State, verdict: Verdict, result: request.Result, states: Floats
    ) -> Command:
        """The command for a plan's first step, within the actuators' limits."""
        dt, wanted = self._config.mppi.model_dt, (states.item(1, 4), states.item(1, 5))
        rate, jerk = controls_towards(self._vehicle.limits, start[4:], wanted, dt)
        if not math.isfinite(rate + jerk):
            raise FloatingPointError("The command is not finite.")
        states[0, 5], states[1, 5] = start[5], start[5] + jerk * dt
        self._estimator.note(self._time, dt, rate, jerk, start)
        held, checked = self._estimator.observer.held, self._planner.settings.scales.checked_steps
        plan = states[: checked + 1]
        return Command(rate, jerk, *verdict, plan, dt, result.clearance, result.overhang, held)

    def _recover(self, error: Exception) -> Command:
        """Forget all that may be at fault, and brake with nothing but the vehicle's limits."""
        if (reason := _INTERNAL.format(error)) != self._last_error:
            logging.getLogger(__name__).error(reason, exc_info=error)
        self._last_error, vehicle, dt = reason, self._vehicle, self._config.mppi.model_dt
        self._estimator.start_afresh()
        self._stopper, self._memory = Stopper(), Memory()
        self._planner.forget_plan()
        if self._navigator:
            self._navigator.hand_over(self._navigator.latest_route, self._planner)
        start, push = self._estimator.reckon(self._time), -vehicle.limits.deceleration
        if not self._config.vehicle.brakes_hold:
            push = stopping_acceleration(vehicle.limits, start, dt, 2 * dt)
        wanted = vehicle.steering_from(0.0, start[4]), push
        rate, jerk = controls_towards(vehicle.limits, start[4:], wanted, dt)
        self._estimator.note(self._time, dt, rate, jerk, start)
        states = np.array([start, advance(vehicle, start, rate, jerk, dt)])
        return Command(rate, jerk, Status.INVALID_INPUT, reason, states, dt, math.inf, 0.0)

    def _tick(self, now: float) -> float:
        """The time since the last call, which is none if the clock has gone back."""
        if not math.isfinite(now):
            return 0.0
        elapsed, self._time = now - self._time, now
        if elapsed < 0:
            # The last command is taken to have been sent half a step ago.
            self._estimator.history.shift(elapsed - self._config.mppi.model_dt / 2)
        elapsed = min(elapsed, _LONGEST_CYCLE) if 0 <= elapsed < math.inf else 0.0
        self._stopper.tick(elapsed)
        return elapsed


def _in_use(config: Config, margins: Margins | None) -> Margins | None:
    if margins is None and config.controller.keeps_margins:
        raise InputError(
            "There are no margins. Make them with `csrc-mpc calibrate`, or set "
            "controller.use_margins to false to trust the predictions as they are. With "
            "no tracker, set controller.use_predictions to false."
        )
    return margins if config.controller.keeps_margins else None
