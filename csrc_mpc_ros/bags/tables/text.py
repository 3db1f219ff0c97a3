"""The rows of a text table, however it was saved."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath, read_text

MAX_COLUMNS = 1000
MAX_CELL = 10_000  # characters
_CELL_LINES = 100  # a quoted cell may span this many

# What a spreadsheet writes for a failed formula, in any language, or in too narrow a column.
ERROR_VALUE = re.compile(r"#(N/?[ABDV]|[A-ZÀ-Þ¡¿][A-ZÀ-Þ/_.0]+[!?]|#{2,})")
_ERROR_ROW = re.compile(rf"\s*{ERROR_VALUE.pattern}([,;\t| ]+[^,;\t| ]+){{2}}")
_ANY_NUMBER = re.compile(r"[,;\t| ](-?[\d.]+|#[A-Z][^,;\t| ]*)(?=[,;\t| ]|$)")
_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|$)")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"')
_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_BEFORE_UNIT = re.compile(r"(?<!\s)\s+(?=[(\[])")  # In `x (m)`, the space separates nothing.
_NO_DECIMAL_MARK = re.compile(r",\D|\D,|,[\d.]+,")
_SPACED_NUMBERS = re.compile(r"\d +-?[\d.,]+(\s|$)")


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: str = ""  # the text after a leading #, of which `cells` are the parts
    only_some_quoted: bool = False  # the first cell is in quotes, but not every cell


def refuse_long_cells(path: StrPath, line: int, cells: list[str]) -> None:
    if (longest := max(map(len, cells), default=0)) > MAX_CELL:
        raise InputError(
            f"{path}, line {line}: a cell has {longest} characters, and the limit is {MAX_CELL}. "
            "Check the separators, or remove that column."
        )


def _is_comment(line: str) -> bool:
    if not line.lstrip().startswith("#"):
        return False
    return not (_ERROR_ROW.match(line) and len(_ANY_NUMBER.findall(line)) >= 2)


def _lines(path: StrPath, max_bytes: int) -> Iterator[tuple[int, str]]:
    """Numbered lines, without blank ones."""
    # A spreadsheet's code page does no harm in a title or in a column that is not used.
    text = read_text(path, max_bytes, "replace").replace("\N{MINUS SIGN}", "-")
    numbered = enumerate((match[1] for match in _LINE.finditer(text)), 1)
    for number, line in numbered:
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _is_comment(line):
            for _, more in islice(numbered, _CELL_LINES):
                line += f" {more}"
                if more.count('"') % 2:
                    break
            else:
                raise InputError(f"{path}, line {number}: a quote is never closed. Close it.")
        if line.strip(' \t,;"#`\x1a'):
            yield number, line


def _separator(sample: list[str]) -> str:
    """The first mark that splits most lines in four, or else in three; "" means white space."""

    def most(lines: Iterable[bool]) -> bool:
        return 2 * sum(lines) > len(sample)

    for mark in ";\t|":
        if most(line.count(mark) >= 3 for line in sample):
            return mark
    # A comma may be a decimal mark, so it separates only where nothing else does.
    others = [line for line in sample if not _NO_DECIMAL_MARK.search(line)]
    for mark in ";\t|":
        if most(line.count(mark) == 2 and not _SPACED_NUMBERS.search(line) for line in others):
            return mark
    if most(len(line.split()) >= 3 for line in others):
        return ""
    return "," if most(line.count(",") >= 2 for line in sample) else ""


def _cells(line: str, mark: str) -> list[str]:
    if mark and '"' in line:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    elif '"' in line:
        cells = [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]
    else:
        cells = line.split(mark or None, MAX_COLUMNS)
    return [cell.strip() for cell in cells]


def _comment(number: int, line: str, mark: str) -> Row:
    """It may be a header, with a label before it and with other separators than the data's."""
    text = line.strip().lstrip("#").strip()
    names = re.sub(r"(?i)^(columns?|fields|format|header)\s*:\s*", "", text)
    if mark and line.count(mark) >= 3:
        return Row(number, [cell.strip(' "') for cell in names.split(mark)], text)
    return Row(number, re.findall(r"[^\s,;|]+", _BEFORE_UNIT.sub("", names)), text)


def text_rows(path: StrPath, max_bytes: int) -> Iterator[Row]:
    lines = _lines(path, max_bytes)
    start = list(islice(lines, 1000))
    mark = _separator([line for _, line in start if not _is_comment(line)][:100])
    for number, line in chain(start, lines):
        if _is_comment(line):
            yield _comment(number, line[:MAX_CELL], mark)
            continue
        if not mark and ("(" in line or "[" in line):
            line = _BEFORE_UNIT.sub("", line)
        try:
            cells = _cells(line, mark)
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}. Correct that line.") from error
        if len(cells) > MAX_COLUMNS:
            raise InputError(
                f"{path}, line {number}: over {MAX_COLUMNS} columns. If a row holds several "
                "sightings, give each a row of its own."
            )
        if len(line) > MAX_CELL:
            refuse_long_cells(path, number, cells)
        while cells and not cells[-1]:
            cells.pop()
        yield Row(number, cells, "", line.startswith('"') and line.count('"') < 2 * len(cells))
