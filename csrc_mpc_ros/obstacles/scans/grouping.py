"""Joins segments into detections: two legs are one person, and a cart may show several parts."""

import math
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.obstacles.scans.segments import LEAST_RETURNS, STANDING_ROOM, Segment

PERSON_WIDTH = 0.5  # On average, a trunk looks no wider than this (m).
_SURFACE = 0.35  # A run of returns that is longer (m) is neither one leg nor two.
_LEG_WIDTH = 0.3  # m: the widest that one leg looks, in motion
_STRIDE, _STANCE = 0.8, 0.45  # m: the furthest that two legs are apart, walking and standing
_STANDING_LEG = 0.085  # m: Of two legs that have not moved, one must be wider than a table's.
_OWNED = 0.5  # m from where a person is expected, within which a leg is taken to be theirs
_FIT = 0.25  # m: the same for the middle of two legs
_OPEN = 0.3  # m from everything fixed, beyond which a detection is in the open
_PLAIN = 5  # So many returns in a row are no speck.
_PADDING = 0.15  # m round a body, within which a segment is a part of it
_HIP, _HIP_SHARE = 0.15, 0.7  # A lone leg's person is placed this far towards the expected place.


class Expected(NamedTuple):
    """Where a reported track should be."""

    place: complex
    radius: float  # of a solid body; 0 for legs
    has_legs: bool  # Both have been seen.


class Detection:
    def __init__(self, parts: list[Segment], centre: complex) -> None:
        self.parts, self.centre = parts, centre
        self.returns = self.on_free = self.on_silent = 0
        self.width = 0.0  # of the widest part
        self.clearance, self.is_background, self.has_leg = math.inf, False, False
        self.has_gap = False  # The laser sees through its middle, as it does between two legs.
        self.is_alone = True  # Nothing stood near it in the last seconds.
        for part in parts:
            self.returns += part.returns
            self.on_free += part.on_free
            self.on_silent += part.on_silent
            self.width = max(self.width, part.width)
            self.clearance = min(self.clearance, part.clearance)
            self.is_background |= bool(part.is_background)
            self.has_leg |= part.legs > 0 and part.returns >= LEAST_RETURNS
        self.is_two_legs = [part.legs for part in parts] in ([2], [1, 1])

    def reach_from(self, place: complex) -> float:
        """The distance to its furthest return."""
        return max(max(abs(part.one - place), abs(part.other - place)) for part in self.parts)

    @property
    def is_in_the_open(self) -> bool:
        return self.clearance >= _OPEN

    @property
    def is_intruder(self) -> bool:
        """Whether it has a leg, most of which stands where beams have just passed through."""
        return any(part.legs and 2 * part.on_free > part.returns >= _PLAIN for part in self.parts)

    @property
    def is_surface(self) -> bool:
        return self.width > _SURFACE and not (self.is_two_legs and self.has_gap)

    @property
    def is_standing_pair(self) -> bool:
        is_close = abs(self.parts[0].centre - self.parts[-1].centre) <= _STANCE
        is_thick = self.width >= _STANDING_LEG
        return self.is_two_legs and self.clearance >= STANDING_ROOM and is_close and is_thick

    @property
    def may_be_tracked(self) -> bool:
        return not self.is_background or self.is_standing_pair


def grouped(segments: list[Segment], tracks: list[Expected]) -> list[Detection]:
    detections = []
    for place, radius, _ in (track for track in tracks if track.radius):
        reach = radius + _PADDING
        if parts := [s for s in segments if abs(s.centre - place) < reach and not s.is_background]:
            segments = [s for s in segments if s not in parts]
            centre = sum(s.returns * s.centre for s in parts) / sum(s.returns for s in parts)
            detections.append(Detection(parts, centre))
    detections += [Detection([s], s.centre) for s in segments if not _may_pair(s)]
    if legs := [s for s in segments if _may_pair(s)]:
        detections += _people(legs, [track for track in tracks if not track.radius])
    return [one for one in detections if one.may_be_tracked]


def _may_pair(segment: Segment) -> bool:
    return segment.width <= _LEG_WIDTH and segment.legs < 2


def _people(legs: list[Segment], people: list[Expected]) -> list[Detection]:
    """Pairs that fit a known person are made first, and then the closest."""
    centres = np.array([leg.centre for leg in legs])
    known = np.array([*(person.place for person in people), np.inf])
    apart, to_known = np.abs(centres[:, None] - centres), np.abs(centres[:, None] - known)
    owners = np.where(to_known.min(axis=1) < _OWNED, to_known.argmin(axis=1), -1).tolist()
    ones, others = np.nonzero(apart < _STRIDE)
    ones, others = ones[ones < others], others[ones < others]
    misfits = np.abs((centres[ones] + centres[others])[:, None] / 2 - known).min(axis=1)
    costs = np.where(misfits < _FIT, misfits, _FIT + apart[ones, others]).tolist()

    lone, detections = set(range(len(legs))), []
    for cost, one, other in sorted(zip(costs, ones.tolist(), others.tolist(), strict=True)):
        # Unless their middle fits somebody, legs of two people are no pair. Nor is a known
        # person's leg a pair with something a stride away, which may be a table's.
        first, second = owners[one], owners[other]
        are_apart = first != second and (min(first, second) >= 0 or apart[one, other] > _STANCE)
        if one in lone and other in lone and not (are_apart and cost > _FIT):
            pair = Detection([legs[one], legs[other]], (legs[one].centre + legs[other].centre) / 2)
            if pair.may_be_tracked:
                lone -= {one, other}
                detections.append(pair)
    for n in sorted(lone):
        centre = legs[n].centre
        if owners[n] >= 0 and people[owners[n]].has_legs:
            offset = _HIP_SHARE * (people[owners[n]].place - centre)
            centre += offset * _HIP / max(abs(offset), _HIP)
        detections.append(Detection([legs[n]], centre))
    return detections
