"""A table of prediction errors: a row per predicted frame of a track, a column per lead time."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.calibration.giving_way import GivingWay, encounter_of
from csrc_mpc_ros.calibration.survey import Survey, Surveyor, joined_surveys
from csrc_mpc_ros.obstacles.pairing import Piece
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.directions import Misses, stacked
from csrc_mpc_ros.risk.measures import Measure
from csrc_mpc_ros.risk.samples import Samples, Tracks, bins_of

Rows = NDArray[np.bool_]

# Once a bag has given this many vectors, a track keeps a random sample of about so many frames.
_MANY_VECTORS, _SAMPLED_FRAMES = 50_000, 24


class Detail(NamedTuple):
    """The errors as vectors, for directional zones."""

    misses: Misses
    source: NDArray[np.intp]  # the row of the table that each of them belongs to


def misses_of(piece: Piece) -> Misses | None:
    """The last two notes are the sensor's place, which becomes the line of sight from it."""
    if piece.vectors is None or piece.notes is None or piece.places is None:
        return None
    notes, (x, y) = piece.notes.copy(), (piece.places - piece.notes[:, -2:]).T
    notes[:, -2], notes[:, -1] = np.cos(angle := np.arctan2(y, x)), np.sin(angle)
    return Misses(piece.vectors, notes.astype(np.float32))


@dataclass(frozen=True, eq=False)
class Errors:
    leads: Floats
    values: NDArray[np.float32]  # (rows, leads), m; NaN where the truth is unknown
    track: NDArray[np.int32]  # (rows,)
    kind: NDArray[np.int32]  # (rows,): an index into `classes`
    classes: list[str]
    origins: Floats  # (tracks, 3): time, x and y of each track's first sighting
    ends: Floats  # (tracks,): seconds of recording before each track ended
    detail: Detail | None = None
    survey: Survey | None = None  # for the reports; it follows these rows and tracks
    giving_way: GivingWay = field(default_factory=GivingWay)

    def of_class(self, name: str) -> Rows:
        return np.asarray(self.kind == (self.classes.index(name) if name in self.classes else -1))

    def tracks_at(self, lead: int) -> int:
        """How many tracks have an error at the lead time with this index."""
        return len(np.unique(self.track[~np.isnan(self.values[:, lead])]))

    def samples(self, lead: int | None, rows: Rows | None = None) -> Samples | None:
        """The known errors at one lead time, or at all pooled; None if there are none."""
        values = self.values if lead is None else self.values[:, lead : lead + 1]
        known = ~np.isnan(values) if rows is None else ~np.isnan(values) & rows[:, None]
        track = np.broadcast_to(self.track[:, None], values.shape)
        if not known.any():
            return None
        # Distances rise as their bits do. Sorting them with the track in the low half is several
        # times faster than sorting indexes, which misses the cache on hours of recording.
        bits, owners = values[known].astype(np.float32).view(np.uint32), track[known]
        numbers = np.cumsum(np.bincount(owners) > 0) - 1  # of the tracks that are left
        keys = bits.astype(np.int64) << 32 | numbers[owners]
        keys.sort()
        errors = (keys >> 32).astype(np.uint32).view(np.float32).astype(float)
        return Samples(errors, keys & 0xFFFFFFFF, int(numbers[-1]) + 1)

    def risk(self, measure: Measure, lead: int, known: Rows) -> float:
        """Quickly, and at most 0.4% too high."""
        bins = bins_of(self.values[known, lead].astype(np.float32))
        samples = Tracks(self.track[known]).binned(bins)
        return measure.risk(samples.errors, samples.weights)

    def estimation_rows(self, share: float, seed: int) -> Rows:
        return self.random_tracks(share, seed)[self.track]

    def random_tracks(self, share: float, seed: int) -> Rows:
        """It depends on neither ids nor the order of the bags, and holds any smaller share."""
        time, x, y = self.origins.T
        order = np.lexsort((np.round(y + 3e-4, 2), np.round(x + 3e-4, 2), np.round(time + 3e-5, 3)))
        chosen = np.zeros(len(order), dtype=bool)
        picks = np.random.default_rng(seed).permutation(len(order))
        chosen[order[picks[: max(round(share * len(order)), 1)]]] = True
        return chosen


