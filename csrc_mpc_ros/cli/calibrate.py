"""`csrc-mpc calibrate`."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from csrc_mpc_ros.bags.reader import bag_files
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.calibration.summary import figures, summary
from csrc_mpc_ros.cli import common
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.files import refuse_to_replace

_MEASURE = ("measure", "alpha", "gamma")
_METHOD = ("method", "confidence", "threshold", "bound", "horizon", "stationary")
_FLAGS = {f"--{name}": f"calibration.{name}" for name in (*_MEASURE, *_METHOD)}
_FLAGS["--predictor"] = "predictor.model"
# Flags that count only beside another: that flag, and its value.
_NEEDS = {
    "alpha": ("measure", "cvar"),
    "gamma": ("measure", "wang"),
    "confidence": ("method", "certified"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", metavar="BAG")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the margins file")
    common.add_parameters(parser, _FLAGS | common.READING_FLAGS | common.FLEET_FLAGS)
    common.add_json(parser)


def _idle_flags(args: argparse.Namespace, config: Config, about: Mapping[str, Any]) -> list[str]:
    """A warning for each flag that was given and changed nothing."""
    given = common.overrides_from(args)
    warnings = [
        f"--{name} has no effect without --{other} {value}."
        for name, (other, value) in _NEEDS.items()
        if f"calibration.{name}" in given and getattr(config.calibration, other) != value
    ]
    if "predictor.model" in given and about["predictor.model"] == "recorded":
        warnings.append("--predictor has no effect without --predicted-topic none.")
    return warnings


def run(args: argparse.Namespace) -> int:
    config = common.config_from(args)
    inputs = [file for bag in args.bags for file in bag_files(Path(bag))]
    refuse_to_replace(args.output, [*inputs, args.config] if args.config else inputs)
    calibration = calibrate_bags(args.bags, config)
    calibration.margins.save(args.output)
    text = f"{summary(calibration)}\nWrote {args.output}."
    idle = _idle_flags(args, config, calibration.margins.provenance)
    return common.show(args, figures(calibration), text, idle + calibration.fleet.warnings)
