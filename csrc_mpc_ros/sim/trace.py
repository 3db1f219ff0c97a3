"""The record of one drive, and how it went."""

import math
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.control.command import Command
from csrc_mpc_ros.control.vehicles.base import AT_REST, State
from csrc_mpc_ros.obstacles.scans import Scan
from csrc_mpc_ros.obstacles.types import Floats, Predictions
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.sim.world import World

_CONTACT_STEP = 0.01  # s between tests for contact


@dataclass(frozen=True)
class Outcome:
    arrived: bool  # at rest within the goal's tolerance
    time: float  # s, to arrival or to the end
    goal_distance: float  # m, at the end
    least_clearance: float  # m, from the body to what was truly there
    collided: bool
    contact_while_moving: bool
    step_ms: float  # median; NaN where it was not measured
    statuses: dict[str, int]

    def __str__(self) -> str:
        ending = f"arrived after {self.time:.1f} s"
        if not self.arrived:
            ending = f"{self.goal_distance:.1f} m from the goal after {self.time:.1f} s"
        contact = ", COLLISION" if self.collided else ""
        speed = "" if math.isnan(self.step_ms) else f", step {self.step_ms:.2f} ms"
        return f"{ending}, least clearance {self.least_clearance:.2f} m{contact}{speed}"


class Trace:
    """`margins` serve only to draw the drive."""

    def __init__(self, world: World, margins: Margins | None = None) -> None:
        self.world, self.margins = world, margins
        self.times: list[float] = []
        self.states: list[State] = []
        self.predictions: list[Predictions | None] = []
        self.commands: list[Command | None] = []
        self.scans: list[Scan] = []
        self.step_times: list[float] = []

    def add(
        self,
        time: float,
        state: State,
        predictions: Predictions | None = None,
        command: Command | None = None,
        step_time: float | None = None,
    ) -> None:
        """`time` is the scenario's, and `step_time` is in seconds."""
        self.times.append(time)
        self.states.append(state)
        self.predictions.append(predictions)
        self.commands.append(command)
        if step_time is not None:
            self.step_times.append(step_time)

    def state_at(self, time: float, now: float, state: State) -> list[float]:
        """Where the vehicle was at a recent `time`, given its `state` `now`."""
        first = max(bisect_left(self.times, time) - 1, 0)
        times, states = [*self.times[first:], now], np.array([*self.states[first:], state])
        return [float(np.interp(time, times, column)) for column in states.T]

    def clearances(self) -> tuple[Floats, Floats, Floats]:
        """Closely spaced times, and the clearance and speed at each."""
        end = self.times[-1] + _CONTACT_STEP / 2
        times = np.arange(self.times[0], end, _CONTACT_STEP, dtype=np.float64)
        columns = np.array(self.states).T[:4]
        columns[2] = np.unwrap(columns[2])
        states = np.column_stack([np.interp(times, self.times, column) for column in columns])
        return times, self.world.clearances(times, states), states[:, 3]

    def outcome(self) -> Outcome:
        _, clearances, speeds = self.clearances()
        states = np.array(self.states)
        distances = np.hypot(*(states[:, :2] - self.world.scenario.route[-1]).T)
        there = (distances <= self.world.config.route.goal_tolerance) & (
            np.abs(states[:, 3]) <= AT_REST
        )
        arrival = max(np.flatnonzero(~there), default=-1) + 1 if there[-1] else -1
        touching = clearances < 0
        return Outcome(
            bool(there[-1]),
            self.times[arrival] - self.times[0],
            float(distances[-1]),
            float(clearances.min()),
            bool(touching.any()),
            bool((touching & (np.abs(speeds) > AT_REST)).any()),
            1e3 * float(np.median(self.step_times)) if self.step_times else math.nan,
            dict(Counter(str(command.status) for command in self.commands if command)),
        )
