"""The ways of driving that are compared. Each is made for one crossing."""

import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from crowd.people import DT, FRAME, RADIUS, observed
from crowd.sensors import Exact
from csrc_mpc_ros import Controller, Margins, Predictions, Predictor
from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.config import updated
from csrc_mpc_ros.sim.plant import Plant

FIXED = (0.0, 0.15, 0.3, 0.5, 0.8)  # m
_COSTMAP_MARGIN, _ORACLE_MARGIN = 0.3, 0.05  # m


def calibrated(frames, config, shape):
    with tempfile.TemporaryDirectory() as folder:
        with BagWriter(Path(folder, "bag")) as bag:
            for seen in frames:
                bag.write_obstacles("/obstacles/observed", seen, "map")
        config = updated(config, {"calibration.shape": shape})
        return calibrate_bags([Path(folder, "bag")], config).margins


def calibrated_through(sensor, scene, config):
    """From the bag of a robot that circles in the crowd at 0.5 m/s. People pass through it."""
    people, steps, middle = scene.calibration_steps()
    with tempfile.TemporaryDirectory() as folder:
        with BagWriter(Path(folder, "bag")) as bag:
            for step in steps[:: sensor.every]:
                angle = step * DT / 6
                x, y = middle + 3 * np.array([math.cos(angle), math.sin(angle)])
                sensor.record(bag, step, people, (x, y, angle + math.pi / 2))
        return calibrate_bags([Path(folder, "bag")], config).margins


def fixed(config, margin):
    return Margins([config.predictor.step, config.predictor.horizon], [margin, margin])


class Ours:
    """The controller, with these margins."""

    def __init__(self, config, margins, start, route, seed, sensor=Exact):
        self.config, self.predictor = config, Predictor(config, margins)
        self.sensor, self.every = sensor(config, seed), sensor.every
        self.controller, self.plant = (
            Controller(config, margins, seed),
            Plant(config.vehicle, start),
        )
        self.controller.set_route(route)
        self.predictions = self.command = None

    @property
    def state(self):
        return self.plant.state

    def see(self, step, people):
        if seen := self.sensor.observe(step, people, tuple(self.state[:3])):
            self.predictions = self.predictor.predict(seen)
        if grid := self.sensor.grid():
            self.controller.set_map(*grid)

    def drive(self, step):
        """One cycle. Gives the steering rate and the jerk."""
        self.command = command = self.controller.step(step * DT, self.state, self.predictions)
        self.plant.command(command.steering_rate, command.jerk, command.duration)
        self.plant.advance_to((step + 1) * DT)
        return command.steering_rate, command.jerk


class Standing(Ours):
    """Takes everybody to stand where last seen, as a costmap controller does."""

    def __init__(self, config, _, *route):
        super().__init__(config, fixed(config, _COSTMAP_MARGIN), *route)

    def see(self, step, people):
        self.predictions = Predictions(step * DT, [0.0], people.at(step)[1][:, None], RADIUS)


class Oracle(Ours):
    """Knows the true future of all who are in view."""

    def __init__(self, config, _, *route):
        super().__init__(config, fixed(config, _ORACLE_MARGIN), *route)

    def see(self, step, people):
        ahead = np.arange(0, (self.config.predictor.horizon + 0.5) / DT, 2).astype(int)
        self.predictions = Predictions(step * DT, ahead * DT, people.future(step, ahead), RADIUS)


@dataclass
class AdaptiveBounds:
    """Adaptive conformal prediction: a quantile of the latest errors, whose level each error moves.

    There is one bound for each whole number of frames ahead.
    """

    leads: np.ndarray
    errors: list
    misses: np.ndarray
    pending: list

    MISS, RATE, WINDOW = 0.1, 0.005, 200

    @classmethod
    def after(cls, frames, config):
        leads = FRAME * DT * np.arange(1, math.ceil(config.predictor.horizon / (FRAME * DT)) + 1)
        bounds = cls(leads, [[] for _ in leads], np.full(len(leads), cls.MISS), [])
        predictor = Predictor(config)
        for seen in frames:
            bounds.update(seen, predictor.predict(seen))
        return bounds

    def copy(self):
        return replace(
            self, errors=[e[:] for e in self.errors], misses=self.misses.copy(), pending=[]
        )

    def bounds(self):
        levels = np.clip(1 - self.misses, 0, 1)
        return [np.quantile(e or [0], q) for e, q in zip(self.errors, levels, strict=True)]

    def update(self, seen, predictions):
        places, bounds = dict(zip(seen.ids, seen.positions, strict=True)), self.bounds()
        for n, (stamp, starts, velocities) in enumerate(self.pending[::-1][: len(self.leads)]):
            if abs(seen.stamp - stamp - self.leads[n]) < DT:
                for name in sorted(places.keys() & starts.keys()):
                    error = math.dist(places[name], starts[name] + velocities[name] * self.leads[n])
                    self.misses[n] += self.RATE * (self.MISS - (error > bounds[n]))
                    self.errors[n] = [*self.errors[n][1 - self.WINDOW :], error]
        paths, times = predictions.positions, predictions.lead_times
        velocities = (paths[:, -1] - paths[:, 0]) / (times[-1] - times[0])
        columns = paths[:, 0] - velocities * times[0], velocities
        named = (dict(zip(predictions.ids, column, strict=True)) for column in columns)
        self.pending = [*self.pending[-len(self.leads) :], (seen.stamp, *named)]


