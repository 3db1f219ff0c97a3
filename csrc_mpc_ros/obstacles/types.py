"""Obstacles at one instant, as seen and as predicted. All positions are in one fixed frame."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.classes import class_names
from csrc_mpc_ros.errors import InputError

Floats = NDArray[np.float64]

# Obstacles are compared in pairs, so time and memory grow with the square of their number.
MAX_OBSTACLES = 2000


def refuse_too_many(count: int, where: str) -> None:
    if count > MAX_OBSTACLES:
        raise InputError(
            f"{where} has {count} obstacles, and the limit is {MAX_OBSTACLES}. Keep only those "
            "near the vehicle. If they are a sensor's points, cluster them into objects first."
        )


@dataclass(frozen=True, eq=False, init=False)
class Observations:
    """What perception saw at `stamp` (s). Each other field has one row per obstacle."""

    stamp: float
    positions: Floats  # (obstacles, 2), m
    ids: Sequence[str] | None  # None where the source has no identities
    classes: Sequence[str] | None  # "" where unknown
    # (obstacles, 2): length and width in m. A length alone is a disc's diameter; NaN is unknown.
    sizes: Floats | None
    yaws: Floats | None  # (obstacles,), rad
    velocities: Floats | None  # (obstacles, 2), m/s; zero or NaN is unknown
    # (obstacles,): 1 where the source's tracker carried a track on without seeing it
    coasted: Floats | None

    def __init__(
        self,
        stamp: float,
        positions: ArrayLike,
        ids: Sequence[str] | Sequence[int] | None = None,
        classes: Sequence[str] | None = None,
        sizes: ArrayLike | None = None,
        yaws: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        coasted: ArrayLike | None = None,
    ) -> None:
        if not isinstance(stamp, Real):
            raise InputError(f"The stamp is {stamp!r}. Give a number of seconds.")
        rows = len(positions) if isinstance(positions, Sized) else 1
        refuse_too_many(rows, "One instant")
        places = _shaped("positions", positions, (rows, 2))
        for name, labels in (("ids", ids), ("classes", classes)):
            if labels is None:
                continue
            if isinstance(labels, str) or not isinstance(labels, Sized):
                raise InputError(f"{name} is {labels!r}. Give a list, with one for each obstacle.")
            if len(labels) != rows:
                raise InputError(f"There are {len(labels)} {name}. Give {rows}, one an obstacle.")
        self.__dict__.update(
            stamp=float(stamp),
            positions=places,
            ids=None if ids is None else _texts(ids),
            classes=class_names(classes),
            sizes=None if sizes is None else _shaped("sizes", sizes, (rows, 2)),
            yaws=None if yaws is None else _shaped("yaws", yaws, (rows,)),
            velocities=None if velocities is None else _shaped("velocities", velocities, (rows, 2)),
            coasted=None if coasted is None else _shaped("coasted", coasted, (rows,)),
        )

    def only(self, rows: NDArray[np.intp]) -> "Observations":
        ids, classes = (
            None if x is None else [x[r] for r in rows] for x in (self.ids, self.classes)
        )
        parts = self.sizes, self.yaws, self.velocities, self.coasted
        arrays = (None if x is None else x[rows] for x in parts)
        return Observations(self.stamp, self.positions[rows], ids, classes, *arrays)


@dataclass(frozen=True, eq=False, init=False)
class Predictions:
    """Where obstacles are expected `lead_times` (s) after `stamp` (s), when they were observed.

    Each row of `positions` (obstacles, leads, 2) is one path. An obstacle with several paths has
    several rows with the same id. A row is a disc of its radius, unless `sizes` (obstacles, 2)
    gives it a finite length and width; then it is a box turned by `yaws` (obstacles, leads).
    """

    stamp: float
    lead_times: Floats
    positions: Floats
    radii: Floats
    ids: Sequence[str] | None
    classes: Sequence[str] | None
    sizes: Floats | None
    yaws: Floats | None

    def __init__(
        self,
        stamp: float,
        lead_times: ArrayLike,
        positions: ArrayLike,
        radii: ArrayLike,
        *,
        ids: Sequence[str] | None = None,
        classes: Sequence[str] | None = None,
        sizes: ArrayLike | None = None,
        yaws: ArrayLike | None = None,
    ) -> None:
        leads = _shaped("lead_times", lead_times, (np.size(lead_times),))
        rows = len(positions) if isinstance(positions, Sequence | np.ndarray) else 1
        for name, labels in (("ids", ids), ("classes", classes)):
            if labels is not None and len(labels) != rows:
                raise InputError(f"There are {len(labels)} {name}. Give {rows}, one an obstacle.")
        if (sizes is None) != (yaws is None):
            raise InputError("A box needs both sizes and yaws. Give both or neither.")
        self.__dict__.update(
            stamp=float(stamp),
            lead_times=leads,
            positions=_shaped("positions", positions, (rows, len(leads), 2)),
            radii=_shaped("radii", np.full(rows, radii) if np.isscalar(radii) else radii, (rows,)),
            ids=ids,
            classes=class_names(classes),
            sizes=None if sizes is None else _shaped("sizes", sizes, (rows, 2)),
            yaws=None if yaws is None else _shaped("yaws", yaws, (rows, len(leads))),
        )

    @classmethod
    def sized(
        cls,
        config: Config,
        stamp: float,
        lead_times: Floats,
        positions: Floats,
        ids: Sequence[str] | None,
        classes: Sequence[str],
        sizes: Floats | None,
        yaws: Floats | None,
    ) -> "Predictions":
        """From sizes as `Observations` has them. An unknown one becomes its class's radius."""
        radius_of = {name: config.obstacles.radius_of(name) for name in set(classes)}
        radii = np.array([radius_of[name] for name in classes])
        if sizes is None or np.isnan(sizes).all():
            sizes = yaws = None
        else:
            radii = np.where(np.isnan(sizes[:, 0]), radii, sizes[:, 0] / 2)
        return cls(
            stamp, lead_times, positions, radii, ids=ids, classes=classes, sizes=sizes, yaws=yaws
        )


def _texts(ids: Sequence[Any]) -> Sequence[str]:
    texts = ["" if name is None else str(name) for name in ids]
    return tuple(texts) if isinstance(ids, tuple) else texts


def _shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """A private, contiguous copy. Values are not judged here: the controller brakes on NaN."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers. Give shape {shape}.") from error
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}. Give shape {shape}.")
    return array
