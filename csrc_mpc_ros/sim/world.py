"""Where a scenario's obstacles are, how they are seen, and how near the vehicle comes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.obstacles.scans import Scan
from csrc_mpc_ros.obstacles.types import Floats, Observations
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.scenario import WALL_THICKNESS, Laser, Obstacle, Scenario

WATCHED = 2.0  # s for which the obstacles were seen before the vehicle sets off

Box = tuple[Floats, Floats, Floats, float, float]  # x, y, yaw over time; half length, half width
_NEAREST_RETURN = 0.05  # m
_CORNERS = ((1, 1), (1, -1), (-1, -1), (-1, 1))


def _present(obstacle: Obstacle, times: Floats | float) -> np.ndarray:
    first, last = obstacle.path[0, 0] - 1e-6, obstacle.path[-1, 0] + 1e-6
    return (np.greater_equal(times, first) & np.less_equal(times, last)) | (not obstacle.transient)


def _pose(obstacle: Obstacle, times: Floats | float) -> tuple[Floats, Floats, Floats, Any, Any]:
    """x, y, yaw, length and width. A box faces its way, unless it was recorded facing another."""
    when, xs, ys = obstacle.path.T
    x, y = np.interp(times, when, xs), np.interp(times, when, ys)
    if obstacle.boxes is not None:
        nearest = np.rint(np.interp(times, when, np.arange(len(when)))).astype(int)
        length, width, yaw = obstacle.boxes[nearest].T
        return x, y, yaw, length, width
    if math.isnan(obstacle.size[1]):
        return x, y, x * 0.0, *obstacle.size
    later, earlier = np.add(times, 0.25), np.subtract(times, 0.25)
    dx, dy = (np.interp(later, when, c) - np.interp(earlier, when, c) for c in (xs, ys))
    return x, y, np.where(np.hypot(dx, dy) > 0.01, np.arctan2(dy, dx), obstacle.yaw), *obstacle.size


def _distance(box: Box, x: Floats, y: Floats) -> Floats:
    """From a point to a box; negative inside."""
    dx, dy, cos, sin = x - box[0], y - box[1], np.cos(box[2]), np.sin(box[2])
    ahead, aside = np.abs(dx * cos + dy * sin) - box[3], np.abs(dy * cos - dx * sin) - box[4]
    inside = np.minimum(np.maximum(ahead, aside), 0)
    return np.hypot(np.maximum(ahead, 0), np.maximum(aside, 0)) + inside


def corners(box: Box) -> list[tuple[Floats, Floats]]:
    x, y, yaw, length, width = box
    cos, sin = np.cos(yaw), np.sin(yaw)
    return [
        (x + a * length * cos - b * width * sin, y + a * length * sin + b * width * cos)
        for a, b in _CORNERS
    ]


def _between(one: Box, other: Box) -> Floats:
    """Between two boxes. Boxes that come to overlap do so first at a corner."""
    pairs = ((one, other), (other, one))
    gaps = np.array([_distance(a, *corner) for a, b in pairs for corner in corners(b)])
    return np.asarray(gaps.min(axis=0), dtype=np.float64)


def _wall_box(wall: Sequence[float]) -> Box:
    x0, y0, x1, y1 = wall
    x, y, yaw = np.array([(x0 + x1) / 2, (y0 + y1) / 2, math.atan2(y1 - y0, x1 - x0)])
    return x, y, yaw, math.hypot(x1 - x0, y1 - y0) / 2, WALL_THICKNESS / 2


def _edges(box: Box) -> list[tuple[complex, complex]]:
    points = [complex(float(x), float(y)) for x, y in corners(box)]
    return list(zip(points, points[1:] + points[:1], strict=True))


class World:
    def __init__(self, scenario: Scenario, config: Config, seed: int = 0) -> None:
        self.scenario, self.config = scenario, config
        self._random = np.random.default_rng(seed)
        self._spans = np.array(
            [o.path[[0, -1], 0] if o.transient else (-np.inf, np.inf) for o in scenario.obstacles]
        ).reshape(-1, 2)
        self._wall_edges = [edge for wall in scenario.walls for edge in _edges(_wall_box(wall))]

    def _present_at(self, time: float) -> list[Obstacle]:
        live = (self._spans[:, 0] - 1e-6 <= time) & (time <= self._spans[:, 1] + 1e-6)
        return [self.scenario.obstacles[index] for index in np.flatnonzero(live)]

    def truth(self, time: float) -> Observations:
        here = self._present_at(time)
        poses = np.array([_pose(obstacle, time) for obstacle in here], dtype=float).reshape(-1, 5)
        ids, classes = [o.name for o in here], [class_name(o.kind) for o in here]
        return Observations(time, poses[:, :2], ids, classes, poses[:, 3:], poses[:, 2])

    def observe(self, time: float) -> Observations:
        truth, sensing = self.truth(time), self.scenario.perception
        noise = sensing.degraded_noise if time >= sensing.degrade_after else sensing.noise
        errors = self._random.normal(sensing.bias, noise, truth.positions.shape)
        seen = replace(truth, positions=truth.positions + errors)
        if not sensing.miss_rate:
            return seen
        return seen.only(np.flatnonzero(self._random.random(len(errors)) >= sensing.miss_rate))

    def scan(self, time: float, state: Sequence[float]) -> Scan:
        """From a laser at the vehicle's position. It sees a pedestrian's legs, and no body."""
        laser, pose = self.scenario.laser or Laser(), (state[0], state[1], state[2])
        discs, edges = [np.empty((0, 3))], list(self._wall_edges)
        for obstacle in self._present_at(time):
            x, y, yaw, length, width = _pose(obstacle, time)
            if class_name(obstacle.kind) == "pedestrian":
                place, before = complex(x, y), complex(*_pose(obstacle, time - 0.2)[:2])
                phase = float(obstacle.path[0].sum())
                discs.append(legs_of(place, (place - before) / 0.2, time, phase))
            elif math.isnan(width):
                discs.append(np.array([[x, y, self.radius(obstacle.kind, length)]]))
            else:
                edges += _edges((x, y, yaw, length / 2, width / 2))
        sides = np.array(edges, complex).reshape(-1, 2)
        ranges = ranges_of(laser, pose, np.vstack(discs), sides, self._random)
        return Scan(
            time, pose, -math.pi, math.tau / laser.beams, ranges, _NEAREST_RETURN, laser.range
        )

    def radius(self, kind: str, diameter: float) -> float:
        known = not math.isnan(diameter)
        return diameter / 2 if known else self.config.obstacles.radius_of(class_name(kind))

    def body(self, states: Floats) -> Box:
        vehicle, (x, y, yaw) = self.config.vehicle, states.T[:3]
        x, y = x + vehicle.body_offset * np.cos(yaw), y + vehicle.body_offset * np.sin(yaw)
        return x, y, yaw, vehicle.length / 2, vehicle.width / 2

    def clearances(self, times: Floats, states: Floats) -> Floats:
        """From the body to the nearest obstacle or wall at each time; negative in contact."""
        body, least = self.body(states), np.full(len(times), np.inf)
        for obstacle in self.scenario.obstacles:
            if not (present := _present(obstacle, times)).any():
                continue
            x, y, yaw, length, width = _pose(obstacle, times)
            if math.isnan(obstacle.size[1]):
                gaps = _distance(body, x, y) - self.radius(obstacle.kind, length)
            else:
                gaps = _between(body, (x, y, yaw, length / 2, width / 2))
            least = np.minimum(least, np.where(present, gaps, np.inf))
        for wall in self.scenario.walls:
            least = np.minimum(least, _between(body, _wall_box(wall)))
        return least

    def clearance(self, time: float, state: tuple[float, ...]) -> float:
        return float(self.clearances(np.array([time]), np.array([state]))[0])
