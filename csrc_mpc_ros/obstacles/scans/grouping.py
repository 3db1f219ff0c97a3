"""Joins segments into detections: two legs are one person, and a cart may show several parts."""

from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.obstacles.scans.segments import Rows, Segment
from csrc_mpc_ros.obstacles.scans.sweep import Points
from csrc_mpc_ros.obstacles.types import Floats

LEG_WIDTH = 0.3  # m: the widest that one leg looks
STRIDE = 0.8  # m: the furthest that two legs are apart
_FIT = 0.25  # m from where a track is expected, within which a pair of legs is taken to be its own


@dataclass(frozen=True, eq=False)
class Detection:
    parts: list[Segment]
    centre: complex

    @property
    def returns(self) -> Rows:
        return np.concatenate([part.returns for part in self.parts])


def grouped(
    segments: list[Segment], points: Points, expected: Points, radii: Floats
) -> list[Detection]:
    """`expected` is where the tracks should be. `radii` is 0 for those of people."""
    if not segments:
        return []
    centres = np.array([segment.centre for segment in segments])
    is_free = np.ones(len(segments), bool)
    detections = []
    for place, radius in zip(expected[radii > 0], radii[radii > 0], strict=True):
        if len(inside := np.flatnonzero(is_free & (np.abs(centres - place) < radius))):
            is_free[inside] = False
            detections.append(_one_body([segments[n] for n in inside], points))
    is_leg = is_free & np.array([segment.width <= LEG_WIDTH for segment in segments])
    has_entered = np.array([segment.has_entered for segment in segments])
    for one, other in _pairs(centres, is_leg, has_entered, expected[radii == 0]):
        if is_free[one] and is_free[other]:
            is_free[one] = is_free[other] = False
            legs = [segments[one], segments[other]]
            detections.append(Detection(legs, (legs[0].centre + legs[1].centre) / 2))
    return detections + [
        Detection([segments[n]], segments[n].centre) for n in np.flatnonzero(is_free)
    ]


def _one_body(parts: list[Segment], points: Points) -> Detection:
    """Its centre is midway between the two ends that are furthest apart."""
    ends = points[[part.returns[end] for part in parts for end in (0, -1)]]
    one, other = divmod(int(np.abs(ends[:, None] - ends).argmax()), len(ends))
    return Detection(parts, complex(ends[one] + ends[other]) / 2)


def _pairs(centres, is_leg, has_entered, people: Points) -> list[list[int]]:
    """Possible pairs of legs. Those that fit a known person come first, and then the closest."""
    apart = np.abs(centres[:, None] - centres)
    ones, others = np.nonzero((apart < STRIDE) & is_leg & is_leg[:, None])
    ones, others = ones[ones < others], others[ones < others]
    costs = _FIT + apart[ones, others]
    if len(people) and len(ones):
        middles = (centres[ones] + centres[others]) / 2
        misfits = np.abs(middles[:, None] - people).min(axis=1)
        costs = np.where(misfits < _FIT, misfits, costs)
        to_people = np.abs(centres[:, None] - people)
        owners, is_owned = people[to_people.argmin(axis=1)], to_people.min(axis=1) < STRIDE / 2
        are_two = (
            is_owned[ones] & is_owned[others] & (np.abs(owners[ones] - owners[others]) > STRIDE / 2)
        )
        costs[are_two & (misfits >= _FIT)] = np.inf
    order = np.argsort(costs)[: np.isfinite(costs).sum()]
    pairs: list[list[int]] = np.column_stack([ones, others])[order].tolist()
    return pairs
