"""`csrc-mpc preset`."""

import argparse
import os
import textwrap

from csrc_mpc_ros.config.presets import presets
from csrc_mpc_ros.errors import InputError, did_you_mean
from csrc_mpc_ros.files import MAX_YAML_BYTES, read_text, shipped, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="a vehicle or a scenario (default: list them)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="a new file (default: print it)")


def run(args: argparse.Namespace) -> int:
    scenarios = {path.stem: path for path in sorted(shipped("config", "scenarios").glob("*.yaml"))}
    files = scenarios | presets()
    if args.name is None:
        if args.output:
            raise InputError(f"Name the preset to write, such as one of {', '.join(presets())}.")
        print(f"Vehicles: {', '.join(presets())}")
        print(textwrap.fill(f"Scenarios: {', '.join(scenarios)}", 100, subsequent_indent="  "))
        print("To edit one: csrc-mpc preset NAME -o FILE")
        return 0
    if args.name not in files:
        raise InputError(f"There is no preset '{args.name}'. {did_you_mean(args.name, files)}")
    text = read_text(files[args.name], MAX_YAML_BYTES)
    if not args.output:
        print(text, end="")
        return 0
    if os.path.lexists(args.output):
        raise InputError(f"{args.output} exists already. Choose another name, or remove it.")
    write_atomically(args.output, text)
    print(f"Wrote {args.output}.")
    return 0
