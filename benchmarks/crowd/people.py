"""The crowds: recorded people, who do not see the robot, and simulated ones, who avoid it."""

import math
from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros import Observations

DT, FRAME = 0.05, 8  # s between control cycles, and cycles between observations
RADIUS, LENGTH, TIME_LIMIT, WATCHED = 0.3, 8.0, 40.0, 2.0  # of a person and a crossing; m and s
FIRST, LAST = -round(WATCHED / DT), round(TIME_LIMIT / DT)
_MEETS, _CLEAR = 4.0, 1.5  # s until somebody is in the route's middle; m free round its start
_CALIBRATED = 0.6  # share of a recording
_FILES = {  # the columns of frame, id, x and y, and frames a second
    "ETH": ("eth/seq_eth_obsmat.txt", [0, 1, 2, 4], 15),
    "UCY zara01": ("ucy/crowds_zara01.txt", [0, 1, 2, 3], 25),
    "UCY zara02": ("ucy/crowds_zara02.txt", [0, 1, 2, 3], 25),
    "UCY students": ("ucy/students003.txt", [0, 1, 2, 3], 25),
}


def observed(stamp, numbers, places):
    return Observations(stamp, places, [str(n) for n in numbers], ["pedestrian"] * len(numbers))


class Replay:
    """The people of one crossing. `at` gives their numbers, places and seconds in view."""

    def __init__(self, tracks, begin, steps):
        times = begin + DT * np.asarray(steps)
        tracks = [t for t in tracks if t[-1, 0] >= times[0] - 1e-6 and t[0, 0] <= times[-1] + 1e-6]
        self._first, self._ages = steps[0], times[:, None] - [t[0, 0] for t in tracks]
        self._there = (self._ages > -1e-6) & (times[:, None] < [t[-1, 0] + 1e-6 for t in tracks])
        places = [[np.interp(times, t[:, 0], t[:, axis]) for axis in (1, 2)] for t in tracks]
        self._places = np.reshape(places, (-1, 2, len(times))).transpose(2, 0, 1)

    def at(self, step):
        numbers = np.flatnonzero(self._there[row := step - self._first])
        return numbers, self._places[row, numbers], self._ages[row, numbers]

    def future(self, step, ahead):
        """(people, len(ahead), 2), for those in view at `step`."""
        rows = np.minimum(step - self._first + ahead, len(self._places) - 1)
        return self._places[rows][:, self.at(step)[0]].swapaxes(0, 1)

    def advance(self, place, velocity):
        """Recorded people do not react."""