class Adaptive(Ours):
    def __init__(self, config, bounds, *route):
        self._bounds = bounds.copy()
        super().__init__(config, self._margins(config), *route)

    def _margins(self, config):
        leads = config.predictor.step, config.predictor.horizon
        leads = np.unique([*leads, *self._bounds.leads[self._bounds.leads < leads[1]]])
        return Margins(
            leads, np.interp(leads, [0, *self._bounds.leads], [0, *self._bounds.bounds()])
        )

    def see(self, step, people):
        super().see(step, people)
        self._bounds.update(observed(step * DT, *people.at(step)[:2]), self.predictions)
        self.controller.configure(self.config, self._margins(self.config))


class Orca:
    """ORCA, from pyrvo. It has the robot's speed and brakes, but may move in any direction."""

    _MARGIN, _HORIZON, _SIGHT, _NEIGHBOURS = 0.1, 2.0, 7.0, 10

    every = FRAME

    def __init__(self, config, _, start, route, seed):
        self.state, self._goal, self._vehicle = start, route[-1], config.vehicle
        self._velocity, self._seen, self._people = np.zeros(2), 0, {}

    def see(self, step, people):
        numbers, places, _ = people.at(step)
        self._seen, self._people = (
            step,
            {
                n: (place, (place - self._people.get(n, [place])[0]) / (FRAME * DT))
                for n, place in zip(numbers.tolist(), places, strict=True)
            },
        )

    def drive(self, step):
        import pyrvo

        vehicle, place = self._vehicle, np.array(self.state[:2])
        world = pyrvo.RVOSimulator(
            DT, self._SIGHT, self._NEIGHBOURS, self._HORIZON, 1.0, RADIUS, 3.0
        )
        way, far = self._goal - place, math.dist(self._goal, place)
        wish = (
            way
            / max(far, 1e-9)
            * min(vehicle.max_speed, math.sqrt(vehicle.max_deceleration * max(far - 0.15, 0)))
        )
        world.add_agent(tuple(place))
        world.set_agent_radius(0, math.hypot(vehicle.length, vehicle.width) / 2 + self._MARGIN)
        world.set_agent_max_speed(0, vehicle.max_speed)
        world.set_agent_velocity(0, tuple(self._velocity))
        world.set_agent_pref_velocity(0, tuple(wish))
        for there, velocity in self._people.values():
            number = world.add_agent(tuple(there + velocity * (step - self._seen) * DT))
            world.set_agent_velocity(number, tuple(velocity))
        world.do_step()
        change = world.get_agent_velocity(0).to_tuple() - self._velocity
        self._velocity += change * min(
            vehicle.max_deceleration * DT / (np.hypot(*change) + 1e-9), 1
        )
        speed = float(np.hypot(*self._velocity))
        yaw = math.atan2(*self._velocity[::-1]) if speed > 0.05 else self.state[2]
        self.state = (*(place + self._velocity * DT), yaw, speed, 0.0, 0.0)
        return math.nan, math.nan


def method_of(name, frames, config):
    """The class of a driver, and what it is given of the calibration `frames`."""
    if name in ("zones", "discs"):
        return Ours, calibrated(frames, config, "directional" if name == "zones" else "disc")
    if name == "adaptive":
        return Adaptive, AdaptiveBounds.after(frames, config)
    if name in (others := {"standing": Standing, "future": Oracle, "orca": Orca}):
        return others[name], None
    return Ours, fixed(config, float(name))
