"""Buildings, and people in them who give way to the robot more or less.

People steer by the time to their next collision (Karamouzas, Skinner and Guy, Physical Review
Letters 113, 2014). All mind each other. Each minds the robot only within their `notice`.
"""

from typing import NamedTuple

import numpy as np

DT, RADIUS = 0.05, 0.25  # s between control cycles, and m of a person
# For each kind of people, the distances (m) within which they notice the robot. Each draws one.
KINDS = {"attentive": [8.0], "mixed": [8.0, 8.0, 8.0, 1.3], "heedless": [0.0]}

_FORESIGHT, _RELAXING = 3.0, 0.45  # s to a collision that is minded, and to take up a velocity
_COMFORT = 0.12  # People like this much room (m) between bodies.
_HARDEST = 6.0  # m/s²
_TO_THE_RIGHT = np.exp(0.35j)  # A push away from a collision is turned by this, to break ties.


class Building(NamedTuple):
    walls: np.ndarray  # (n, 2), the ends of each as complex numbers
    ways: list  # People walk along one of these lists of places, in either direction.
    people: int
    errand: tuple  # The robot drives straight from the first place to the second.


def _outline(*corners):
    return list(zip(corners, (*corners[1:], corners[0]), strict=True))


def _box(low, high):
    return _outline(low, complex(high.real, low.imag), high, complex(low.real, high.imag))


_ROUND_A_HALL = 7.5 * np.exp(2j * np.pi * (np.arange(10) + 0.5) / 10)
BUILDINGS = {
    "corridor": Building(np.array(_box(-12 - 1j, 12 + 1j)), [[-11.5, -4, 4, 11.5]], 3, (-5.0, 5.0)),
    "door": Building(
        np.array(
            _box(-9 - 4j, 9 + 4j) + _box(-0.1 - 4j, 0.1 - 0.65j) + _box(-0.1 + 0.65j, 0.1 + 4j)
        ),
        [[-8 + a, -0.8, 0.8, 8 + b] for a in (-3j, 3j) for b in (-3j, 3j)],
        3,
        (-5.0, 5.0),
    ),
    "junction": Building(
        np.array(
            _outline(*(c * 1j**n for n in range(4) for c in (11 - 1.1j, 11 + 1.1j, 1.1 + 1.1j)))
        ),
        [[-10.5, 10.5], [-10.5j, 10.5j], [-10.5, 0, 10.5j], [10.5, 0, -10.5j]],
        5,
        (-5.0, 5.0),
    ),
    "hall": Building(
        np.array(_box(-8 - 8j, 8 + 8j)),
        [[place, -place * np.exp(turn)] for place in _ROUND_A_HALL[:5] for turn in (-0.5j, 0.5j)],
        12,
        (-5.0, 5.0),
    ),
}


def from_walls(walls, places):
    """For each place, the vector to it from the nearest point of each wall."""
    apart, along = places[:, None] - walls[:, 0], walls[:, 1] - walls[:, 0]
    return apart - along * np.clip((apart / along).real, 0, 1)


class People:
    def __init__(self, building, kind, random, robot):
        self._building, self._kind, self._random = building, kind, random
        count = building.people
        self.places, self.velocities = np.zeros((2, count), complex)
        self.phases, self._paces, self._notice = np.zeros((3, count))
        self._ways = [[]] * count
        for n in range(count):
            self._enter(n)
            start, leg = self.places[n], self._ways[n][0] - self.places[n]
            places = start + leg * np.linspace(0, 0.9, 20)
            self.places[n] = random.choice(places[np.abs(places - robot) > 2.5])

    def _enter(self, n):
        random, ways = self._random, self._building.ways
        way = np.array(ways[random.integers(len(ways))], complex)[:: random.choice([1, -1])]
        way += random.uniform(-0.25, 0.25, (len(way), 2)) @ (1, 1j)
        self.places[n], *self._ways[n] = way
        self._paces[n], self.phases[n] = random.uniform(0.9, 1.5), random.uniform(0, 2 * np.pi)
        self.velocities[n], self._notice[n] = 0, random.choice(KINDS[self._kind])

    def advance(self, robot, velocity, radius):
        """One cycle, in which they see a robot of this radius at this place and velocity."""
        for n, way in enumerate(self._ways):
            if abs(way[0] - self.places[n]) < 0.8:
                way.pop(0)
            if not way:
                self._enter(n)
        aims = np.array([way[0] for way in self._ways]) - self.places
        push = (self._paces * aims / np.abs(aims) - self.velocities) / _RELAXING
        push += self._avoidance(robot, velocity, radius)
        off = from_walls(self._building.walls, self.places)
        push += (off / np.abs(off) * 40 * (RADIUS + _COMFORT - np.abs(off)).clip(0)).sum(axis=1)
        self.velocities += DT * push / np.maximum(np.abs(push) / _HARDEST, 1)
        self.velocities /= np.maximum(np.abs(self.velocities) / (1.2 * self._paces), 1)
        self.places += DT * self.velocities

    def _avoidance(self, robot, velocity, radius):
        count = len(self.places)
        apart = self.places[:, None] - np.append(self.places, robot)
        closing = self.velocities[:, None] - np.append(self.velocities, velocity)
        size = RADIUS + _COMFORT + np.append(np.full(count, RADIUS), radius)
        is_minded = np.abs(apart) > 0
        is_minded[:, -1] &= np.abs(apart[:, -1]) < self._notice
        a, b = np.abs(closing) ** 2 + 1e-9, -(apart * closing.conj()).real
        square = b * b - a * (np.abs(apart) ** 2 - size**2)
        time = ((b - np.sqrt(square.clip(0))) / a).clip(0)
        urgency = np.minimum((_FORESIGHT - time).clip(0) / (time + 0.3), _HARDEST)
        urgency = urgency * (square > 0) * (b > 0) + 40 * (size - np.abs(apart)).clip(0)
        away = np.exp(1j * np.angle(apart + closing * time)) * _TO_THE_RIGHT
        return (away * urgency * is_minded).sum(axis=1)
