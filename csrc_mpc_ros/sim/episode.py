"""One drive without ROS: perception, predictor, controller and plant in a loop."""

import time
from collections.abc import Callable
from dataclasses import replace

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.command import Status
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.obstacles.forecaster import Forecaster
from csrc_mpc_ros.obstacles.scans import ScanTracker
from csrc_mpc_ros.obstacles.settings import config_for
from csrc_mpc_ros.obstacles.types import Observations, Predictions
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.sim.plant import Plant
from csrc_mpc_ros.sim.scenario import Scenario
from csrc_mpc_ros.sim.trace import Trace
from csrc_mpc_ros.sim.world import WATCHED, World

# Called with each observation and the prediction made from it.
Hook = Callable[[Controller, Observations, Predictions], None]


def run_episode(
    scenario: Scenario,
    config: Config,
    margins: Margins | None,
    seed: int = 0,
    plant: Plant | None = None,
    hook: Hook | None = None,
) -> Trace:
    """Drive until the vehicle arrives or the scenario's time is up."""
    world, predictor = World(scenario, config, seed), Forecaster(config_for(config, margins))
    timeout = max(0.5, 2 / config.node.control_rate)
    plant = plant or Plant(config.vehicle, scenario.start, timeout, scenario.mismatch)
    controller, trace = Controller(config, margins, seed), Trace(world, margins)
    controller.set_route(scenario.route)
    if grid := scenario.grid():
        controller.set_map(*grid)
    sensing, predictions = scenario.perception, None
    tracker = scenario.laser and ScanTracker(config_for(config, margins))
    frame = -int(WATCHED * sensing.rate)
    for cycle in range(int(scenario.duration * config.node.control_rate) + 1):
        now = cycle / config.node.control_rate
        plant.advance_to(now)
        while (stamp := frame / sensing.rate) + sensing.latency <= now + 1e-9:
            frame += 1
            if sensing.delivers(stamp):
                if tracker:
                    trace.scans.append(world.scan(stamp, trace.state_at(stamp, now, plant.state)))
                    seen = tracker.track(trace.scans[-1])
                    controller.set_map(*tracker.grid())
                else:
                    seen = world.observe(stamp)
                predictions = predictor.predict(seen)
                if hook:
                    hook(controller, seen, predictions)
        started = time.perf_counter()
        command = controller.step(now, plant.state, predictions)
        trace.add(now, plant.state, predictions, command, time.perf_counter() - started)
        plant.command(command.steering_rate, command.jerk, command.duration)
        if command.status == Status.ARRIVED and abs(plant.state[3]) < 0.02:
            break
    return trace


def without_margins(config: Config) -> Config:
    """The same, and planning as far ahead as the predictor sees."""
    steps = config.mppi.time_steps or max(round(config.predictor.horizon / config.mppi.model_dt), 1)
    controller = replace(config.controller, use_margins=False)
    return replace(config, controller=controller, mppi=replace(config.mppi, time_steps=steps))
