"""The goals and their people. A goal's seed fixes both, so every driver meets the same ones."""

import cmath
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from crowd.people import DT, RADIUS, Reacting, recorded_scenes

from nav2.sites import HALL, HALL_SIDE, STORE, TIGHT, Site

ROBOT_RADIUS = 0.22  # m, as in Nav2's stock parameters
_RECORDED, _REACTING, _DENSITIES = 24, 8, (0.05, 0.15)  # goals, and people per m²


def _pair(point):
    return float(point.real), float(point.imag)


class Nobody:
    """People give their numbers, places as x + iy, and seconds in view."""

    def at(self, step):
        return np.zeros(0, int), np.zeros(0, complex), np.zeros(0)

    def advance(self, place, velocity):
        """They see the robot at this place and velocity, and take a step."""


class Crowd:
    """A crossing of the crowd benchmark, turned and shifted so that it lies on a leg."""

    def __init__(self, scene, leg, random):
        self._people, start, goal = scene.crossing(random)
        self._turn = (leg[-1] - leg[0]) / complex(*(goal - start))
        self._shift = leg[0] - self._turn * complex(*start)

    def at(self, step):
        numbers, places, ages = self._people.at(step)
        places = places @ [1, 1j] * self._turn + self._shift
        inside = np.maximum(abs(places.real), abs(places.imag)) < HALL_SIDE / 2 - RADIUS
        return numbers[inside], places[inside], ages[inside]

    def advance(self, place, velocity):
        self._people.advance(
            _pair((place - self._shift) / self._turn), _pair(velocity / self._turn)
        )


class Staff:
    """People under ORCA who walk the robot's own tour, either way round, and keep to the right."""

    _COUNT, _COMFORT, _CLEAR, _RIGHT, _PASSED = 4, 0.05, 3.0, 0.3, 0.7  # the last four in m

    def __init__(self, site, leg, random):
        import pyrvo

        self._world = world = pyrvo.RVOSimulator(DT, 5.0, 10, 2.0, 0.5, RADIUS + self._COMFORT, 2.0)
        for outline in site.outlines():
            world.add_obstacle([_pair(corner) for corner in outline])
        world.process_obstacles()
        corners = np.concatenate([one[:-1] for one in site.legs[: len(site.legs) // 2]])
        free = np.flatnonzero(abs(corners - leg[0]) > self._CLEAR)
        firsts = random.choice(free, self._COUNT, replace=False)
        self._places, self._speeds = corners[firsts], random.uniform(0.8, 1.4, self._COUNT)
        self._tours = [self._tour(np.roll(corners, -n), random.choice([-1, 1])) for n in firsts]
        self._aims = [next(tour) for tour in self._tours]
        for place in (*self._places, leg[0]):
            world.add_agent(_pair(place))
        world.set_agent_radius(self._COUNT, ROBOT_RADIUS + self._COMFORT)

    def _tour(self, corners, way):
        corners = np.roll(corners[::-1], 1) if way < 0 else corners
        along = np.roll(corners, -1) - np.roll(corners, 1)
        return itertools.cycle(corners - 1j * self._RIGHT * along / abs(along))

    def at(self, step):
        return np.arange(self._COUNT), self._places, np.full(self._COUNT, math.inf)

    def advance(self, place, velocity):
        world = self._world
        for n, here in enumerate(self._places):
            if abs(self._aims[n] - here) < self._PASSED:
                self._aims[n] = next(self._tours[n])
            way = self._aims[n] - here
            world.set_agent_pref_velocity(n, _pair(way / abs(way) * self._speeds[n]))
        world.set_agent_position(self._COUNT, _pair(place))
        world.set_agent_velocity(self._COUNT, _pair(velocity))
        world.do_step()
        self._places = np.array(
            [complex(*world.get_agent_position(n).to_tuple()) for n in range(self._COUNT)]
        )


@dataclass(frozen=True, eq=False)
class Goal:
    name: str
    group: str
    site: Site
    leg: np.ndarray
    start_yaw: float
    people: Callable  # makes them afresh

    @property
    def end_yaw(self):
        return cmath.phase(self.leg[-1] - self.leg[-2])


def _people(kind, source, leg, seed):
    return kind(source, leg, np.random.default_rng(seed))


def goals(data, rehearse):
    """The goals to rehearse on have other seeds, and come from other parts of the recordings."""
    scenes, seeds = list(recorded_scenes(data, rehearse)), itertools.count(0 if rehearse else 9000)
    plan = [("recorded", HALL, Crowd, scenes[n % len(scenes)]) for n in range(_RECORDED)]
    plan += [("reacting", HALL, Crowd, Reacting(_DENSITIES[n % 2])) for n in range(_REACTING)]
    plan += [("store", STORE, Staff, STORE)] * len(STORE.legs)
    plan += [("empty", TIGHT, None, None)] * len(TIGHT.legs)
    for group, members in itertools.groupby(plan, lambda row: row[0]):
        for n, (_, site, kind, source) in enumerate(members):
            leg, seed = site.legs[n % len(site.legs)], next(seeds)
            yaw = cmath.phase(leg[1] - leg[0])
            if not kind:
                yaw += np.random.default_rng(seed).uniform(-math.pi, math.pi)
            people = partial(_people, kind, source, leg, seed) if kind else Nobody
            yield Goal(f"{group}{n:02}", group, site, leg, yaw, people)