@dataclass(frozen=True, eq=False)
class Recorded:
    """Calibrated on its first 60%, and crossed in the rest; or there too, to `rehearse`."""

    name: str
    tracks: list  # of rows of time, x and y
    rehearse: bool = False

    @property
    def _end(self):
        return max(track[-1, 0] for track in self.tracks)

    def calibration(self):
        tracks = [t for t in self.tracks if t[-1, 0] < _CALIBRATED * self._end]
        rows = np.vstack([np.insert(t, 1, n, axis=1) for n, t in enumerate(tracks)])
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        frames = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > 1e-4) + 1)
        return [observed(f[0, 0] + 1, f[:, 1].astype(int), f[:, 2:]) for f in frames]

    def calibration_steps(self):
        """The people of the calibration part, its steps, and the middle of their ways."""
        tracks = [t for t in self.tracks if t[-1, 0] < _CALIBRATED * self._end]
        begin = min(track[0, 0] for track in tracks)
        steps = range(FRAME, round((_CALIBRATED * self._end - begin) / DT))
        return Replay(tracks, begin, steps), steps, np.vstack(tracks)[:, 1:].mean(axis=0)

    def crossing(self, random):
        """The people, the start and the goal."""
        split, period = _CALIBRATED * self._end, FRAME * DT
        low, high = (0, split - 20) if self.rehearse else (split, self._end - 20)
        while True:
            begin = self.tracks[0][0, 0] + period * random.integers(low // period, high // period)
            glance, yaw = (
                Replay(self.tracks, begin, [0, round(_MEETS / DT)]),
                random.uniform(0, math.tau),
            )
            if len(later := glance.at(1)[1]):
                half = LENGTH / 2 * np.array([math.cos(yaw), math.sin(yaw)])
                spot = random.choice(later)
                if np.all(np.hypot(*(glance.at(0)[1] - (spot - half)).T) > _CLEAR):
                    return Replay(self.tracks, begin, range(FIRST, LAST)), spot - half, spot + half


def recorded_scenes(data, rehearse=False):
    for name, (file, columns, rate) in _FILES.items():
        frames, ids, *places = np.loadtxt(data / file)[:, columns].T
        table = np.column_stack([frames / rate, *places])
        tracks = [table[ids == one] for one in np.unique(ids)]
        yield Recorded(name, [t[np.argsort(t[:, 0])] for t in tracks], rehearse)


class Walkers:
    """People under ORCA, from pyrvo, who each cross a square and then leave it to another."""

    SIDE = 14.0  # m
    _COMFORT, _HORIZON, _SIGHT, _NEIGHBOURS = 0.1, 2.0, 5.0, 10  # m kept free, s, m
    _ROBOT_RADIUS = 0.45

    def __init__(self, density, random):
        import pyrvo

        self._random, self._clock, count = random, 0.0, round(density * self.SIDE**2)
        radius = RADIUS + self._COMFORT
        self._world = world = pyrvo.RVOSimulator(
            DT, self._SIGHT, self._NEIGHBOURS, self._HORIZON, self._HORIZON, radius, 2.0
        )
        self._places = random.uniform(-self.SIDE / 2, self.SIDE / 2, (count, 2))
        self._goals = np.array([self._edge(random.integers(4)) for _ in range(count)])
        self._speeds, self._born = random.uniform(0.9, 1.6, count), np.full(count, -math.inf)
        self._numbers = np.arange(count)
        for place in (*self._places, (1e3, 1e3)):
            world.add_agent(tuple(place))
        world.set_agent_radius(count, self._ROBOT_RADIUS)

    def _edge(self, side):
        along, out = self._random.uniform(-0.5, 0.5), side % 2 - 0.5
        return self.SIDE * np.array((out, along) if side < 2 else (along, out))

    def at(self, step):
        return self._numbers.copy(), self._places.copy(), self._clock - self._born

    def advance(self, place, velocity):
        """One cycle, in which they see the robot at this place and velocity."""
        world, count, self._clock = self._world, len(self._places), self._clock + DT
        for n in np.flatnonzero(np.hypot(*(self._goals - self._places).T) < 1).tolist():
            side = self._random.integers(4)
            self._places[n], self._goals[n] = self._edge(side), self._edge(side ^ 1)
            self._numbers[n], self._born[n] = self._numbers.max() + 1, self._clock
            world.set_agent_position(n, tuple(self._places[n]))
        ways = self._goals - self._places
        for n, wish in enumerate((ways * (self._speeds / np.hypot(*ways.T))[:, None]).tolist()):
            world.set_agent_pref_velocity(n, tuple(wish))
        world.set_agent_position(count, tuple(place))
        world.set_agent_velocity(count, tuple(velocity))
        world.do_step()
        self._places = np.array([world.get_agent_position(n).to_tuple() for n in range(count)])


@dataclass(frozen=True)
class Reacting:
    density: float  # people per m²

    @property
    def name(self):
        return f"{self.density:g} per m²"

    def _settled(self, random, robot):
        people = Walkers(self.density, random)
        for _ in range(round(4 / DT)):
            people.advance(robot, (0, 0))
        return people

    def calibration(self):
        """Some 250 walks, with no robot among them."""
        people, frames = self._settled(np.random.default_rng(0), (1e3, 1e3)), []
        while not frames or len(frames) < 4 or int(max(frames[-1].ids, key=int)) < 250:
            frames.append(observed(1 + len(frames) * FRAME * DT, *people.at(0)[:2]))
            for _ in range(FRAME):
                people.advance((1e3, 1e3), (0, 0))
        return frames

    def crossing(self, random):
        yaw = random.uniform(0, math.tau)
        half = LENGTH / 2 * np.array([math.cos(yaw), math.sin(yaw)])
        return self._settled(random, -half), -half, half