class ErrorsBuilder:
    def __init__(self, leads: Floats, surveyor: Surveyor | None = None) -> None:
        self._leads, self._surveyor = leads, surveyor
        self._numbers: dict[int, int] = {}
        self._classes: dict[str, int] = {}
        # These grow in place and become the table, so that it is never held twice.
        self._values, self._tracks, self._kinds = array("f"), array("i"), array("i")
        self._origins: list[tuple[float, float, float]] = []
        self._ends: list[float] = []
        self._clock_offset: float | None = None
        self._details: list[Detail] | None = []  # None once a piece has come without vectors
        self._vectors, self._giving_way = 0, GivingWay()
        self._rates: list[float] = []  # of each track: the chance that a frame's vectors are kept
        self._random = np.random.default_rng(0)

    def restart(self) -> None:
        """The tracks from now on are new ones, whatever their numbers."""
        self._numbers, self._clock_offset = {}, None

    def add(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            if self._clock_offset is None:
                self._clock_offset = max(self._ends, default=0.0) - piece.origin[0]
            number = self._numbers.setdefault(piece.track, len(self._origins))
            if number == len(self._origins):
                self._origins.append(piece.origin)
                self._ends.append(0.0)
                crowded = self._vectors > _MANY_VECTORS
                self._rates.append(_SAMPLED_FRAMES / len(piece.errors) if crowded else 1.0)
            self._ends[number] = max(piece.end + self._clock_offset, 0.0)
            kinds = [self._classes.setdefault(name, len(self._classes)) for name in piece.classes]
            self._add_vectors(piece, self._rates[number])
            self._values.frombytes(piece.errors.astype(np.float32).tobytes())
            self._tracks.extend([number] * len(kinds))
            self._kinds.extend(kinds)
            self._giving_way = self._giving_way.joined(encounter_of(piece, self._leads))
            if self._surveyor:
                self._surveyor.add(number, piece)

    def _add_vectors(self, piece: Piece, rate: float) -> None:
        """A random sample of a track's frames has the same expected mean as all of them."""
        if self._details is None or (misses := misses_of(piece)) is None:
            self._details = None
            return
        rows = np.flatnonzero(self._random.random(len(misses)) < rate)
        self._details.append(Detail(misses.only(rows), rows + len(self._tracks)))
        self._vectors += len(rows)

    def build(self) -> Errors:
        """Nothing can be added afterwards."""
        details, self._details = self._details, []
        detail = _joined_details(details, len(self._leads)) if details else None
        del details
        return Errors(
            self._leads,
            np.frombuffer(self._values, np.float32).reshape(-1, len(self._leads)),
            np.frombuffer(self._tracks, np.int32),
            np.frombuffer(self._kinds, np.int32),
            list(self._classes),
            np.array(self._origins).reshape(-1, 3),
            np.array(self._ends),
            detail,
            self._surveyor.build() if self._surveyor else None,
            self._giving_way,
        )


def _joined_details(details: Sequence[Detail], leads: int) -> Detail:
    misses, sources = zip(*details, strict=True)
    return Detail(stacked(misses, leads), np.concatenate(sources))


def joined(tables: Sequence[Errors]) -> Errors:
    """One after another, to the shortest horizon. Tracks of different tables stay different."""
    if len(tables) == 1:
        return tables[0]
    leads = min((table.leads for table in tables), key=len)
    classes = sorted({name for table in tables for name in table.classes})
    firsts = np.cumsum([0, *(len(table.origins) for table in tables)], dtype=np.int32)
    starts = np.cumsum([0.0, *(table.ends.max(initial=0.0) for table in tables)])
    kinds = [
        np.array([classes.index(name) for name in t.classes], np.int32)[t.kind] for t in tables
    ]
    rows = np.cumsum([0, *(len(table.track) for table in tables)])
    details = [
        Detail(table.detail.misses, table.detail.source + first)
        for table, first in zip(tables, rows, strict=False)
        if table.detail
    ]
    whole = details and all(table.detail or not len(table.track) for table in tables)
    return Errors(
        leads,
        np.vstack([table.values[:, : len(leads)] for table in tables]),
        np.concatenate([table.track + first for table, first in zip(tables, firsts, strict=False)]),
        np.concatenate(kinds),
        classes,
        np.vstack([table.origins for table in tables]),
        np.concatenate([table.ends + start for table, start in zip(tables, starts, strict=False)]),
        _joined_details(details, len(leads)) if whole else None,
        joined_surveys([table.survey for table in tables]),
        reduce(GivingWay.joined, (table.giving_way for table in tables)),
    )
