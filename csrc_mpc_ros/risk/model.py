"""What a margins file holds of a zone: how its half-axes follow from an obstacle's features."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.measures import Floats

FEATURES = (
    "constant",
    "first_sighting",
    "very_young",
    "young",
    "walking_speed",
    "speed",
    "recent_error",
    "velocity_change",
)
AXES = ("ahead", "behind", "aside", "around")
# A row of context is a unit heading, how far it counts (0 at rest, up to 1), and the features.
DIRECTED, FIRST_FEATURE = 2, 3
CONTEXT = FIRST_FEATURE + len(FEATURES)
# The `zone_interval` (s) of new margins. Features are the same at any rate of about 2.5 Hz or more.
INTERVAL = 0.35

_VALUES = Parameter((0.0,), "", at_least=0, at_most=1e6)


@dataclass(frozen=True)
class ZoneModel:
    """The zone of one class. Each axis holds a weight for each feature, lead time by lead time.

    `around` is the radius for an obstacle at rest, which has no heading. `mean_reach` (m) is the
    reach without θ + λ̂, averaged over directions and over the tracks that fitted the weights.
    """

    lambda_hat: tuple[float, ...]
    mean_reach: tuple[float, ...]
    ahead: tuple[float, ...]
    behind: tuple[float, ...]
    aside: tuple[float, ...]
    around: tuple[float, ...]

    @cached_property
    def weights(self) -> Floats:
        """(features, lead times, axes)."""
        table = np.array([getattr(self, axis) for axis in AXES], dtype=float)
        return np.ascontiguousarray(table.reshape(len(AXES), -1, len(FEATURES)).T)

    @classmethod
    def of(cls, weights: Floats, lambda_hat: Floats, mean_reach: Floats) -> "ZoneModel":
        rows = (lambda_hat, mean_reach, *weights.T)
        return cls(*(tuple(np.ravel(row).tolist()) for row in rows))


_PARTS = [part.name for part in fields(ZoneModel)]


def _prefix(name: str) -> str:
    return f"zones.by_class.{name}." if name else "zones."


def zone_parameters(zones: Mapping[str, ZoneModel]) -> dict[str, Any]:
    """By dotted name. The pooled zone is that of the class ""."""
    values = {
        _prefix(name) + part: list(getattr(zone, part))
        for name, zone in zones.items()
        for part in _PARTS
    }
    return {"zones.features": list(FEATURES), **values} if zones else {}


def zones_from(values: Mapping[str, Any], leads: int) -> dict[str, ZoneModel]:
    """The reverse of `zone_parameters`. A zone with a part missing or damaged is refused."""
    left, zones = dict(values), {}
    if left and list(np.ravel(left.pop("zones.features", ()))) != list(FEATURES):
        raise InputError(f"margins.zones.features must be {list(FEATURES)}. Calibrate again.")
    names = {key.split(".")[2] if key.count(".") == 3 else "" for key in left}
    for name in sorted(names):
        parts = []
        for part in _PARTS:
            key, size = _prefix(name) + part, leads * (len(FEATURES) if part in AXES else 1)
            if key not in left:
                raise InputError(f"margins.{key} is missing. Calibrate again.")
            parts.append(_VALUES.validate(key, left.pop(key)))
            if len(parts[-1]) != size:
                raise InputError(f"{key} has {len(parts[-1])} values, not {size}. Calibrate again.")
        zones[name] = ZoneModel(*parts)
    if left:
        raise InputError(f"margins.{min(left)} is out of place. Remove it, or calibrate again.")
    return zones
