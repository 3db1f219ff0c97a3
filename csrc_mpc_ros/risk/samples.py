"""Errors at one lead time, grouped into tracks: the units that are taken to be independent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.measures import Floats


@dataclass(frozen=True, eq=False)
class Samples:
    """Errors in ascending order. Each track has a total weight of 1, shared among its errors."""

    errors: Floats
    track: NDArray[np.intp]  # 0 .. tracks - 1
    tracks: int

    @classmethod
    def of(
        cls, errors: ArrayLike, labels: ArrayLike | None = None, name: str = "errors"
    ) -> "Samples":
        """Validated samples. Without `labels`, each error is a track of its own."""
        try:
            values = np.asarray(errors, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} are not numbers. Give distances in metres.") from None
        if values.ndim != 1 or len(values) == 0:
            raise InputError(f"{name} have shape {values.shape}. Give a flat, non-empty list.")
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(
                f"{name} hold a negative, infinite or NaN value. Give distances in metres, and "
                "leave out the unknown ones."
            )
        if labels is None:
            track: NDArray[np.intp] = np.arange(len(values))
        elif np.shape(labels) != values.shape:
            raise InputError(f"There are {len(values)} {name}. Give one track label for each.")
        else:
            track = _numbered(np.asarray(labels))
        order = np.argsort(values)
        return cls(values[order], track[order], int(track.max()) + 1)

    @cached_property
    def weights(self) -> Floats:
        return (1.0 / np.bincount(self.track))[self.track]

    @cached_property
    def _levels(self) -> Floats:
        # Rounded, so that the 90th of 100 samples is at 0.9 and not a hair below it.
        return np.append(0.0, np.round(np.cumsum(self.weights) / self.weights.sum(), 10))

    def share_below(self, values: ArrayLike) -> Floats:
        return self._levels[np.searchsorted(self.errors, values, side="left")]

    def share_up_to(self, values: ArrayLike) -> Floats:
        return self._levels[np.searchsorted(self.errors, values, side="right")]

    def quantile(self, level: ArrayLike) -> Floats:
        index = np.searchsorted(self._levels[1:], level)
        return self.errors[np.minimum(index, len(self.errors) - 1)]

    def track_means(self, values: Floats) -> Floats:
        """Each track's mean of `values`, which holds one number per error."""
        return np.asarray(np.bincount(self.track, self.weights * values), dtype=float)


def _numbered(labels: NDArray) -> NDArray[np.intp]:
    if labels.dtype.kind == "i" and labels.min() >= 0 and labels.max() < 4 * len(labels):
        return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]  # np.unique, without the sort
    return np.unique(labels.astype(str) if labels.dtype == object else labels, False, True)[1]
