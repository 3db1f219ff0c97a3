"""`csrc-mpc`. Each subcommand is a module here, with `add_arguments(parser)` and `run(args)`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from csrc_mpc_ros import __version__
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.share import share_folder

COMMANDS = {
    "demo": "record a bag, calibrate it and drive, on real ROS 2 nodes",
    "preset": "list the vehicles and scenarios that are included, or write one out to edit",
    "inspect": "show what a bag holds and what calibration would use",
    "import-tracks": "turn tables of tracks into a bag",
    "calibrate": "measure prediction errors in bags and write margins",
    "evaluate": "measure the realised risk in other bags; exit 1 if it exceeds the margins",
    "simulate": "drive a scenario without ROS",
    "reproduce": "run the paper's two studies, and draw its figures and table",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. Bad input gives one message and exit code 2."""
    words = list(sys.argv[1:] if argv is None else argv)
    root = share_folder()
    parser = argparse.ArgumentParser(
        prog="csrc-mpc",
        description="Calibrate safety margins from bags, and drive with them.",
        epilog=f"The manual is in {root / 'docs'}" if root else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,  # The path stays on one line.
    )
    parser.add_argument("--version", action="version", version=f"csrc-mpc {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:  # importing only the chosen one keeps start-up short
            module = import_module(f"{__name__}.{name.replace('-', '_')}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    args = parser.parse_args(words)
    try:
        return int(args.run(args))
    except InputError as error:
        print(f"csrc-mpc {args.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
