"""What is known of one thing in view: whether it is reported, what it is, and how large.

Three things make it a reported track. It has been seen to move; or it is a leg that has just
appeared in open space; or it looks like two legs that stand in the open.
"""

import math
from dataclasses import dataclass, field

from csrc_mpc_ros.obstacles.scans.association import Course
from csrc_mpc_ros.obstacles.scans.grouping import PERSON_WIDTH, Detection, Expected
from csrc_mpc_ros.obstacles.scans.motion import Motion
from csrc_mpc_ros.obstacles.scans.rays import TAKEN
from csrc_mpc_ros.obstacles.scans.segments import LEAST_RETURNS
from csrc_mpc_ros.obstacles.scans.way import LOOK_BACK, Sighting

_LEG_WIDTH = 0.15  # On average, a leg looks no wider than this (m).
_YOUNG = 3  # So few detections cannot yet tell motion from noise.
_MEMORY = 10  # Sizes and shapes are averaged over this many detections.
_LEGGED = 0.2  # Anything that shows two legs in this share of its detections has legs.
# It stands on two legs once such detections outnumber the others by the first of these. The count
# stops at the second, so that a wrong guess is soon undone.
_LEAST_PAIRS, _MOST_PAIRS = 3, 6
_SHUFFLE = 0.33  # The centre of somebody who stands moves less than this (m), whichever leg shows.
_STOPPED = 0.3  # Somebody who is slower than this (m/s) has all but stopped.
_CLOSE = 2.0  # Within so many metres of the laser, there is no time to wait for a second sighting.
_SMOOTHING = 0.4  # With no sign of motion, its centre goes this share of the way to each detection.

_NEW_LEG_TIME = 1.0  # A leg is reported for so many seconds after it appeared.
_STANDING_TIME = 10.0  # Two legs are reported for so many seconds after both were in view.
_RESTING_TIME = 30.0  # A thing that has stopped goes back to the grid after so many seconds.


