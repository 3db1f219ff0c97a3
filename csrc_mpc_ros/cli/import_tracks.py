"""`csrc-mpc import-tracks`."""

import argparse
import math
from dataclasses import replace
from itertools import groupby

from csrc_mpc_ros.bags.tables import read_table
from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.cli.common import add_json, show
from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.sighting import class_name, merged

_PAUSE = 10.0  # s before each file: no stamp is zero, and no track runs on into the next file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument("-o", "--output", required=True, metavar="BAG")
    parser.add_argument("--columns", help="roles in order: frame or time, id, x, y, class; _ skips")
    parser.add_argument("--frame-rate", type=float, metavar="HZ", help="frame numbers a second")
    parser.add_argument("--class", dest="kind", default="", help="class of rows that have none")
    parser.add_argument(
        "--together",
        action="store_true",
        help="the files share a clock (default: one after another)",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    rate = Parameter(None, "", above=0).validate("--frame-rate", args.frame_rate)
    columns = args.columns.split(",") if args.columns else None
    tables = [read_table(path, columns, rate) for path in args.files]
    earliest, frames, end = min(table[0].stamp for table in tables), [], 0.0
    for number, table in enumerate(tables):
        first = earliest if args.together else table[0].stamp
        shift = (_PAUSE if args.together else math.ceil(end) + _PAUSE) - first
        prefix = f"{number}." if len(tables) > 1 else ""  # each file counts its own ids
        for seen in table:
            ids = [prefix + name for name in seen.ids or ()]
            classes = [kind or class_name(args.kind) for kind in seen.classes or ()]
            frames.append(
                replace(seen, stamp=round(seen.stamp + shift, 6), ids=ids, classes=classes)
            )
        end = max(end, frames[-1].stamp)
    if end >= 2**31:
        raise InputError(f"The tracks span {end:.3g} s. Give times in seconds, or --frame-rate.")
    frames.sort(key=lambda seen: seen.stamp)
    messages = [merged(list(parts)) for _, parts in groupby(frames, lambda seen: seen.stamp)]
    with BagWriter(args.output) as bag:
        for seen in messages:
            bag.write_obstacles("/obstacles/observed", seen, "map")
    tracks = len({name for seen in messages for name in seen.ids or ()})
    figures = {"messages": len(messages), "tracks": tracks, "duration": round(end - _PAUSE, 3)}
    text = f"Wrote {args.output}: {tracks} tracks in {len(messages)} messages, over {end - _PAUSE:.1f} s."
    return show(args, figures, text)
