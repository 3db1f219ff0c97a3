"""What is known of one thing in view: whether it is reported, what it is, and how large.

Three things make it a reported track. It has been seen to move; or it is a leg that has just
appeared in open space; or it looks like two legs that stand in the open.
"""

import math
from collections import deque
from dataclasses import dataclass, field

from csrc_mpc_ros.obstacles.scans.grouping import Detection, Expected
from csrc_mpc_ros.obstacles.scans.rays import FREE, SILENT, TAKEN
from csrc_mpc_ros.obstacles.scans.segments import LEAST_RETURNS

_PERSON_WIDTH, _LEG_WIDTH = 0.5, 0.15  # m: the widest that a trunk and a leg look on average
_MEMORY = 10  # detections over which sizes and shapes are averaged
_LEGGED = 0.2  # Anything that shows two legs in this share of its detections has legs.

# Evidence of motion. A clear view of something that enters one place and leaves another gives 2.
_CONVINCING, _MOST_EVIDENCE = 1.5, 8.0
_SILENT_PERSON, _SILENT_OTHER = 0.5, 0.2  # what beams with no return count, since dark walls slide
_BESIDE_FIXED = 0.3  # what counts beside fixed things, where mixed returns are common
_DOUBT, _JITTER = (
    4.0,
    0.05,
)  # Each metre that leaves no trace costs so much, beyond so many m a step.
_FADING = 1.0  # s: the time constant of evidence that has not yet convinced
_LOOK_BACK = 0.6  # s: the age of the earlier place that it should have left
_LEAST_HITS = 3
_STILL = 0.3  # With less evidence than this, two legs are taken to stand.

_LEAST_PAIRS, _MOST_PAIRS = 3, 6  # by which detections as two legs outnumber the others
_JUMP = 0.2  # m: a longer step onto ground that was not empty is onto something else
# For so many seconds these are still reported: a new leg, two legs, and a thing that has stopped.
_NEW_LEG_TIME, _STANDING_TIME, _RESTING_TIME = 1.0, 10.0, 30.0


@dataclass
class Motion:
    """Whether it moves. Its places are in the frame in which the walls stand still."""

    start: complex  # where its evidence began
    place: complex  # of its latest detection
    evidence: float = 0.0
    is_proven: bool = False
    _ends: deque[tuple[float, list[complex]]] = field(default_factory=deque)

    def earlier_ends(self, stamp: float, ends: list[complex]) -> list[complex]:
        """Notes its two outermost returns, and gives those of a little while ago."""
        self._ends.append((stamp, ends))
        while len(self._ends) > 1 and stamp - self._ends[1][0] >= _LOOK_BACK:
            self._ends.popleft()
        return self._ends[0][1]

    def move_to(self, place: complex, trace: float, elapsed: float) -> None:
        """What is seen of a wall may slide along it, but that leaves no trace in free space."""
        if not self.is_proven:
            self.evidence *= math.exp(-elapsed / _FADING)
        unexplained = max(abs(place - self.place) - _JITTER, 0) * max(1 - trace, 0)
        self.evidence = min(self.evidence + trace - _DOUBT * unexplained, _MOST_EVIDENCE)
        self.place = place
        if self.evidence < 0:
            self.forget()

    def forget(self) -> None:
        self.evidence, self.start, self.is_proven = 0.0, self.place, False


