"""A planar laser at shin height. It sees people as two legs, and nothing behind what it hits."""

import math

import numpy as np

from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.sim.scenario import Laser

_LEG_RADIUS, _HALF_STANCE = 0.06, 0.1  # m
_STRIDE_TIME = 1.1  # s for a step with each leg
_SWING = 0.2  # A leg swings ahead by the way that the body makes in this many seconds.
_DROPPED = 0.02  # This share of the beams gives no return, whatever it hits.

Points = np.ndarray  # complex numbers, x + iy


def legs_of(place: complex, velocity: complex, time: float, phase: float) -> Floats:
    """Two rows of x, y and radius. Somebody who stands faces the direction `phase`."""
    facing = velocity / abs(velocity) if abs(velocity) > 0.05 else np.exp(1j * phase)
    swing = _SWING * min(abs(velocity), 1.6) * math.sin(math.tau * time / _STRIDE_TIME + phase)
    legs = place + facing * complex(swing, _HALF_STANCE) * np.array([1, -1])
    return np.column_stack([legs.real, legs.imag, np.full(2, _LEG_RADIUS)])


def ranges_of(
    laser: Laser,
    pose: tuple[float, float, float],
    discs: Floats,
    edges: Points,
    random: np.random.Generator,
) -> Floats:
    """One sweep from -π, among discs (n, 3) and straight edges (n, 2). No return is infinite."""
    origin = complex(pose[0], pose[1])
    turned = np.exp(-1j * (pose[2] - math.pi + math.tau * np.arange(laser.beams) / laser.beams))
    # In these, each beam runs along the real axis.
    centres = (discs[:, 0] + 1j * discs[:, 1] - origin) * turned[:, None]
    starts, ends = ((edges[:, end] - origin) * turned[:, None] for end in (0, 1))
    with np.errstate(all="ignore"):
        to_discs = centres.real - np.sqrt(discs[:, 2] ** 2 - centres.imag**2)
        shares = starts.imag / (starts.imag - ends.imag)
        to_edges = np.where(
            np.abs(shares - 0.5) <= 0.5, (starts + (ends - starts) * shares).real, 0
        )
    hits = np.hstack([to_discs, to_edges])
    ranges = np.where(hits > 0, hits, math.inf).min(axis=1, initial=math.inf)
    ranges += random.normal(0, laser.noise, laser.beams)
    is_lost = (ranges > laser.range) | (random.random(laser.beams) < _DROPPED)
    return np.where(is_lost, math.inf, ranges)
