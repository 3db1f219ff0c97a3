"""Decides whether something in view moves, from the trace that it leaves in empty space.

A laser shows only a part of a dark, shiny or glass surface, and that part slides along the surface
as the laser moves. So a beam with no return counts only for a way that such sliding cannot explain.
"""

import math
from dataclasses import dataclass, field

from csrc_mpc_ros.obstacles.scans.grouping import Detection
from csrc_mpc_ros.obstacles.scans.rays import FREE, SILENT, TAKEN
from csrc_mpc_ros.obstacles.scans.segments import LEAST_RETURNS
from csrc_mpc_ros.obstacles.scans.way import Sighting, Way

# A clear view of something that enters one place and leaves another gives an evidence of 2.
_HINT = 0.5  # With more evidence than this, its velocity is more than noise.
_CONVINCING = 1.5  # This much makes it a track.
_CERTAIN = 4.0  # With this much, a way that looks like sliding raises no doubt.
_MOST_EVIDENCE = 8.0
_FADING = 1.0  # Evidence that has not yet convinced fades with this time constant (s).

# For a person, and for anything wider, a beam with no return counts this much of one that came
# back from beyond.
_SILENT_PERSON, _SILENT_OTHER = 0.5, 0.2
_BESIDE_FIXED = 0.3  # Evidence counts this much beside fixed things, where returns mix.
# Somebody who walks along the beams hides the place that they enter or leave. So a long and steady
# way gives this much evidence by itself.
_WALKED = 0.7
_DOUBT = 4.0  # Each metre of travel that leaves no trace costs this much evidence.
_JITTER = 0.05  # A step this short (m) is noise.


@dataclass
class Motion:
    way: Way = field(default_factory=Way)
    is_proven: bool = False
    is_suspect: bool = False  # whether it has ever looked or slid like a part of a wall
    _evidence: float = 0.0
    _start: complex | None = None  # where its evidence began

    @property
    def is_likely(self) -> bool:
        return self.is_proven or self._evidence > _HINT

    @property
    def is_certain(self) -> bool:
        return self._evidence >= _CERTAIN

    def take(
        self, now: Sighting, found: Detection, ends: list[int], is_person: bool, min_travel: float
    ) -> float:
        """Gives the new evidence. `ends` has the verdicts on the places that it should leave."""
        last = self.way.extend(now, found.is_surface)
        trace = self._trace(found, ends, is_person, min_travel)
        if not self.is_proven:
            self._evidence *= math.exp((last.stamp - now.stamp) / _FADING)
        unexplained = max(abs(now.place - last.place) - _JITTER, 0) * max(1 - trace, 0)
        if self.is_proven and is_person and not self.way.leads_anywhere:
            unexplained = 0.0  # Somebody who has stopped shows now one leg, and now the other.
        self._evidence = min(self._evidence + trace - _DOUBT * unexplained, _MOST_EVIDENCE)
        if self._evidence < 0 or self._start is None:
            self.forget()
        elif self.way.has_course and self._evidence >= _CONVINCING:
            self.is_proven |= max(abs(now.place - self._start), self.way.length) >= min_travel
        return trace

    def forget(self) -> None:
        self._evidence, self._start, self.is_proven = 0.0, self.way.end, False

    def _trace(self, found: Detection, ends: list[int], is_person: bool, least: float) -> float:
        """The evidence that it has entered an empty place, and that it has left another."""
        way, is_certain = self.way, self.is_certain
        travels = is_certain or way.is_travel(least)
        if not is_certain and (way.is_wandering or (self.is_suspect and not travels)):
            return 0.0
        silent = (_SILENT_PERSON if is_person else _SILENT_OTHER) * travels
        if is_person and not found.is_alone:  # A long thing is always near its own past.
            silent *= _BESIDE_FIXED
        entered = min((2 * found.on_free + silent * found.on_silent) / found.returns, 1)
        left = 1.0 if FREE in ends else silent if SILENT in ends else 0.0
        trace = entered * (1 - ends.count(TAKEN) / len(ends)) + left
        trace *= min(found.returns / LEAST_RETURNS, 1)
        if not found.is_in_the_open:
            return trace * _BESIDE_FIXED
        has_walked = travels and is_person and way.is_long and TAKEN not in ends
        return max(trace, _WALKED * has_walked)
