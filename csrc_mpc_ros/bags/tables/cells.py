"""Reads a cell as a number, a time or an id, or says what is wrong with it."""

import math
import re
from datetime import timezone
from functools import lru_cache

from dateutil.parser import isoparse, parse

from csrc_mpc_ros.bags.tables.text import ERROR_VALUE
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import UNREADABLE, StrPath

NUMBER = re.compile(r"[-+]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
_DATE = re.compile(r"(\d{4})[-/.](\d\d)[-/.](\d\d)[T /_-](?=\d\d:)")
# 07.10.2022 and 7 Oct 2022 have one reading, unlike 07/10/2022.
_DAY_FIRST = re.compile(r"\d\d?(\.\d\d?\.|[ -][A-Za-z]{3,9}[ -])\d{4} \d\d?:\d\d:\d\d([.,]\d+)?")


@lru_cache(maxsize=4096)
def seconds_of(cell: str) -> float:
    """Of `2022-10-07 17:52:13.5`, `17:52:13.5` or `52:13.5`; otherwise NaN."""
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    try:
        if date := _DATE.match(cell):
            time = re.sub(r" ?UTC$", "Z", cell[date.end() :])
            moment = isoparse(f"{'-'.join(date.groups())}T{time}")
        elif _DAY_FIRST.fullmatch(cell):
            moment = parse(cell, dayfirst=True)
        else:
            return math.nan
    except (ValueError, OverflowError):
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()


def loose_number(cell: str) -> float:
    """For a column that a row can do without: NaN if it holds no number."""
    value = float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan
    return value if abs(value) < 1e19 else math.nan


class Cells:
    """Takes either decimal mark, and refuses a file that has both."""

    def __init__(self, path: StrPath) -> None:
        self._path, self._marks = path, set[str]()

    def number(self, line: int, role: str, cell: str) -> float:
        if "." in cell:
            self._marks.add(".")
        if "," in cell:
            self._marks.add(",")
        if math.isnan(value := loose_number(cell)):
            advice = "Give a plain number, with no unit or thousands separator, or remove the row."
        elif len(self._marks) > 1 or (role == "frame" and not value.is_integer()):
            advice = "Use whole frames, one decimal mark throughout, and no thousands separator."
        else:
            return value
        raise self._fault(line, role, cell, advice)

    def date(self, line: int, role: str, cell: str) -> float:
        if math.isnan(value := seconds_of(cell)):
            advice = "Write every time as a number, or every one as 2024-01-31 17:52:13.5."
            raise self._fault(line, role, cell, advice)
        return value

    def identity(self, line: int, cell: str) -> str:
        if not cell or UNREADABLE in cell or ERROR_VALUE.fullmatch(cell):
            raise self._fault(line, "id", cell, "Give the row its track's id, or remove it.")
        if not cell.isdigit() and NUMBER.fullmatch(cell):
            return f"{self.number(line, 'id', cell):.15g}"  # 1.0 and 1 are one track
        return cell

    def label(self, line: int, cell: str) -> str:
        if UNREADABLE in cell:
            raise self._fault(line, "class", cell, "")
        return "" if ERROR_VALUE.fullmatch(cell) else cell

    def _fault(self, line: int, role: str, cell: str, advice: str) -> InputError:
        if UNREADABLE in cell:
            return InputError(f"{self._path}, line {line}: not UTF-8 text. Save it as UTF-8.")
        return InputError(f"{self._path}, line {line}: {role} is {cell!r:.40}. {advice}")
