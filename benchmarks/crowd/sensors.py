"""Ways of seeing a crowd. Each is made for one crossing, or for one recording."""

import math

import numpy as np
from rosbags.typesys import Stores, get_typestore

from crowd.people import DT, FRAME, observed
from csrc_mpc_ros import Scan, ScanTracker
from csrc_mpc_ros.sim import scenario
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.starter import write_scan


class Exact:
    """True places and ids, every 0.4 s."""

    title, every = "Exact tracks, 2.5 Hz", FRAME

    def __init__(self, config, seed):
        self.config, self.random = config, np.random.default_rng(seed)

    def observe(self, step, people, pose):
        """Gives None if nothing arrives."""
        return observed(step * DT, *people.at(step)[:2])

    def grid(self):
        """What else it has seen, for `Controller.set_map`."""

    def record(self, bag, step, people, pose):
        if seen := self.observe(step, people, pose):
            bag.write_obstacles("/obstacles/observed", seen, "map")


class Camera(Exact):
    """A tracker at 10 Hz that is late, misses people, and has errors that last a few frames."""

    title, every = "A noisy, late tracker, 10 Hz", 2
    _LATE_FRAMES, _MISSED = 2, 0.1
    _ERROR, _KEPT = 0.15, 0.7  # m on each axis, and the share of an error that the next frame keeps

    def __init__(self, config, seed):
        super().__init__(config, seed)
        self._errors, self._under_way = {}, []

    def observe(self, step, people, pose):
        numbers, places, _ = people.at(step)
        errors = self.random.normal(0, self._ERROR, places.shape)
        for row, number in enumerate(numbers):
            if number in self._errors:
                errors[row] *= math.sqrt(1 - self._KEPT**2)
                errors[row] += self._KEPT * self._errors[number]
        self._errors = dict(zip(numbers, errors, strict=True))
        found = self.random.random(len(numbers)) > self._MISSED
        self._under_way.append(observed(step * DT, numbers[found], (places + errors)[found]))
        return self._under_way.pop(0) if len(self._under_way) > self._LATE_FRAMES else None


class Laser(Exact):
    """The simple simulator's laser, through `ScanTracker`. People hide each other."""

    title, every = "A bare laser, 10 Hz", 2
    _LASER, _NEAREST = scenario.Laser(), 0.1

    def __init__(self, config, seed):
        super().__init__(config, seed)
        self._tracker, self._places = ScanTracker(config), {}
        self._types = get_typestore(Stores.ROS2_JAZZY)

    def _scan(self, step, people, pose):
        numbers, places, _ = people.at(step)
        before, laser = self._places, self._LASER
        self._places = dict(zip(numbers.tolist(), places @ (1, 1j), strict=True))
        legs = [
            legs_of(place, (place - before.get(n, place)) / (self.every * DT), step * DT, n)
            for n, place in self._places.items()
        ]
        discs, no_walls = np.reshape(legs, (-1, 3)), np.empty((0, 2), complex)
        ranges = ranges_of(laser, pose, discs, no_walls, self.random)
        angles = -math.pi, math.tau / laser.beams
        return Scan(step * DT, pose, *angles, ranges, self._NEAREST, laser.range)

    def observe(self, step, people, pose):
        return self._tracker.track(self._scan(step, people, pose))

    def grid(self):
        return self._tracker.grid()

    def record(self, bag, step, people, pose):
        write_scan(bag, self._scan(step, people, pose), self._types)


SENSORS = {"exact": Exact, "camera": Camera, "laser": Laser}
