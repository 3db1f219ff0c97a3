"""Which column has which role, from the header and from `--columns`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from csrc_mpc_ros.bags.tables.cells import NUMBER
from csrc_mpc_ros.bags.tables.datasets import Dataset
from csrc_mpc_ros.bags.tables.names import PIXELS, ROLES, Name, parse_name
from csrc_mpc_ros.bags.tables.sheet import Sheet
from csrc_mpc_ros.errors import InputError

COLUMNS_HELP = (
    "Name the columns in order with --columns, such as frame,id,x,_,y (_ skips one), or by their "
    "headings, such as id=Agent,x=East."
)
_USUAL = ("frame", "id", "x", "y")
_STANDS_FOR = {"time": "frame", "longitude": "x", "latitude": "y"}
_PAIRS = (("longitude", "latitude"), ("length", "width"), ("vx", "vy"))
# Velocities narrow the margins of new tracks, which is right only if perception states them too.
_ONLY_IF_NAMED = ("vx", "vy")


class Column(NamedTuple):
    place: int
    name: str
    unit: str  # as its name states it
    role: str
    rank: int = 0
    named: bool = False  # in --columns


@dataclass(eq=False)
class Layout:
    columns: dict[str, Column] = field(default_factory=dict)  # by role
    named: list[Column] = field(default_factory=list)  # all that --columns names
    warnings: list[str] = field(default_factory=list)


def _headed(sheet: Sheet, dataset: Dataset) -> list[Column]:
    return [
        Column(
            place,
            name.text,
            PIXELS if name.key in dataset.pixels else name.unit,
            dataset.roles.get(name.stem, name.role),
            name.rank,
        )
        for place, name in enumerate(sheet.header)
    ]


def _place_of(sheet: Sheet, name: Name) -> int | None:
    whole = (n for n, own in enumerate(sheet.header) if own.key == name.key)
    by_stem = (n for n, own in enumerate(sheet.header) if own.stem == name.stem)
    return next(whole, next(by_stem, None)) if name.key else None


def _assigned(sheet: Sheet, headed: list[Column], entry: str) -> Column:
    """From `role=heading`."""
    role, heading = map(parse_name, entry.split("=", 1))
    if not role.role:
        raise InputError(f"--columns: {role.text!r} is no role. Choose from {', '.join(ROLES)}.")
    if (place := _place_of(sheet, heading)) is None:
        known = ", ".join(column.name for column in headed) or "it has no header"
        raise InputError(f"{sheet.path} has no column {heading.text!r} ({known:.300}). Check it.")
    unit = role.unit or heading.unit or headed[place].unit
    return Column(place, headed[place].name, unit, role.role, -1, True)


def _by_heading(sheet: Sheet, picked: list[Column], layout: Layout) -> list[Column]:
    """Headings that say nothing take the roles that are left, as in frame, id, x, y, class."""
    taken = {_STANDS_FOR.get(column.role, column.role) for column in picked}
    taken |= {"id"} if len(picked) < len(_USUAL) else set()  # Three columns are of one body.
    left = [role for role in (*_USUAL, "class") if role not in taken]
    for n, column in enumerate(picked):
        if column.role or not left:
            continue
        if left[0] == "class" and NUMBER.fullmatch("".join(sheet.first[column.place :][:1])):
            continue
        picked[n] = column._replace(role=left.pop(0))
        layout.warnings.append(
            f"{column.name} is taken for {picked[n].role}, by its place in --columns. If that is "
            f"wrong, give it its role as ROLE={column.name}."
        )
    return picked


def _in_order(names: list[Name], headed: list[Column], layout: Layout) -> list[Column]:
    columns = []
    for place, name in enumerate(names):
        own = headed[place] if place < len(headed) else Column(place, f"column {place + 1}", "", "")
        role = name.role
        if own.role in ("longitude", "latitude") and role in ("x", "y") and not name.unit:
            role = own.role
        elif role and own.role not in ("", role):
            layout.warnings.append(
                f"--columns takes {own.name} for {role}, though its heading says {own.role}. "
                "Check for swapped columns."
            )
        if name.key:
            text = own.name if role else name.text
            columns.append(Column(place, text, name.unit or own.unit, role, name.rank, True))
    return columns


def _candidates(
    sheet: Sheet, dataset: Dataset, given: Sequence[str], layout: Layout
) -> list[Column]:
    headed = _headed(sheet, dataset)
    assigned = [_assigned(sheet, headed, entry) for entry in given if "=" in entry]
    names = [parse_name(entry) for entry in given if "=" not in entry]
    places = [place for name in names if (place := _place_of(sheet, name)) is not None]
    if names and len(places) == len(names):
        picked = [
            headed[place]._replace(unit=name.unit or headed[place].unit, named=True)
            for place, name in zip(places, names, strict=True)
        ]
        return _by_heading(sheet, assigned + picked, layout)
    if names:
        return assigned + _in_order(names, headed, layout)
    if (
        sum(bool(column.role) for column in headed) > 1
        or assigned
        or (headed and not sheet.commented)
    ):
        taken = {column.place for column in assigned}
        asked = {column.role for column in assigned}
        unwanted = {*_ONLY_IF_NAMED, *(("x", "y") if "longitude" in asked else ())}
        unwanted |= {"time"} if "frame" in asked else {"frame"} if "time" in asked else set()
        return assigned + [c for c in headed if c.place not in taken and c.role not in unwanted]
    if len(sheet.first) != len(_USUAL):
        raise InputError(
            f"{sheet.path} has {len(sheet.first)} columns and no header. {COLUMNS_HELP}"
        )
    return [Column(place, f"column {place + 1}", "", role) for place, role in enumerate(_USUAL)]


def layout_of(sheet: Sheet, dataset: Dataset, given: Sequence[str]) -> Layout:
    """It has a frame or a time or both, and x and y or else longitude and latitude."""
    layout = Layout()
    candidates, columns = _candidates(sheet, dataset, given, layout), layout.columns
    layout.named = [column for column in candidates if column.named]
    for column in sorted(candidates, key=lambda column: column.rank):
        best = columns.setdefault(column.role, column) if column.role else column
        repeated = best.name == column.name and column.role in ("x", "y", "longitude", "latitude")
        if best is not column and best.rank == column.rank and (column.rank <= 0 or repeated):
            raise InputError(
                f"{sheet.path} has several columns for {column.role}: {best.name} and "
                f"{column.name}. {COLUMNS_HELP}"
            )
    for pair in _PAIRS:
        if not columns.keys() >= set(pair) or ("latitude" in pair and columns.keys() >= {"x", "y"}):
            for role in pair:
                columns.pop(role, None)
    if "length" not in columns:
        columns.pop("heading", None)
    found = {_STANDS_FOR.get(role, role) for role in columns}
    for role in ("x", "y", "frame"):
        if role not in found:
            wanted = "frame or time" if role == "frame" else role
            raise InputError(f"{sheet.path} has no column for {wanted}. {COLUMNS_HELP}")
    return layout
