"""`csrc-mpc import-tracks`."""

import argparse
import math
from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from csrc_mpc_ros.bags.tables import Scene, Table, read_table
from csrc_mpc_ros.bags.tables.cells import loose_number
from csrc_mpc_ros.bags.tables.classes import new_names, unknown_classes
from csrc_mpc_ros.bags.tables.names import DEGREES, LENGTHS, TIMES, unit_named
from csrc_mpc_ros.bags.tables.placing import Projection
from csrc_mpc_ros.bags.tables.reading import Reading
from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.cli.common import add_json, show
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.sighting import merged
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.survey import Survey

_PAUSE = 10.0  # s before each scene: no stamp is zero, and no track runs on into the next scene
_HEIGHTS = 0.5  # m, over which the heights of people's heads spread
_LENGTH_UNITS = f"{', '.join([*LENGTHS, DEGREES])}, or a number of metres"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument("-o", "--output", required=True, metavar="BAG")
    parser.add_argument(
        "--columns",
        help="roles in order, such as frame,id,x,_,y (_ skips one); or by heading, such as "
        "id=Agent,class=Kind",
    )
    parser.add_argument("--frame-rate", type=float, metavar="HZ", help="frame numbers a second")
    parser.add_argument("--length-unit", default="", metavar="UNIT", help=_LENGTH_UNITS)
    parser.add_argument("--time-unit", default="", metavar="UNIT", help=", ".join(TIMES))
    parser.add_argument("--class", dest="kind", default="", help="class of rows that have none")
    parser.add_argument(
        "--rename-class",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="give a class the name that your perception has for it; may be repeated",
    )
    parser.add_argument(
        "--together",
        action="store_true",
        help="the files share a clock (default: one after another)",
    )
    add_json(parser)


def _units(args: argparse.Namespace) -> tuple[str, str]:
    length, time = unit_named(args.length_unit), unit_named(args.time_unit)
    if (metres := loose_number(args.length_unit)) > 0:
        length = str(metres)
    elif args.length_unit and length not in (*LENGTHS, DEGREES):
        raise InputError(f"--length-unit is {args.length_unit!r}. Give {_LENGTH_UNITS}.")
    if args.time_unit and time not in TIMES:
        raise InputError(f"--time-unit is {args.time_unit!r}. Give one of {', '.join(TIMES)}.")
    return length, time


def _on_one_clock(scenes: list[Scene], together: bool, names: dict[str, str]) -> list[Scene]:
    """Each scene with the bag's stamps and ids, and with its classes changed to their `names`."""
    earliest, shifted, end = min(scene[0].stamp for scene in scenes), [], 0.0
    for number, scene in enumerate(scenes):
        zero, start = (earliest, _PAUSE) if together else (scene[0].stamp, _PAUSE + math.ceil(end))
        prefix = f"{number}." if len(scenes) > 1 else ""  # each scene counts its own ids
        frames = []
        for seen in scene:
            ids = [prefix + name for name in seen.ids or ()]
            classes = [names.get(own, own) for own in seen.classes or ()]
            stamp = round(seen.stamp - zero + start, 6)
            frames.append(replace(seen, stamp=stamp, ids=ids, classes=classes))
        shifted.append(frames)
        end = max(end, frames[-1].stamp)
    return shifted


def _doubts(frames: Scene) -> list[str]:
    """Of one file's frames."""
    survey, longest = Survey(frames), Config().perception.max_gap
    # A column of heights, taken for x or y, shows itself by hardly changing.
    extent = np.ptp(np.vstack([seen.positions for seen in frames]), axis=0)
    doubts = [
        f"{axis} is the same in every row. Check --columns."
        for axis, size in zip("xy", extent, strict=True)
        if size == 0
    ]
    several = len({name for seen in frames for name in seen.ids or ()}) > 1
    if several and 0 < extent.min() < _HEIGHTS < extent.max() / 10:
        doubts.append(
            f"{'xy'[extent.argmin()]} changes by only {extent.min():.2g} m over all tracks, as a "
            "height would. Check --columns."
        )
    if doubt := survey.doubt():
        doubts.append(f"{doubt} Check --length-unit, --time-unit, --frame-rate and --columns.")
    if survey.interval > longest + TICK:
        doubts.append(
            f"A track is seen only every {survey.interval:.3g} s. If that is right, calibrate with "
            f"-p perception.max_gap:={1.5 * survey.interval:.3g}. If not, check --time-unit and "
            "--frame-rate."
        )
    return doubts


