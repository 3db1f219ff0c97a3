"""A table of prediction errors: a row per predicted frame of a track, a column per lead time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.obstacles.pairing import Piece
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.samples import Samples

Rows = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Errors:
    leads: Floats
    values: NDArray[np.float32]  # (rows, leads), m; NaN where the truth is unknown
    track: NDArray[np.int32]  # (rows,)
    kind: NDArray[np.int32]  # (rows,): an index into `classes`
    classes: list[str]
    origins: Floats  # (tracks, 3): time, x and y of each track's first sighting
    ends: Floats  # (tracks,): seconds of recording before each track ended

    def of_class(self, name: str) -> Rows:
        return np.asarray(self.kind == (self.classes.index(name) if name in self.classes else -1))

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

    def estimation_rows(self, share: float, seed: int) -> Rows:
        """A random share of whole tracks. It depends on neither ids nor the order of the bags."""
        time, x, y = self.origins.T
        order = np.lexsort((np.round(y + 3e-4, 2), np.round(x + 3e-4, 2), np.round(time + 3e-5, 3)))
        chosen = np.zeros(len(order), dtype=bool)
        picks = np.random.default_rng(seed).permutation(len(order))
        chosen[order[picks[: max(round(share * len(order)), 1)]]] = True
        return chosen[self.track]


class ErrorsBuilder:
    def __init__(self, leads: Floats) -> None:
        self._leads = leads
        self._numbers: dict[int, int] = {}
        self._classes: dict[str, int] = {}
        self._blocks: list[tuple[NDArray[np.float32], int, NDArray[np.int32]]] = []
        self._origins: list[tuple[float, float, float]] = []
        self._ends: list[float] = []
        self._clock_offset: float | None = None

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
            self._ends[number] = max(piece.end + self._clock_offset, 0.0)
            kinds = [self._classes.setdefault(name, len(self._classes)) for name in piece.classes]
            self._blocks.append((piece.errors, number, np.array(kinds, dtype=np.int32)))

    def build(self) -> Errors:
        blocks, self._blocks = self._blocks, []
        lengths = np.array([len(block[0]) for block in blocks], dtype=int)
        return Errors(
            self._leads,
            np.vstack([np.empty((0, len(self._leads)), np.float32), *(b[0] for b in blocks)]),
            np.repeat(np.array([b[1] for b in blocks], dtype=np.int32), lengths),
            np.concatenate([np.empty(0, np.int32), *(b[2] for b in blocks)]),
            list(self._classes),
            np.array(self._origins).reshape(-1, 3),
            np.array(self._ends),
        )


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
    return Errors(
        leads,
        np.vstack([table.values[:, : len(leads)] for table in tables]),
        np.concatenate([table.track + first for table, first in zip(tables, firsts, strict=False)]),
        np.concatenate(kinds),
        classes,
        np.vstack([table.origins for table in tables]),
        np.concatenate([table.ends + start for table, start in zip(tables, starts, strict=False)]),
    )
