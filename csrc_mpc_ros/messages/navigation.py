"""Goals, paths and occupancy grids, as arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import frame_of, headings, pose_of
from csrc_mpc_ros.obstacles.types import Floats

Grid = tuple[NDArray[np.int8], float, tuple[float, float, float]]  # cells, resolution, origin


def route_of(message: Any) -> tuple[str, Floats]:
    """The frame and the poses (points, 7) of a PoseStamped or a Path."""
    stamped = getattr(message, "poses", [message])
    frames = {frame_of(item.header) for item in (message, *stamped)} - {""}
    if len(frames) > 1:
        raise InputError(f"The path mixes the frames {sorted(frames)}. Give it in one.")
    poses = np.array([pose_of(item.pose) for item in stamped]).reshape(-1, 7)
    return min(frames, default=""), poses


def grid_of(message: Any) -> Grid:
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    if cells.size != info.width * info.height:
        raise InputError(
            f"The map is {info.width} by {info.height} and has {cells.size} cells. Correct it."
        )
    corner = pose_of(info.origin)
    origin = corner[0], corner[1], float(headings(np.array(corner), None))
    return cells.reshape(info.height, info.width), info.resolution, origin
