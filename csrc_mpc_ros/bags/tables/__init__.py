"""Tables of tracks, as published or as saved from a spreadsheet.

A file goes through `sources` (rows), `sheet` and `overflow` (header), `datasets` and `wide` (what
is known of it), `roles` and `reading` (columns and units), `sightings` (arrays), `placing` (metres)
and `doubts` (whether the result makes sense).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from csrc_mpc_ros.bags.tables.datasets import SUMO, companion, recognised, recorded_rate
from csrc_mpc_ros.bags.tables.doubts import (
    doubt_of_motion,
    height_among_axes,
    look_like_degrees,
    z_column,
)
from csrc_mpc_ros.bags.tables.names import DEGREES
from csrc_mpc_ros.bags.tables.overflow import fitted_to_header
from csrc_mpc_ros.bags.tables.placing import Projection, boxes
from csrc_mpc_ros.bags.tables.reading import Options, Reading, Unit, reading_of
from csrc_mpc_ros.bags.tables.roles import layout_of
from csrc_mpc_ros.bags.tables.sheet import Sheet, sheet_of
from csrc_mpc_ros.bags.tables.sightings import Sightings, read_sightings
from csrc_mpc_ros.bags.tables.sources import rows_of
from csrc_mpc_ros.bags.tables.wide import one_row_a_sighting
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.obstacles.types import Floats, Observations, refuse_too_many

MAX_BYTES = 256 * 2**20

Scene = list[Observations]  # frames on one clock, in order


@dataclass(frozen=True, eq=False)
class Table:
    scenes: list[Scene]
    reading: Reading
    doubt: str  # why the tracks seem to be misread; empty if they do not

    def __iter__(self) -> Iterator[Observations]:
        return chain.from_iterable(self.scenes)


def read_table(
    path: StrPath,
    columns: Sequence[str] | None,
    frame_rate: float | None,
    length_unit: str = "",
    time_unit: str = "",
    projection: Projection | None = None,
) -> Table:
    """Tables that are given one `projection` share its origin."""
    options = Options(frame_rate, length_unit, time_unit)
    scenes, reading = _on_the_ground(path, list(columns or ()), options)
    if (
        reading.dataset is SUMO
        and not (length_unit or reading.in_degrees)
        and look_like_degrees(scenes)
    ):
        for axis in "xy":
            unit = Unit(DEGREES, "as SUMO writes them with --fcd-output.geo")
            reading.uses[axis] = reading.uses[axis]._replace(unit=unit)
    if reading.in_degrees:
        reading.notes.append("Degrees are projected to metres east and north of their middle.")
        try:
            for scene in scenes:
                scene.positions = (projection or Projection())(scene.positions)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    for scene in scenes:
        times, counts = np.unique(scene.times, return_counts=True)
        line = scene.lines[scene.times == times[counts.argmax()]].min()
        refuse_too_many(int(counts.max()), f"{path}: the {reading.clock} of line {line}")
    doubt = doubt_of_motion(scenes, reading)
    shapes = boxes(scenes, reading)
    return Table([_frames(s, *box) for s, box in zip(scenes, shapes, strict=True)], reading, doubt)


def _read(
    path: StrPath, columns: list[str], options: Options
) -> tuple[Sheet, list[Sightings], Reading]:
    in_order = any("=" not in entry for entry in columns)
    warnings: list[str] = []
    sheet = sheet_of(path, rows_of(path, MAX_BYTES))
    sheet, dataset = recognised(fitted_to_header(sheet, in_order, warnings))
    if not columns:
        sheet, dataset, left_out = one_row_a_sighting(sheet, dataset)
        warnings += left_out
    has_rate = dataset.has_companions and not options.frame_rate
    rate = recorded_rate(sheet, MAX_BYTES) if has_rate else None
    reading = reading_of(sheet, dataset, layout_of(sheet, dataset, columns), options, rate)
    classes = _companion_classes(sheet, reading)
    scenes = read_sightings(sheet, reading, classes, z_column(sheet, reading))
    reading.warnings += warnings
    return sheet, scenes, reading


def _on_the_ground(
    path: StrPath, columns: list[str], options: Options
) -> tuple[list[Sightings], Reading]:
    """If x or y is surely a height, and the user did not choose it, z is read in its place."""
    sheet, scenes, reading = _read(path, columns, options)
    z, largest = z_column(sheet, reading), max(scenes, key=lambda scene: len(scene.times))
    if z is None or (height := height_among_axes(sheet, reading, largest, z)) is None:
        return scenes, reading
    flat, ground = reading.uses[height.axis].column, sheet.header[z].text
    finding = f"{flat.name} looks like the height, since it changes far less than {ground}."
    if height.is_sure and not flat.named and "vx" not in reading.uses:
        _, scenes, reading = _read(path, [*columns, f"{height.axis}={ground}"], options)
        remedy = f"{ground} is used instead. If that is wrong, give"
        remedy += f" --columns {height.axis}={flat.name}."
    else:
        remedy = f"If it is, give --columns {height.axis}={ground}."
    reading.warnings.append(f"{finding} {remedy}")
    return scenes, reading


def _companion_classes(sheet: Sheet, reading: Reading) -> dict[str, str]:
    if not reading.dataset.has_companions or "class" in reading.uses:
        return {}
    path, rows = companion(sheet, "tracksMeta", MAX_BYTES)
    if classes := {r.get("trackid", r.get("id", "")): r["class"] for r in rows if "class" in r}:
        reading.notes.append("Classes are from the tracksMeta file beside it.")
    else:
        reading.warnings.append(f"Its classes are in {path.name}. Put that file beside it.")
    return classes


def _frames(scene: Sightings, sizes: Floats | None, yaws: Floats | None) -> Scene:
    order, velocities = np.lexsort((scene.lines, scene.times)), None
    if "vx" in scene.optional:
        velocities = np.nan_to_num(np.column_stack([scene.optional["vx"], scene.optional["vy"]]))
    return [
        Observations(
            scene.times[rows[0]],
            scene.positions[rows],
            scene.ids[rows].tolist(),
            scene.classes[rows].tolist(),
            *(None if part is None else part[rows] for part in (sizes, yaws, velocities)),
        )
        for rows in np.split(order, np.flatnonzero(np.diff(scene.times[order])) + 1)
    ]
