"""Finds a table's header, and what the lines above it say about rate and units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

from csrc_mpc_ros.bags.tables.cells import NUMBER, loose_number, seconds_of
from csrc_mpc_ros.bags.tables.names import Name, parse_name, unit_named
from csrc_mpc_ros.bags.tables.text import Row
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath

_HEAD = 1000  # rows: the data must start within these
_VALUE = r"(?<!\d)(\d+(?:[.,]\d+)?)"
_RATES = (
    re.compile(rf"(?i)\b(?:(?:frame|sampl\w+)[ _-]?rate|fps)\b(?:\W*(?:hz|fps))?\W*{_VALUE}"),
    re.compile(rf"(?i){_VALUE} ?(?:fps|frames (?:per|a) second)\b"),
    re.compile(rf"(?i)^(?:frequency|rate)\b(?:\W*hz)?\W*{_VALUE}"),
)
_CLAUSE = re.compile(r"(?i);|,\s+(?![xyz]\b)")
_STATED_UNIT = re.compile(r"(?i)(?:\bunits?\s*(?:[:=,]\s*)?|\bin )(\w+)\b(?!/)")
_ABOUT_UNITS = re.compile(r"(?i)\b(units?|coordinates?|positions?|x\W+(and )?y|time(stamp)?s?)\b")


@dataclass(frozen=True, eq=False)
class Sheet:
    path: StrPath
    header: list[Name]  # empty if there is none
    first: list[str]  # the cells of the first row of data
    rows: Iterator[Row]  # all of the data, and the comments among it
    preamble: list[str]  # the lines above the data, but for the header
    commented: bool  # the header is a comment, and so may be a mere title

    @property
    def frame_rate(self) -> float | None:
        matches = filter(None, (rate.search(line) for rate in _RATES for line in self.preamble))
        return next((loose_number(match[1]) for match in matches), None) or None

    def stated_unit(self, among: dict[str, float]) -> str:
        """From a line such as `unit: cm` or `X,Y,Z: the coordinates (in metres)`."""
        clauses = (clause for line in self.preamble for clause in _CLAUSE.split(line))
        words = (w for c in clauses if _ABOUT_UNITS.search(c) for w in _STATED_UNIT.findall(c))
        return next((unit for unit in map(unit_named, words) if unit in among), "")


def numbers_in(row: Row) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) or seconds_of(cell) >= 0 for cell in row.cells)


def _can_be_header(row: Row, width: int) -> bool:
    """A comment may be prose that mentions x and y. As a header it fits the data's `width`."""
    roles = [parse_name(cell).role for cell in row.cells]
    fits = all(roles) or (len(roles) == width and len(set(roles) - {""}) >= 3)
    of_one_body = len(roles) == 3 and (all(roles) or width == 3)
    return (len(roles) >= 4 or of_one_body) and (fits or not row.comment) and numbers_in(row) < 3


def _names_columns(row: Row) -> bool:
    roles = {parse_name(cell).role for cell in row.cells}
    return any(roles >= pair for pair in ({"x", "y"}, {"longitude", "latitude"}, {"frame", "time"}))


def _header_and_start(path: StrPath, head: list[Row]) -> tuple[int | None, int]:
    numbers = [0 if row.comment else numbers_in(row) for row in head]
    width = next((len(row.cells) for row, n in zip(head, numbers, strict=True) if n >= 3), 0)
    heads = [n for n, row in enumerate(head) if numbers[n] < 3 and _can_be_header(row, width)]
    named = [n for n in heads if _names_columns(head[n])]
    after, enough = (named[0], 2) if named else (0, 3)
    first = next((n for n in range(after, len(head)) if numbers[n] >= enough), None)
    if first is None:
        raise InputError(f"{path} has no rows of a time, x and y. Save the table as CSV or text.")
    heads = [n for n in named or heads if n < first]
    if not heads and head[0].comment and len(head[0].cells) == width:
        return 0, first  # which --columns may pick from
    header = max(heads, key=lambda n: (not head[n].comment, n), default=None)
    if header is None or not named:
        return header, first
    # A row just under the header is data even if it is faulty, unless it has no numbers at all.
    return header, next(n for n in range(header + 1, first + 1) if numbers[n])


def _with_units(names: list[Name], under: list[Row]) -> list[Name]:
    """A row of units under the header belongs to it."""
    for row in under:
        for place, cell in enumerate(row.cells[: len(names)]):
            unit = unit_named(cell.strip("()[]"))
            if unit and not names[place].unit:
                names[place] = names[place]._replace(unit=unit)
    return names


def sheet_of(path: StrPath, rows: Iterator[Row]) -> Sheet:
    head = list(islice(rows, _HEAD))
    header, start = _header_and_start(path, head)
    names = []
    if header is not None:
        under = [row for row in head[header + 1 : start] if not row.comment]
        names = _with_units([parse_name(cell) for cell in head[header].cells], under)
    preamble = [r.comment or " ".join(r.cells) for n, r in enumerate(head[:start]) if n != header]
    commented = header is not None and bool(head[header].comment)
    return Sheet(path, names, head[start].cells, chain(head[start:], rows), preamble, commented)