@dataclass
class Track:
    number: int
    motion: Motion
    born: float
    stamp: float  # of its latest detection, as are `sensor`, `centre` and `velocity`
    sensor: str = ""
    centre: complex = 0j
    velocity: complex = 0j
    width: float = 0.0  # of its widest segment, on average
    reach: float = 0.0  # from its centre to its furthest return, lately
    _hits: int = 0
    _two_legs: float = 0.0  # the share of its detections that show them
    _pairs: int = 0
    _clear_pairs: int = 0  # detections whose legs had a gap, or were too slim for the end of a box
    _rested: float = 0.0  # s
    _person_until: float = -math.inf

    @property
    def is_reported(self) -> bool:
        return self.motion.is_proven or self.stamp < self._person_until

    @property
    def is_person(self) -> bool:
        return self.width <= _PERSON_WIDTH

    @property
    def is_standing(self) -> bool:
        """Whether it is reported for its shape alone. Its velocity is then only noise."""
        return self._pairs > 0 and self.motion.evidence < _STILL and not self.motion.is_proven

    def expected(self, stamp: float) -> Expected:
        has_legs = self.is_person and self._two_legs >= _LEGGED
        is_body = not has_legs and self.width > _LEG_WIDTH
        place = self.centre + self.velocity * (stamp - self.stamp)
        return Expected(place, self.reach if is_body else 0.0, has_legs)

    def take(
        self, found: Detection, place: complex, ends: list[int], stamp: float, min_travel: float
    ) -> None:
        """`place` is in the frame of `motion`, and `ends` has the verdicts on its earlier ends."""
        self._hits += 1
        elapsed, self.stamp, self.centre = stamp - self.stamp, stamp, found.centre
        share = 1 / min(self._hits, _MEMORY)
        self.width += share * (found.width - self.width)
        self._two_legs += share * (found.is_two_legs - self._two_legs)
        self.reach = max(found.reach, self.reach + share * (found.reach - self.reach))

        motion, trace = self.motion, self._trace(found, ends)
        self._judge_shape(found, abs(place - motion.place), ends)
        motion.move_to(place, trace, elapsed)
        if self._hits >= _LEAST_HITS and motion.evidence >= _CONVINCING:
            motion.is_proven |= abs(place - motion.start) >= min_travel
        # A door or a parked cart goes back to the grid in the end. A person never does.
        may_be_person = self.is_person and (found.is_in_the_open or self._two_legs >= _LEGGED)
        self._rested = 0.0 if trace > 0 or may_be_person else self._rested + elapsed
        if self._rested > _RESTING_TIME:
            motion.forget()

    def _trace(self, found: Detection, ends: list[int]) -> float:
        """The evidence that it has entered an empty place, and that it has left another."""
        silent = _SILENT_PERSON if self.is_person else _SILENT_OTHER
        if self.is_person and not found.is_alone:  # A long thing is always near its own past.
            silent *= _BESIDE_FIXED
        entered = min((2 * found.on_free + silent * found.on_silent) / found.returns, 1)
        left = 1.0 if FREE in ends else silent if SILENT in ends else 0.0
        trace = entered * (1 - ends.count(TAKEN) / len(ends)) + left
        clarity = min(found.returns / LEAST_RETURNS, 1)
        return trace * clarity * (1.0 if found.is_in_the_open else _BESIDE_FIXED)

    def _judge_shape(self, found: Detection, step: float, ends: list[int]) -> None:
        is_new = 2 * (found.on_free + found.on_silent) > found.returns
        fits = found.is_in_the_open and found.width < _PERSON_WIDTH
        if step > _JUMP and not is_new:
            self._pairs, self._clear_pairs, self._person_until = 0, 0, -math.inf
        elif not fits:
            self._pairs = max(self._pairs - 2, 0)
            if not self._pairs:
                self._person_until = -math.inf
        elif found.is_standing_pair:
            self._pairs = min(self._pairs + 1, _MOST_PAIRS)
            self._clear_pairs += found.has_gap or found.width * len(found.parts) / 2 <= _LEG_WIDTH
            if min(self._pairs, self._clear_pairs) >= _LEAST_PAIRS:
                self._person_until = self.stamp + _STANDING_TIME
        elif self._person_until <= self.stamp + _NEW_LEG_TIME:  # Otherwise one leg hides the other.
            self._pairs = max(self._pairs - 1, 0)
        has_stayed = self.stamp - self.born > _LOOK_BACK and ends.count(TAKEN) == len(ends)
        may_trust = found.is_alone or found.on_free > found.on_silent
        if fits and is_new and found.has_leg and may_trust and not has_stayed:
            self._person_until = max(self._person_until, self.stamp + _NEW_LEG_TIME)