def _described(reading: Reading) -> list[str]:
    """Which column got which role and unit."""
    width = max(len(use.column.name) for use in reading.uses.values())
    lines = []
    for role, (column, unit) in reading.uses.items():
        how = f"{unit.name} ({unit.why})" if unit.name else ""
        lines.append(f"  {role:8} {column.name:{width}}  {how}".rstrip())
    lines += [f"  not used: {', '.join(reading.unused)}"] if reading.unused else []
    return lines + [f"  {note}" for note in reading.notes]


def _file_lines(paths: list[str], tables: list[Table]) -> list[str]:
    """Files that were read alike are described once."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for path, table in zip(paths, tables, strict=True):
        alike.setdefault((table.reading.dataset.name, *_described(table.reading)), []).append(path)
    lines = []
    for (dataset, *described), (first, *others) in alike.items():
        more = f" and {len(others)} more" if others else ""
        lines += [f"{first}{more}{f', read as {dataset}' if dataset else ''}:", *described]
    return lines


def _file_figures(path: str, reading: Reading) -> dict[str, Any]:
    columns = {r: {"name": c.name, "unit": unit.name} for r, (c, unit) in reading.uses.items()}
    return {
        "path": path,
        "dataset": reading.dataset.name,
        "columns": columns,
        "unused": reading.unused,
    }


def run(args: argparse.Namespace) -> int:
    rate = None
    if args.frame_rate is not None:
        rate = Parameter(1.0, "", at_least=1e-6).validate("--frame-rate", args.frame_rate)
    columns = args.columns.split(",") if args.columns else None
    units, projection = _units(args), Projection() if args.together else None
    tables = [read_table(path, columns, rate, *units, projection) for path in args.files]
    scenes = [scene for table in tables for scene in table.scenes]
    present = {kind for scene in scenes for seen in scene for kind in seen.classes or ()}
    names = new_names(present, args.kind, args.rename_class)
    shifted = iter(_on_one_clock(scenes, args.together, names))
    by_file = [[seen for _ in table.scenes for seen in next(shifted)] for table in tables]
    frames = sorted((seen for own in by_file for seen in own), key=lambda seen: seen.stamp)
    messages = [merged(list(parts)) for _, parts in groupby(frames, lambda seen: seen.stamp)]
    end = messages[-1].stamp
    if end >= 2**31:
        raise InputError(f"The tracks span {end:.3g} s. Give --time-unit, or --frame-rate.")
    warnings = [
        f"{path}: {warning}"
        for path, table, own in zip(args.files, tables, by_file, strict=True)
        for warning in table.reading.warnings + ([table.doubt] if table.doubt else _doubts(own))
    ]
    if args.kind and "" not in present:
        warnings.append(
            "--class has no effect, since every row has a class. Change one with "
            f"--rename-class {min(present)}={class_name(args.kind)}."
        )
    warnings += unknown_classes(messages)
    with BagWriter(args.output) as bag:
        for seen in messages:
            bag.write_obstacles("/obstacles/observed", seen, "map")

    tracks = {
        n: k for seen in messages for n, k in zip(seen.ids or (), seen.classes or (), strict=True)
    }
    classes = dict(Counter(kind or "unknown" for kind in tracks.values()).most_common())
    survey, duration = Survey(messages), round(end - _PAUSE, 3)
    figures = {
        "messages": len(messages),
        "tracks": len(tracks),
        "duration": duration,
        "classes": classes,
        "median_speed": survey.median_speed,
        "top_speed": survey.top_speed,
        "files": [_file_figures(p, t.reading) for p, t in zip(args.files, tables, strict=True)],
        "warnings": warnings,
    }
    lines = [
        *_file_lines(args.files, tables),
        f"Tracks by class: {', '.join(f'{count} {name}' for name, count in classes.items())}.",
        f"Speed: median {survey.median_speed:.2f} m/s, top {survey.top_speed:.2f} m/s.",
        f"Wrote {args.output}: {len(tracks)} tracks in {len(messages)} messages, "
        f"over {duration:g} s.",
    ]
    return show(args, figures, "\n".join(lines), warnings)
