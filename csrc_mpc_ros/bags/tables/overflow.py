"""Rows that have more cells than the header has names."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from csrc_mpc_ros.bags.tables.cells import NUMBER
from csrc_mpc_ros.bags.tables.names import parse_name
from csrc_mpc_ros.bags.tables.sheet import Sheet, numbers_in
from csrc_mpc_ros.bags.tables.text import Row
from csrc_mpc_ros.errors import InputError

_SAMPLE = 1000  # rows


def fitted_to_header(sheet: Sheet, columns_given: bool, warnings: list[str]) -> Sheet:
    """Numbers beyond the header are refused, unless the user has said where the columns are.

    Other surplus cells add to `warnings`, as the rows are read.
    """
    if columns_given and not sheet.header:
        return sheet
    head = list(islice(sheet.rows, _SAMPLE))
    data = [row for row in head if not row.comment]
    width = len(sheet.header or sheet.first)
    # A row loses its last cell if that is empty, so not every row need show the extra column.
    longer = [row for row in data if len(row.cells) > width]
    one_more = 2 * len(longer) > len(data) and all(len(row.cells) == width + 1 for row in longer)
    rows = chain(head, sheet.rows)
    if one_more and sheet.header and _begin_with_names(sheet, data, columns_given):
        row_names = parse_name("row names")
        sheet, width, one_more = replace(sheet, header=[row_names, *sheet.header]), width + 1, False
    tolerant = columns_given or one_more or sheet.commented
    return replace(sheet, rows=_watched(sheet, rows, width, tolerant, warnings))


def _begin_with_names(sheet: Sheet, data: list[Row], columns_given: bool) -> bool:
    """R writes each row's name before its cells, and gives that column no heading."""
    names = [row.cells[0] for row in data]
    if sheet.commented or len(set(names)) < len(names):
        return False
    if all(row.only_some_quoted for row in data) and all(map(NUMBER.fullmatch, names)):
        return True
    if numbers_in(Row(0, [name for name in names if not name.isdecimal()])):
        return False  # These are times or positions.
    if sheet.header[0].role not in ("frame", "time", ""):
        return True  # No table has a new id in every row, nor a new whole number for a position.
    if columns_given or not sheet.header[0].role:
        return False
    raise InputError(
        f"{sheet.path}, line {data[0].line}: the rows have one cell more than the header, and the "
        f"first may be a row's name or its {sheet.header[0].role}. Give every column a heading."
    )


def _watched(
    sheet: Sheet, rows: Iterator[Row], width: int, tolerant: bool, warnings: list[str]
) -> Iterator[Row]:
    count, first, reference = 0, 0, "the header" if sheet.header else "the first row"
    for row in rows:
        if len(row.cells) > width and not row.comment:
            count, first = count + 1, first or row.line
            if not tolerant and numbers_in(Row(row.line, row.cells[width:])):
                raise InputError(
                    f"{sheet.path}, line {row.line}: {len(row.cells)} cells, but {reference} has "
                    f"{width}. If a row holds several sightings, give each a row of its own. If a "
                    "cell holds the separator, as with a decimal comma, quote it. Otherwise give "
                    "every column a heading."
                )
        yield row
    if count:
        warnings.append(
            f"{count} rows have more cells than the {width} of {reference}, first on line {first}. "
            "The last cells are left out. Check that the others are under the right headings."
        )
