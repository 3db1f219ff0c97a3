"""A mapped corridor with a door and a left bend, scaled to a vehicle, and its exact geometry."""

import math

import numpy as np

from csrc_mpc_ros import Margins


class Corridor:
    """It runs east from the origin and then north. A box is left, bottom, right and top.

    The route passes a door, a post, a halt, the bend and a place for a block. Glitches end at
    `calm_from`. Beyond that come a second post, a cyclist and the goal.
    """

    def __init__(self, vehicle):
        self.vehicle, width = vehicle, vehicle.width
        self.unit = unit = max(2 * vehicle.length, 3 * width, 0.6 * vehicle.max_speed)
        self.half_width = half = 3 * width
        self.bend = bend = 11 * unit
        self.calm_from, end = 4.5 * unit, 17 * unit
        self.radius = 0.4 * width  # Every obstacle is a disc of this radius.
        self.posts = (5.5 * unit, 0.3 * width), (bend - 0.2 * width, 8.5 * unit)
        self.margins = Margins([0.1, 3.0], [0.15 * width, 0.4 * width])

        left, right, top = -2 * unit, bend + half, end + 2 * unit
        self.low, self.high = (left - width, -half - width), (right + width, top + width)
        self.has_block = False
        self.walls = [
            (*self.low, self.high[0], -half),
            (*self.low, left, half + width),
            (left, half, bend - half, half + width),
            (bend - half - width, half, bend - half, top),
            (right, -half, *self.high),
            (bend - half - width, top, *self.high),
            (3 * unit, -half, 3 * unit + width / 2, -1.4 * width),
            (3 * unit, 1.4 * width, 3 * unit + width / 2, half),
        ]

        east = [(x, 0.0) for x in np.linspace(0, bend - half, 50, endpoint=False)]
        angles = np.linspace(0, math.pi / 2, 10, endpoint=False)
        arc = [(bend - half + half * math.sin(a), half - half * math.cos(a)) for a in angles]
        self.path = np.array([*east, *arc, *[(bend, y) for y in np.linspace(half, end, 80)]])
        self.path_to_halt = self.path[self.path[:, 0] <= 9 * unit]

    def add_block(self, side):
        """The block reaches from the wall on one side (-1 or 1) to the route itself."""
        left, right = sorted((self.bend, self.bend + side * self.half_width))
        self.walls.append((left, 3 * self.unit, right, 3 * self.unit + self.vehicle.width))
        self.has_block = True

    def grid(self, cells_per_width=8, padding=(0.0, 0.0)):
        """The arguments of `set_map`. Every cell that a wall reaches into is occupied."""
        cell = self.vehicle.width / cells_per_width
        origin = np.subtract(self.low, np.multiply(padding, self.vehicle.width))
        cells = np.zeros(np.ceil((self.high - origin) / cell).astype(int)[::-1], np.int8)
        for box in self.walls:
            left, bottom = np.floor((box[:2] - origin) / cell).astype(int)
            right, top = np.ceil((box[2:] - origin) / cell).astype(int)
            cells[bottom:top, left:right] = 100
        return cells, cell, (*origin, 0.0)

    def beside_path(self, state):
        """The distance from the path, and the angle by which the heading differs from it."""
        index = min(nearest(self.path, state), len(self.path) - 2)
        (x, y), (dx, dy) = self.path[index], self.path[index + 1] - self.path[index]
        heading = math.atan2(dy, dx)
        offset = (state[1] - y) * math.cos(heading) - (state[0] - x) * math.sin(heading)
        return abs(offset), abs(math.remainder(state[2] - heading, math.tau))

    def touches_wall(self, state, room=0.0):
        """Whether the body, grown by `room`, meets a wall: no axis of either separates them."""
        vehicle, cos, sin = self.vehicle, math.cos(state[2]), math.sin(state[2])
        x, y = state[0] + vehicle.body_offset * cos, state[1] + vehicle.body_offset * sin
        ahead, aside = vehicle.length / 2 + room, vehicle.width / 2 + room
        c, s = abs(cos), abs(sin)
        for left, bottom, right, top in self.walls:
            dx, dy = (left + right) / 2 - x, (bottom + top) / 2 - y
            wide, tall = (right - left) / 2, (top - bottom) / 2
            if (
                abs(dx) <= wide + ahead * c + aside * s
                and abs(dy) <= tall + ahead * s + aside * c
                and abs(dx * cos + dy * sin) <= ahead + wide * c + tall * s
                and abs(dy * cos - dx * sin) <= aside + wide * s + tall * c
            ):
                return True
        return False


def nearest(path, state):
    return int(np.hypot(path[:, 0] - state[0], path[:, 1] - state[1]).argmin())
