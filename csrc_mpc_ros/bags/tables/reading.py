"""Decides the unit of each column, and keeps the reason to show it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from csrc_mpc_ros.bags.tables.cells import NUMBER, loose_number
from csrc_mpc_ros.bags.tables.datasets import Dataset
from csrc_mpc_ros.bags.tables.names import ANGLES, DEGREES, LENGTHS, PIXELS, SPEEDS, TIMES
from csrc_mpc_ros.bags.tables.roles import Column, Layout
from csrc_mpc_ros.bags.tables.sheet import Sheet
from csrc_mpc_ros.errors import InputError

DATES = "date and time"
# A count since 1970 shows its unit by its size.
_EPOCHS = {"ns": 1e17, "us": 1e14, "ms": 1e11}
_HEADING, _COMMENT, ASSUMED = "from the column's name", "from a comment", "assumed"


class Unit(NamedTuple):
    name: str = ""
    why: str = ""
    size: float = 1.0  # in SI


class Use(NamedTuple):
    column: Column
    unit: Unit = Unit()


@dataclass(frozen=True)
class Options:
    """What the user says, which wins over what the table does."""

    frame_rate: float | None = None
    length_unit: str = ""  # a symbol, or a number of metres
    time_unit: str = ""


@dataclass(eq=False)
class Reading:
    """How a table is read."""

    dataset: Dataset
    uses: dict[str, Use] = field(default_factory=dict)  # by role
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def clock(self) -> str:
        return "frame" if "frame" in self.uses else "time"

    @property
    def in_degrees(self) -> bool:
        return self.uses["x"].unit.name == DEGREES


class _Units:
    def __init__(self, sheet: Sheet, options: Options, reading: Reading) -> None:
        self._sheet, self._options, self._reading = sheet, options, reading
        self._published = f"as {reading.dataset.name} is published"

    def _first(self, column: Column, flag: str, sizes: dict[str, float], *stated: Unit) -> Unit:
        """`stated` begins with the option's unit. The column's own comes next."""
        given, own = stated[0].name, column.unit
        if own == PIXELS and not given:
            raise InputError(
                f"{self._sheet.path}: {column.name} is in pixels. Give the metres in a pixel with "
                "--length-unit, or choose other columns with --columns."
            )
        if own in sizes and given not in ("", own):
            self._reading.warnings.append(f"{column.name} is in {own}, but {flag} says {given}.")
        if own and own not in sizes and not given:
            self._reading.warnings.append(
                f"{column.name} states {own!r}, which is no known unit for it. Give {flag}."
            )
        units = stated[0], Unit(own if own in sizes else "", _HEADING), *stated[1:]
        unit = next(unit for unit in units if unit.name)
        if unit.name in sizes:
            return unit._replace(size=sizes[unit.name])
        return Unit(f"{unit.name} m", unit.why, float(unit.name))

    def frames(self, recorded: tuple[float, str] | None) -> Unit | None:
        rates = (
            (self._options.frame_rate, "from --frame-rate"),
            (recorded[0], f"from {recorded[1]}") if recorded else (None, ""),
            (self._sheet.frame_rate, _COMMENT),
            (self._reading.dataset.frame_rate, self._published),
        )
        known = [Unit(f"{rate:g} a second", why, 1 / rate) for rate, why in rates if rate]
        if len(known) > 1 and self._options.frame_rate and known[0].name != known[1].name:
            self._reading.warnings.append(
                f"Its frames are {known[1].name} ({known[1].why}), but --frame-rate says "
                f"{self._options.frame_rate:g}."
            )
        return known[0] if known else None

    def time(self, column: Column) -> Unit:
        cell = "".join(self._sheet.first[column.place :][:1])
        if ":" in cell and not NUMBER.fullmatch(cell):
            return Unit(DATES, "from its cells")
        epoch = next((name for name, least in _EPOCHS.items() if loose_number(cell) >= least), "")
        return self._first(
            column,
            "--time-unit",
            TIMES,
            Unit(self._options.time_unit, "from --time-unit"),
            Unit(self._sheet.stated_unit(TIMES), _COMMENT),
            Unit(self._reading.dataset.time_unit, self._published),
            Unit(epoch, "from the size of its numbers"),
            Unit("s", ASSUMED),
        )

    def position(self, column: Column, other: Column) -> Unit:
        in_metres = {self._options.length_unit, column.unit} & LENGTHS.keys()  # as along a road
        if column.role in ("longitude", "latitude") and not in_metres:
            return Unit(DEGREES, "as longitude and latitude are")
        sizes = LENGTHS | {DEGREES: 1.0}
        return self._first(
            column,
            "--length-unit",
            sizes,
            Unit(self._options.length_unit, "from --length-unit"),
            Unit(other.unit if other.unit in sizes else "", f"as {other.name}"),
            Unit(self._sheet.stated_unit(sizes), _COMMENT),
            Unit(self._reading.dataset.length_unit, self._published),
            Unit("m", ASSUMED),
        )

    def extra(self, column: Column, x: Unit) -> Unit:
        """Sizes and velocities are in the unit of the positions, unless they state their own."""
        x = Unit("m", ASSUMED) if x.name == DEGREES else x._replace(why="as the positions")
        sizes, otherwise = {
            "heading": (ANGLES, Unit()),
            "length": (LENGTHS, x),
            "width": (LENGTHS, x),
            "vx": (SPEEDS, x._replace(name=f"{x.name}/s")),
            "vy": (SPEEDS, x._replace(name=f"{x.name}/s")),
        }.get(column.role, ({}, Unit()))
        return (
            Unit(column.unit, _HEADING, sizes[column.unit]) if column.unit in sizes else otherwise
        )


def reading_of(
    sheet: Sheet,
    dataset: Dataset,
    layout: Layout,
    options: Options,
    recorded_rate: tuple[float, str] | None,
) -> Reading:
    reading, columns = Reading(dataset, warnings=list(layout.warnings)), dict(layout.columns)
    units, uses = _Units(sheet, options, reading), reading.uses
    frame, time = columns.pop("frame", None), columns.pop("time", None)
    if frame and (options.frame_rate or not time):
        if (rate := units.frames(recorded_rate)) is None:
            raise InputError(
                f"{sheet.path} counts frames. Say how many make a second, with --frame-rate."
            )
        uses["frame"] = Use(frame, rate)
        if options.time_unit:
            reading.warnings.append(f"--time-unit has no effect, since {frame.name} counts frames.")
    elif time:
        uses["time"] = Use(time, units.time(time))
        if options.frame_rate:
            reading.warnings.append(
                f"--frame-rate has no effect, since {time.name} is a time. If it counts frames, "
                f"give --columns frame={time.name}."
            )
    if "id" in columns:
        uses["id"] = Use(columns.pop("id"))
    else:
        reading.notes.append("With no column for id, the rows are taken for one body's track.")
    x, y = map(columns.pop, ("longitude", "latitude") if "latitude" in columns else ("x", "y"))
    uses["x"], uses["y"] = Use(x, units.position(x, y)), Use(y, units.position(y, x))
    if reading.in_degrees != (uses["y"].unit.name == DEGREES):
        raise InputError(
            f"{sheet.path}: only one of {x.name} and {y.name} is in degrees. Check it."
        )
    for role, column in columns.items():
        if role not in uses:
            uses[role] = Use(column, units.extra(column, uses["x"].unit))
    used = {use.column.place for use in uses.values()}
    reading.unused = [n.text for place, n in enumerate(sheet.header) if place not in used and n.key]
    reading.warnings += [
        f"--columns names {column.name}, which is not used. " + _why_unused(column)
        for column in layout.named
        if column.place not in used
    ]
    return reading


def _why_unused(column: Column) -> str:
    if not column.role:
        return f"If it has a role, give it as ROLE={column.name}."
    if column.role in ("length", "width", "heading"):
        return "A box needs both a length and a width."
    return "A velocity needs both vx and vy." if column.role in ("vx", "vy") else "Another serves."
