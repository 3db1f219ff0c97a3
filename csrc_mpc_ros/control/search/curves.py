"""Moves, what they cost, and the way to a pose by an arc, a line and an arc (Reeds and Shepp)."""

import math

from csrc_mpc_ros.control.search.records import STANDING, TURNING, Agility, AxlePose, Move
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.footprint import seen_from

_BEND = 0.3  # A radian on the tightest arc costs this share of the metres that it takes, again.
_NOTHING = 1e-3  # m and rad


@inlined
def moved(pose: AxlePose, travel: float, turn: float) -> AxlePose:
    half = turn / 2
    chord, heading = travel * (math.sin(half) / half if abs(half) > 1e-6 else 1.0), pose[2] + half
    return pose[0] + chord * math.cos(heading), pose[1] + chord * math.sin(heading), pose[2] + turn


@kernel
def priced(agility: Agility, gear: float, move: Move) -> tuple[float, float, float]:
    """The cost of a move in the open, that of changing gear for it, and the gear that it is in."""
    travel, turn = move
    if abs(travel) + abs(turn) < _NOTHING:
        return 0.0, 0.0, gear
    if travel == 0:
        cost, after = abs(turn) * agility.spin_cost, TURNING
    else:
        tightest = max(agility.radii[1], agility.spin_cost)
        cost = abs(travel) * (1 + _BEND * (turn / travel * tightest) ** 2)
        cost, after = (cost, 1.0) if travel > 0 else (cost * agility.reverse_cost, -1.0)
    return cost, 0.0 if gear in (STANDING, after) else agility.stop_cost, after


@inlined
def _arc(angle: float, side: float, radius: float, backwards: int) -> Move:
    """The arc to the left (`side` 1) or right that turns by `angle`, give or take whole turns."""
    swept = (angle * side + _NOTHING / 2) % math.tau - _NOTHING / 2 - math.tau * backwards
    return swept * radius, swept * side


@kernel
def cheapest_curve(
    agility: Agility, start: AxlePose, gear: float, goal: AxlePose, radius: float, last: Move
) -> tuple[float, Move, Move, Move]:
    """Its cost in the open, with the move `last` after it, and its three moves."""
    x, y = seen_from(
        Pose(start[0], start[1], math.cos(start[2]), math.sin(start[2])), goal[0], goal[1]
    )
    yaw, still = goal[2] - start[2], (0.0, 0.0)
    best, ways = (math.inf, still, still, still), 1 + (agility.reverse_cost < math.inf)
    cos, sin = math.cos(yaw), math.sin(yaw)
    for word in range(4):
        first, second = 1.0 - 2 * (word % 2), 1.0 - 2 * (word // 2)
        # This leads from the centre of the first turning circle to that of the second.
        dx, dy = x - second * radius * sin, y + (second * cos - first) * radius
        across = (second - first) * radius
        square = dx * dx + dy * dy - across * across
        if square < 0:
            continue
        for way in range(ways):
            line = math.sqrt(square) * (1 - 2 * way)
            heading = math.atan2(dy * line - dx * across, dx * line + dy * across)
            for backing in range(ways * ways if radius else 1):
                one = _arc(heading, first, radius, backing % 2)
                two = _arc(yaw - heading, second, radius, backing // 2)
                total, now = 0.0, gear
                for move in (one, (line, 0.0), two, last):
                    cost, change, now = priced(agility, now, move)
                    total += cost + change
                if total < best[0]:
                    best = total, one, (line, 0.0), two
    return best