@dataclass
class Track:
    number: int
    course: Course
    born: float
    stamp: float  # of its latest detection, as are `centre` and `sensor`
    centre: complex
    sensor: str = ""
    name: str = ""  # its id, once it has been reported
    width: float = 0.0  # of its widest segment, on average
    reach: float = 0.0  # from its centre to its furthest return, lately
    motion: Motion = field(default_factory=Motion)
    _hits: int = 0
    _two_legs: float = 0.0  # the share of its detections that show them
    _had_legs: bool = False  # It has once walked on two.
    _pairs: int = 0
    _clear_pairs: int = 0  # detections whose legs had a gap, or were too slim for the end of a box
    _rested: float = 0.0  # s
    _person_until: float = -math.inf
    _intruder_until: float = -math.inf

    @property
    def is_reported(self) -> bool:
        """One sighting may be a speck. Until the second, its returns are in the grid."""
        has_shape = self.stamp < self._person_until and self._hits > 1
        return self.motion.is_proven or has_shape or self.stamp < self._intruder_until

    @property
    def is_person(self) -> bool:
        return self.width <= PERSON_WIDTH

    @property
    def is_standing(self) -> bool:
        """Whether it is reported as two legs that stand."""
        return self._person_until > self.stamp + _NEW_LEG_TIME and not self.motion.is_proven

    def may_rest(self, is_missed: bool) -> bool:
        """Whether it is a person who stands, has all but stopped, or has dropped out of view."""
        has_walked = self.motion.is_proven and self._had_legs and self.is_person
        return self.is_standing or (has_walked and (is_missed or abs(self.velocity) < _STOPPED))

    @property
    def velocity(self) -> complex:
        """It is zero once several sightings have shown no motion, since it is then only noise."""
        return self.course.velocity if self.motion.is_likely or self._hits <= _YOUNG else 0j

    @property
    def _has_legs(self) -> bool:
        return self.is_person and self._two_legs >= _LEGGED

    @property
    def _is_body(self) -> bool:
        return not self._has_legs and self.width > _LEG_WIDTH

    def expected(self, stamp: float) -> Expected:
        velocity = self.velocity if self._pairs else self.course.velocity
        place = self.centre + velocity * (stamp - self.stamp)
        return Expected(place, self.reach if self._is_body else 0.0, self._has_legs)

    def take(self, found: Detection, seen: Sighting, ends: list[int], min_travel: float) -> None:
        """`ends` has the verdicts on the ends of its earlier sighting."""
        self._hits += 1
        elapsed, self.stamp, motion = seen.stamp - self.stamp, seen.stamp, self.motion
        share = 1 / min(self._hits, _MEMORY)
        self.width += share * (found.width - self.width)
        self._two_legs += share * (found.is_two_legs - self._two_legs)

        trace = motion.take(seen, found, ends, self.is_person, min_travel)
        self._had_legs |= motion.is_certain and self._has_legs
        self._judge_shape(found, ends)
        if found.is_intruder and abs(seen.place - seen.laser) < _CLOSE:
            self._intruder_until = self.stamp + _NEW_LEG_TIME
        if not (motion.is_likely or (motion.way.is_steady and motion.way.length > min_travel)):
            self.centre += (found.centre - self.centre) * _SMOOTHING
        else:  # Legs swing about their person, whom the filter finds better than one scan does.
            self.centre = found.centre if self._is_body else self.course.place
        reach = found.reach_from(self.centre)
        self.reach = max(reach, self.reach + share * (reach - self.reach))
        # A door or a parked cart goes back to the grid in the end. A person never does.
        may_be_person = self._has_legs or (self.is_person and found.is_in_the_open)
        self._rested = 0.0 if trace > 0 or may_be_person else self._rested + elapsed
        if self._rested > _RESTING_TIME:
            motion.forget()

    def _judge_shape(self, found: Detection, ends: list[int]) -> None:
        """Decides until when it is reported for its shape alone."""
        motion, way = self.motion, self.motion.way
        is_new = 2 * (found.on_free + found.on_silent) > found.returns
        was_free = found.on_free > found.on_silent
        # Somebody who stands seems to move when one leg shows, and then the other.
        has_moved = way.is_long or not self.is_standing
        slides = has_moved and way.is_sliding and found.returns >= LEAST_RETURNS
        is_wall = found.width > PERSON_WIDTH or (not was_free and (found.is_surface or slides))
        motion.is_suspect |= is_wall and not motion.is_proven
        has_jumped = abs(found.centre - self.centre) > _SHUFFLE and not (
            is_new or found.is_standing_pair
        )
        if is_wall or has_jumped or (has_moved and way.is_wandering and not was_free):
            self._pairs, self._clear_pairs, self._person_until = 0, 0, -math.inf
        elif not found.is_in_the_open:
            self._pairs = max(self._pairs - 2, 0)
            if not self._pairs:
                self._person_until = -math.inf
        elif found.is_standing_pair:
            self._take_pair(found)
        elif not self.is_standing:  # Otherwise one leg hides the other.
            self._pairs = max(self._pairs - 1, 0)
        has_stayed = self.stamp - self.born > LOOK_BACK and ends.count(TAKEN) == len(ends)
        is_leg = found.has_leg and found.is_in_the_open and not (is_wall or motion.is_suspect)
        if is_leg and is_new and (was_free or found.is_alone) and not has_stayed:
            self._person_until = max(self._person_until, self.stamp + _NEW_LEG_TIME)

    def _take_pair(self, found: Detection) -> None:
        """A leg that appeared and has stayed needs to show its fellow only once."""
        self._pairs = min(self._pairs + 1, _MOST_PAIRS)
        self._clear_pairs += found.has_gap or found.width * len(found.parts) / 2 <= _LEG_WIDTH
        has_stayed = self.stamp - self.born > LOOK_BACK and self.motion.way.length < _SHUFFLE
        is_known = bool(self.name) and has_stayed and not self.motion.is_suspect
        if min(self._pairs, self._clear_pairs) >= (1 if is_known else _LEAST_PAIRS):
            self._person_until = self.stamp + _STANDING_TIME
