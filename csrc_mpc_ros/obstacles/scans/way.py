"""The way that something in view has come lately, and whether a moving thing would come that way.

Its places are in the frame in which the walls stand still.
"""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

LOOK_BACK = 0.6  # The place that it should have left is the one of so many seconds ago.

_MEMORY = 1.5  # The way covers so many seconds.
_LEAST_SIGHTINGS = 3  # This many show a course.
_ASTRAY = 0.25  # On a steady way, no sighting is further from its line than this share of it.
_HOP = 0.65  # Nor is one step more than this share of it.
_STANCE = 0.45  # A way this short (m) may lead from one leg of somebody who stands to the other.
_LONG, _MANY = 0.7, 5  # A long way has this many metres and sightings.
# What shows of a fixed thing shifts by up to this share of the laser's own travel.
_FLICKER = 0.3

_SLIDE = 0.33  # A shorter way (m) has no direction to judge.
_KEEPS_PACE = 0.35  # The laser makes at least this share of the way that a sliding patch makes.
_ALONG = 0.85  # A long thing moves along itself while the cosine of the angle is above this.
# A patch that goes with the laser is seen at an angle whose sine is above the first of these. One
# that comes towards it is seen more nearly square.
_BESIDE, _FACE_ON = 0.5, 0.8


class Sighting(NamedTuple):
    stamp: float
    place: complex
    ends: tuple[complex, complex]  # its outermost returns
    laser: complex  # from where it was seen


class Way:
    def __init__(self) -> None:
        self._sightings: deque[Sighting] = deque()
        self.length = 0.0  # m from its first sighting to its last
        self.is_steady = False  # whether they follow one another along a line
        self.is_sliding = False  # whether the laser's own travel explains it

    @property
    def end(self) -> complex:
        return self._sightings[-1].place

    @property
    def has_course(self) -> bool:
        return len(self._sightings) >= _LEAST_SIGHTINGS

    @property
    def is_long(self) -> bool:
        return self.length > _LONG and len(self._sightings) >= _MANY

    @property
    def leads_anywhere(self) -> bool:
        return self.length > _STANCE

    @property
    def is_wandering(self) -> bool:
        """Whether it hops about, as a track does that passes from one fixed thing to the next."""
        return self.leads_anywhere and self.has_course and not self.is_steady

    def is_travel(self, least: float) -> bool:
        """Whether it is steady, and at least so much longer (m) than a fixed thing's could seem."""
        shift = _FLICKER * abs(self._sightings[-1].laser - self._sightings[0].laser)
        return self.is_steady and not self.is_sliding and self.length >= least + shift

    def earlier(self, latest: Sighting) -> Sighting:
        """The sighting of a little while before this one. For a new way that is this one."""
        old = (one for one in reversed(self._sightings) if latest.stamp - one.stamp >= LOOK_BACK)
        return next(old, self._sightings[0] if self._sightings else latest)

    def extend(self, now: Sighting, is_surface: bool) -> Sighting:
        """Gives the sighting before this one, or else this one."""
        sightings = self._sightings
        last = sightings[-1] if sightings else now
        sightings.append(now)
        while len(sightings) > _LEAST_SIGHTINGS and now.stamp - sightings[1].stamp >= _MEMORY:
            sightings.popleft()
        first = sightings[0]
        self.length, self.is_sliding = abs(now.place - first.place), _slides(first, now, is_surface)
        self.is_steady = self.has_course and _is_steady([one.place for one in sightings])
        return last


def _is_steady(places: list[complex]) -> bool:
    """Whether they lead along a line, with no step back and no hop. The pace may change."""
    if not (way := places[-1] - places[0]):
        return False
    shares = [(place - places[0]) / way for place in places]
    return all(
        abs(one.imag) < _ASTRAY and -_ASTRAY < (one - before).real < _HOP
        for before, one in pairwise(shares)
    )


def _slides(then: Sighting, now: Sighting, is_surface: bool) -> bool:
    """Whether the way between two sightings is that of a patch on a fixed surface.

    A long thing may be the visible part of a wall, if it moves along itself. A small one may be the
    glint of a wall that the laser passes.
    """
    way, travel = now.place - then.place, now.laser - then.laser
    if abs(way) < _SLIDE:
        return False
    chord, sight = (now.ends[1] - now.ends[0]) / way, (now.place - now.laser) / way
    if is_surface and abs(chord.real) > _ALONG * abs(chord):
        return abs(travel) > _KEEPS_PACE * abs(way)
    pace = (travel / way).real
    least_sine = _BESIDE if pace > 0 else _FACE_ON
    return abs(pace) > _KEEPS_PACE and abs(sight.imag) > least_sine * abs(sight)
