"""The controller's map: where it lies, and how fast it lets the vehicle go."""

import math

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.control.problem import Walls
from csrc_mpc_ros.control.vehicles.base import AT_REST, State
from csrc_mpc_ros.control.world.grids import SAME_FRAME, shifted
from csrc_mpc_ros.control.world.mapping import Source, WindowSpeedLimit
from csrc_mpc_ros.control.world.walls import Map

NO_MAP = (
    Status.MISSING_INPUT,
    "There is no map, and controller.use_predictions is false. Send a map or a costmap.",
)
READING = Status.MISSING_INPUT, "The map is being read."
_AT_THE_EDGE = (
    Status.STALE_INPUT,
    "The vehicle is at the edge of its rolling map. Check that the map is renewed, or enlarge it.",
)


class CurrentMap:
    def __init__(self) -> None:
        self.map: Map | None = None
        self.shift = SAME_FRAME  # the controller's frame, in the map's
        self.source, self.speed_limit = Source(), math.inf
        self._window, self.position = WindowSpeedLimit(), complex(math.nan)

    @property
    def walls(self) -> Walls | None:
        return self.map.walls(self.shift) if self.map else None

    def note(self, config: Config, state: State, elapsed: float) -> Verdict | None:
        """The vehicle is here. Gives a reason not to drive, if there is one."""
        self.position, self.speed_limit = complex(state[0], state[1]), math.inf
        if self.map is None:
            return None if config.controller.use_predictions else NO_MAP
        if abs(shifted(self.position, self.shift) - self.map.middle) > self.map.leeway:
            return READING
        if self.map.rolls and config.map.unknown_is_wall:
            room = self.map.grid.to_edge(shifted(self.position, self.shift))
            self.speed_limit = self._window.speed_limit(config, room, state[3], elapsed)
        return _AT_THE_EDGE if self.speed_limit < 2 * AT_REST else None
