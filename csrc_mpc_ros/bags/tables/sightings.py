"""A table's rows as arrays, in seconds and in metres or degrees."""

from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.bags.tables.cells import Cells, loose_number
from csrc_mpc_ros.bags.tables.reading import ASSUMED, DATES, Reading
from csrc_mpc_ros.bags.tables.roles import COLUMNS_HELP
from csrc_mpc_ros.bags.tables.sheet import Sheet, numbers_in
from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.types import Floats

_OPTIONAL = ("length", "width", "heading", "vx", "vy", "z")
_DAYS = 36_526, 73_051  # from 2000 to 2100
_REUSE = 1.0  # s: where ids are reused, one that returns after this long is another object's


@dataclass(eq=False)
class Sightings:
    """One scene's rows, sorted by track and then by time."""

    lines: NDArray[np.int64]
    tracks: NDArray[np.intp]
    times: Floats
    positions: Floats
    ids: NDArray[np.object_]
    classes: NDArray[np.object_]
    optional: dict[str, Floats]  # by role; NaN where a cell has no number


def _class_of(label: str, reading: Reading) -> str:
    code = loose_number(label)
    name = f"{code:.0f}" if code.is_integer() and reading.dataset.classes else class_name(label)
    return reading.dataset.classes.get(name, name)


def read_sightings(
    sheet: Sheet, reading: Reading, classes: dict[str, str], z: int | None
) -> list[Sightings]:
    """One for each scene. `classes` are by id, for a table that has no column of them.

    `z` is the place of a third coordinate, which is read as it stands.
    """
    cells, clock = Cells(sheet.path), reading.clock
    at = {role: use.column.place for role, use in reading.uses.items()}
    at |= {} if z is None else {"z": z}
    when = cells.date if reading.uses[clock].unit.name == DATES else cells.number
    optional = [role for role in _OPTIONAL if role in at]
    # NGSIM's periods overlap, so there a track's length tells two users of an id apart.
    totals = [n for n, name in enumerate(sheet.header) if name.key == "totalframes"]
    totals = totals[: reading.dataset.reuses_ids]
    width = max([*at.values(), *totals]) + 1
    numbers, marks, commented = array("d"), array("q"), []
    tracks: dict[tuple[str, ...], int] = {}  # by scene and id
    labels: dict[str, int] = {}
    for row in sheet.rows:
        line, own = row.line, row.cells
        if row.comment:
            commented += [line] * (numbers_in(row) >= 3)
            continue
        if len(own) < width:
            own = own + [""] * width
        numbers.append(when(line, clock, own[at[clock]]))
        numbers.append(cells.number(line, "x", own[at["x"]]))
        numbers.append(cells.number(line, "y", own[at["y"]]))
        numbers.extend([loose_number(own[at[role]]) for role in optional])
        identity = cells.identity(line, own[at["id"]]) if "id" in at else "1"
        key = own[at["scene"]] if "scene" in at else "", identity, *(own[n] for n in totals)
        label = cells.label(line, own[at["class"]]) if "class" in at else classes.get(identity, "")
        marks.extend(
            (line, tracks.setdefault(key, len(tracks)), labels.setdefault(label, len(labels)))
        )
    if not tracks:
        raise InputError(f"{sheet.path} has no row with a position. Check the file.")
    if "class" in at and not any(labels):
        reading.warnings.append(f"{reading.uses['class'].column.name} holds no class. Check it.")
    if commented:
        reading.warnings.append(
            f"{len(commented)} rows of numbers begin with #, and are left out as comments. The "
            f"first is on line {commented[0]}."
        )

    if clock == "time":
        _check_for_days(np.frombuffer(numbers)[:: 3 + len(optional)], reading)
    sizes = {role: use.unit.size for role, use in reading.uses.items()}
    scale = [sizes.get(role, 1.0) for role in (clock, "x", "y", *optional)]
    values = np.frombuffer(numbers).reshape(-1, len(scale)) * scale
    lines, track, kind = np.frombuffer(marks, np.int64).reshape(-1, 3).T
    kinds = np.array([_class_of(label, reading) for label in labels], dtype=object)[kind]
    ids = np.array([key[1] for key in tracks], dtype=object)[track]
    order = _without_repeats(sheet, reading, values, track, ids, lines)
    scenes: dict[str, int] = {}
    scene = np.array([scenes.setdefault(key[0], len(scenes)) for key in tracks])[track]
    order = order[np.argsort(scene[order], kind="stable")]
    found = [
        Sightings(
            lines[rows],
            track[rows],
            values[rows, 0],
            values[rows, 1:3],
            ids[rows],
            kinds[rows],
            dict(zip(optional, values[rows, 3:].T, strict=True)),
        )
        for rows in np.split(order, np.flatnonzero(np.diff(scene[order])) + 1)
    ]
    if reading.dataset.reuses_ids and (count := sum(map(_tell_apart, found))):
        reading.notes.append(f"{count} times an id is used again, and begins a new track.")
    return found


def _check_for_days(times: Floats, reading: Reading) -> None:
    """A spreadsheet may save a date as a count of days since 1900."""
    column, unit = reading.uses["time"]
    if unit.why == ASSUMED and _DAYS[0] < times[0] < _DAYS[1] and 0 < np.ptp(times) < 1:
        reading.warnings.append(
            f"{column.name} spans under 1 s, and looks like a spreadsheet's count of days. If it "
            "is, give --time-unit day."
        )


def _without_repeats(
    sheet: Sheet,
    reading: Reading,
    values: Floats,
    track: NDArray[np.int64],
    ids: NDArray[np.object_],
    lines: NDArray[np.int64],
) -> NDArray[np.intp]:
    """The rows by track and time. A row written twice counts once."""
    order = np.lexsort((values[:, 0], track))
    again = (np.diff(track[order]) == 0) & (np.diff(values[order, 0]) == 0)
    if len(clashes := order[1:][again & np.diff(values[order, 1:3], axis=0).any(axis=1)]):
        row, coarse = clashes.min(), ""
        if reading.clock == "time" and any(name.role == "frame" for name in sheet.header):
            coarse = "If the times are too coarse, use the frames with --frame-rate. "
        if "id" not in reading.uses:
            raise InputError(
                f"{sheet.path} has no column for id, yet line {lines[row]} gives a second place at "
                f"one {reading.clock}. {coarse}{COLUMNS_HELP}"
            )
        raise InputError(
            f"{sheet.path}, line {lines[row]}: the id {ids[row]!r} is in two places at once. "
            f"{coarse}Correct it, or check for swapped columns. {COLUMNS_HELP}"
        )
    return order[np.r_[True, ~again]]


def _tell_apart(scene: Sightings) -> int:
    """Give each later user of an id a name of its own, and count them."""
    begins = np.r_[True, (np.diff(scene.tracks) != 0) | (np.diff(scene.times) > _REUSE)]
    users: dict[str, int] = {}
    names = []
    for name in scene.ids[begins]:
        users[name] = users.get(name, 0) + 1
        names.append(name if users[name] == 1 else f"{name}-{users[name]}")
    scene.tracks = np.cumsum(begins) - 1
    scene.ids = np.array(names, dtype=object)[scene.tracks]
    return len(names) - len(users)
