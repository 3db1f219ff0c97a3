"""Measures the share of people who do not give way to the vehicle.

An *encounter* is a walker who was predicted to run into the vehicle, where it then really was. They
kept clear of it after all, or came close. Of people who are blind to the vehicle only about half
come close, since the rest miss it by chance. So each who comes close stands for two.
"""

from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.obstacles.pairing import Piece
from csrc_mpc_ros.obstacles.types import Floats

_CONFIDENCE = 0.9
_SOONEST, _LATEST = 0.8, 3.0  # An encounter is predicted between so many seconds ahead.
# It is predicted to pass within the first of these distances (m) of the sensor, and has kept clear
# if it stays beyond the second.
_PREDICTED_WITHIN, _CLEAR_BEYOND = 0.5, 0.45
_WALKING = 0.5  # Only somebody who is faster than this (m/s) is expected to give way.
_LEAST_TRAVEL = 0.2  # A sensor that moves less (m) may stand on a post, round which all walk.
_BLIND = 0.5  # This share of the encounters with people who never give way comes close.
_BY_CHANCE = 0.001  # A share is shown to be exceeded once the chance of such a count is below this.


class GivingWay(NamedTuple):
    encounters: int = 0
    close: float = 0.0  # how many of them came close; each counts between 0 and 1

    def joined(self, other: "GivingWay") -> "GivingWay":
        return GivingWay(self.encounters + other.encounters, self.close + other.close)

    @property
    def upper_bound(self) -> float:
        """On the share who do not give way, by Clopper and Pearson. It is 1 with no evidence."""
        from scipy.special import betaincinv  # here, so that a monitor starts without SciPy

        if (clear := self.encounters - self.close) <= 0:
            return 1.0
        return round(min(float(betaincinv(self.close + 1, clear, _CONFIDENCE)) / _BLIND, 1.0), 3)

    def exceeds(self, share: float) -> bool:
        """Whether more people than this share are heedless, by more than chance explains."""
        from scipy.special import betainc

        chance = betainc(self.close, self.encounters - self.close + 1, share * _BLIND)
        return share < 1 and self.close > 0 and float(chance) < _BY_CHANCE


def encounter_of(piece: Piece, leads: Floats) -> GivingWay:
    """One encounter or none. Each frame that predicts it has a part in the answer."""
    trail, notes, vectors = piece.trail, piece.notes, piece.vectors
    if trail is None or notes is None or vectors is None or len(leads) < 2:
        return GivingWay()
    sensor, stamps = notes[:, -2:] @ (1, 1j), trail.stamps
    if not np.abs(sensor - sensor[0]).max() > _LEAST_TRAVEL:  # An unknown place is NaN.
        return GivingWay()
    paths, times = trail.paths[trail.firsts] @ (1, 1j), stamps[:, None] + leads
    predicted = paths - np.interp(times, stamps, sensor)
    true = np.abs(predicted + vectors[..., :2] @ (1, 1j))
    frames, nearest = np.arange(len(stamps)), np.nan_to_num(np.abs(predicted), nan=9).argmin(axis=1)
    counts = np.abs(predicted[frames, nearest]) < _PREDICTED_WITHIN
    counts &= (leads[nearest] >= _SOONEST) & (leads[nearest] <= _LATEST)
    counts &= np.abs(paths[:, 1] - paths[:, 0]) > _WALKING * (leads[1] - leads[0])
    counts &= ~np.isnan(true[frames, nearest])
    if not counts.any():
        return GivingWay()
    return GivingWay(1, float(np.mean(np.nanmin(true[counts], axis=1) < _CLEAR_BEYOND)))


def described(found: GivingWay) -> str:
    if not found.encounters:
        return "No recording shows anybody meet the vehicle, so nobody is taken to give way."
    share = found.upper_bound
    so = f"at most {share:.0%} do not give way" if share < 1 else "nobody is taken to give way"
    return (
        f"People on a collision course with the vehicle: {found.encounters}, of whom "
        f"{found.close:.0f} came close. So {so}."
    )
