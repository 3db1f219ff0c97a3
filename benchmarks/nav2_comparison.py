"""Our controller and Nav2's MPPI, under the Nav2 that is sourced.

    python benchmarks/nav2_comparison.py drive {ours,stock,tuned} FOLDER DATA
    python benchmarks/nav2_comparison.py report FOLDER... [--plot PNG]
    python benchmarks/nav2_comparison.py soak FOLDER [--minutes 60]

DATA holds the folders eth and ucy. It runs in real time, and needs the extra `benchmark`.
Give each run a ROS_DOMAIN_ID of its own: it sends goals to whatever Nav2 it finds there.
"""

import argparse
import os
import re
import signal
import sys
from pathlib import Path

from nav2 import scores
from nav2.goals import goals


def _start_ros(folder):
    if "ROS_DOMAIN_ID" not in os.environ:
        raise SystemExit("Set ROS_DOMAIN_ID to a domain that no robot and no other run uses.")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    import rclpy

    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped."))
    folder.mkdir(parents=True, exist_ok=True)
    return folder.resolve()


def drive(args):
    from nav2.driving import drive_all

    chosen = [goal for goal in goals(args.data, args.rehearse) if re.search(args.only, goal.name)]
    folder = _start_ros(args.folder)
    drive_all(chosen, folder, args.driver, args.tuning, args.launch, scores.describe)


def report(args):
    runs = {folder.name: scores.load_all(folder) for folder in args.folders}
    scores.report(runs)
    if args.plot:
        from nav2.pictures import plot

        plot(args.plot, runs, args.only)


def soak(args):
    from nav2.soaking import soak

    soak(_start_ros(args.folder), args.minutes, args.launch)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    driving, reporting, soaking = (commands.add_parser(c.__name__) for c in (drive, report, soak))
    driving.add_argument("driver", choices=["ours", "stock", "tuned"])
    for command in (driving, soaking):
        command.add_argument("folder", type=Path)
        command.add_argument("--launch", nargs="+", default=[], metavar="NAME:=VALUE")
    driving.add_argument("data", type=Path)
    driving.add_argument("--rehearse", action="store_true", help="other goals, to try changes on")
    driving.add_argument("--only", default="", help="a pattern for the goals' names")
    driving.add_argument("--tuning", type=Path, default=Path(__file__).parent / "nav2/tuned.yaml")
    reporting.add_argument("folders", type=Path, nargs="+")
    reporting.add_argument("--plot", metavar="PNG")
    reporting.add_argument("--only", default="00", help="a pattern for the goals that are drawn")
    soaking.add_argument("--minutes", type=float, default=60)
    for command, run in ((driving, drive), (reporting, report), (soaking, soak)):
        command.set_defaults(run=run)
    args = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    args.run(args)


if __name__ == "__main__":
    main()
