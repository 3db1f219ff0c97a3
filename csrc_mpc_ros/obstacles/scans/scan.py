"""One sweep of a 2D laser, as its driver reports it."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.types import Floats

Pose = tuple[float, float, float]

_FARTHEST = 1e8  # m from the origin
_MOST_TURNS = 1.1  # Some drivers overlap the ends of a full circle.


@dataclass(frozen=True, eq=False, init=False)
class Scan:
    """The fields of sensor_msgs/LaserScan, with the laser's place at `stamp` (s)."""

    stamp: float
    pose: Pose  # the laser's x, y and yaw, in a frame that stands still
    angle_min: float
    angle_increment: float  # negative for a backward sweep
    ranges: Floats
    range_min: float
    range_max: float
    sensor: str  # tells several lasers apart
    mount: Pose | None  # the laser's x, y and yaw on the vehicle, if known
    upside_down: bool  # Its z points down, so its angles run clockwise seen from above.
    time_increment: float  # s from one beam to the next; the first is at `stamp`

    def __init__(
        self,
        stamp: float,
        pose: ArrayLike,
        angle_min: float,
        angle_increment: float,
        ranges: ArrayLike,
        range_min: float,
        range_max: float,
        sensor: str = "",
        *,
        mount: ArrayLike | None = None,
        upside_down: bool = False,
        time_increment: float = 0.0,
    ) -> None:
        self.__dict__.update(
            stamp=_finite("stamp", stamp),
            pose=_pose("pose", pose),
            angle_min=_finite("angle_min", angle_min),
            angle_increment=_finite("angle_increment", angle_increment),
            ranges=_row("ranges", ranges, "one range for each beam"),
            range_min=_finite("range_min", range_min),
            range_max=math.inf if range_max == math.inf else _finite("range_max", range_max),
            sensor=str(sensor),
            mount=None if mount is None else _pose("mount", mount),
            upside_down=bool(upside_down),
            time_increment=_finite("time_increment", time_increment),
        )
        if not len(self.ranges):
            raise InputError("The scan has no beams. Check the laser's driver.")
        turns = abs(self.angle_increment) * (len(self.ranges) - 1) / math.tau
        if abs(self.angle_increment) < 1e-6 or turns > _MOST_TURNS:
            raise InputError(
                f"The scan's angle_increment is {self.angle_increment:g}, for {len(self.ranges)} "
                "beams. Give the angle between two beams, in radians."
            )
        if not 0 <= self.range_min < self.range_max:
            raise InputError(
                f"The scan's range_min is {self.range_min:g} and its range_max {self.range_max:g}, "
                "so no range is valid. Give the laser's limits, in metres."
            )


def placed(scan: Scan, sensor: str, pose: Pose, mount: Pose | None, upside_down: bool) -> Scan:
    """The same scan from another pose. It spares checking the rest again."""
    other, mount = object.__new__(Scan), None if mount is None else _pose("mount", mount)
    vars(other).update(vars(scan), sensor=sensor, upside_down=upside_down)
    vars(other).update(pose=_pose("pose", pose), mount=mount)
    return other


def _finite(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"The scan's {name} is {value!r:.60}. Give a finite number.")
    return float(value)


def _row(name: str, values: ArrayLike, wanted: str) -> Floats:
    try:
        with np.errstate(invalid="ignore"):  # Some drivers send signalling NaNs.
            row = np.array(values, dtype=np.float64)
        if row.ndim == 1:
            return row
    except (TypeError, ValueError):
        pass
    raise InputError(f"The scan's {name} is not a list of numbers. Give {wanted}.")


def _pose(name: str, values: ArrayLike) -> Pose:
    row = _row(name, values, "x, y and yaw").tolist()
    if len(row) != 3 or not all(abs(value) < _FARTHEST for value in row):
        raise InputError(f"The scan's {name} is {row!r:.80}. Give a finite x, y and yaw.")
    x, y, yaw = row
    return x, y, yaw
