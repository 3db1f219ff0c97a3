"""Gaps that are only too narrow because a grid's cells stand proud of the walls.

A laser's return marks a whole cell, so a door looks up to two cells narrower than it is. Nav2
measures to the centres of cells, and plans through such a door. With `map.may_squeeze` a search
does the same once whole cells have stopped the vehicle, and so does the manoeuvre that it finds.
"""

import numpy as np

from csrc_mpc_ros.control.problem import Settings
from csrc_mpc_ros.control.route.paths import axle_of
from csrc_mpc_ros.control.search.search import gaps_at, surroundings_of
from csrc_mpc_ros.control.vehicles.base import State
from csrc_mpc_ros.control.world.walls import NO_WALLS


def squeezed(settings: Settings, is_on: bool) -> Settings:
    """While it is on, a wall is the centre of each occupied cell, and not the whole cell."""
    half_side = 0.0 if is_on else NO_WALLS.half_side
    if half_side == settings.walls.half_side:
        return settings
    return settings._replace(walls=settings.walls._replace(half_side=half_side))


def is_beside_wall(settings: Settings, state: State) -> bool:
    around = surroundings_of(settings)
    return bool(gaps_at(around, np.array([axle_of(settings.vehicle, state)]))[0] < around.buffer)
