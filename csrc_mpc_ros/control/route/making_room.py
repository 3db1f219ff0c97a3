"""Ends a jam, in which the vehicle and somebody else each wait for the other: it steps aside."""

import cmath
import math

import numpy as np

from csrc_mpc_ros.control.problem import Projection, Settings
from csrc_mpc_ros.control.route.paths import Kind, Segment
from csrc_mpc_ros.control.route.progress import Progress
from csrc_mpc_ros.control.search.search import gaps_at, surroundings_of
from csrc_mpc_ros.control.vehicles.base import State
from csrc_mpc_ros.obstacles.types import Floats

_JAMMED_AFTER = 10.0  # A jam is so many seconds without progress, with somebody walking nearby.
_NEAR = 0.8  # Somebody this near (m) to the body has a part in the jam.
_PASSAGE = 0.9  # People get by if the vehicle's middle is this far (m) from the route.
_LEAST_GAIN = 0.2  # A refuge is at least this much further (m) from the route.
_WAY_PRICE = 0.2  # Each metre to the refuge takes this much from what it gains.
_TURN_PRICE = 0.15  # And so does each radian of the turn towards it.
_LONGEST = 7.0  # It makes room for so many seconds at most, and then tries again to go on.
_WAYS = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False))
_STEPS = np.linspace(0.1, 2.0, 20)  # m


def _any_near(settings: Settings, place: complex, obstacles: Floats) -> bool:
    """`obstacles` are rows of x, y and radius."""
    gaps = np.abs(obstacles[:, :2] @ (1, 1j) - place) - obstacles[:, 2]
    return bool(np.any(gaps < settings.vehicle.body.radius + _NEAR))


class MakingRoom:
    """Notices a jam, and says for how long to wait beside the route."""

    def __init__(self) -> None:
        self.jam: complex | None = None  # where it was, while the vehicle is making room
        self._walker_seen = self._began = self._ended = -math.inf  # by the clock of `Progress`

    def begin(
        self, settings: Settings, state: State, progress: Progress, standing: Floats, moving: Floats
    ) -> Segment | None:
        """The way to a refuge, if the vehicle has been held up by somebody who wants to get by."""
        here, people, now = (
            complex(state[0], state[1]),
            np.vstack([standing, moving]),
            progress.clock,
        )
        if _any_near(settings, here, moving):
            self._walker_seen = now
        stalled = min(progress.time_for(settings.vehicle.span), now - self._ended)
        if not now - self._walker_seen < _JAMMED_AFTER < stalled or not _any_near(
            settings, here, people
        ):
            return None
        if (refuge := _refuge(settings, state, progress.place, people)) is None:
            return None
        self.jam, self._began = here, now
        return Segment(np.array([state[:2], (refuge.real, refuge.imag)]), 1, Kind.HOMING)

    def is_over(self, settings: Settings, people: Floats, now: float) -> bool:
        assert self.jam is not None
        return now > self._began + _LONGEST or not _any_near(settings, self.jam, people)

    def end(self, now: float) -> None:
        if self.jam is not None:
            self.jam, self._ended = None, now


def _refuge(settings: Settings, state: State, place: Projection, people: Floats) -> complex | None:
    """None if no straight way that leads away from everybody near would make room."""
    here, body = complex(state[0], state[1]), settings.vehicle.body
    spots = here + _WAYS[:, None] * _STEPS
    yaws = np.broadcast_to(np.angle(_WAYS)[:, None], spots.shape)
    poses = np.column_stack([spots.real.ravel(), spots.imag.ravel(), yaws.ravel()])
    # The body must have room to turn wherever it stops.
    turning = body.radius - body.half_length + 2 * settings.scales.wall_gap
    fits = gaps_at(surroundings_of(settings), poses).reshape(spots.shape) >= turning
    for x, y, radius in people.tolist():
        apart = np.abs(spots - complex(x, y))
        fits &= apart >= min(abs(here - complex(x, y)), radius + body.radius)
    along = cmath.exp(1j * (state[2] - place.heading_error))
    aside = np.minimum(np.abs(place.offset + ((spots - here) / along).imag), _PASSAGE)
    gains = np.where(np.cumprod(fits, axis=1), aside - abs(place.offset), 0.0)
    turns = np.abs(np.angle(_WAYS * cmath.exp(-1j * state[2])))[:, None]
    worth = gains - _WAY_PRICE * _STEPS - _TURN_PRICE * turns
    best = np.where(gains >= _LEAST_GAIN, worth, -np.inf).argmax()
    if gains.flat[best] < _LEAST_GAIN:
        return None
    # A vehicle that is homing stops short of its goal.
    spot = complex(spots.flat[best])
    beyond = 0.5 * settings.scales.goal_tolerance * (spot - here) / abs(spot - here)
    return spot + beyond
