"""`csrc-mpc calibrate`."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from csrc_mpc_ros.bags.reader import input_files
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.calibration.fitness import USE
from csrc_mpc_ros.calibration.report import report_path, save_with_report
from csrc_mpc_ros.calibration.summary import figures, summary
from csrc_mpc_ros.calibration.wording import screen, wrapped_warnings
from csrc_mpc_ros.cli import common
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.files import refuse_to_replace

_MEASURE = ("measure", "alpha", "gamma")
_METHOD = ("method", "shape", "confidence", "threshold", "bound", "horizon", "stationary")
_FLAGS = {f"--{name}": f"calibration.{name}" for name in (*_MEASURE, *_METHOD)}
_FLAGS |= {"--predictor": "predictor.model", "--in-use": "calibration.margins_in_use"}
# Flags that count only beside another: that flag, and its value.
_NEEDS = {
    "alpha": ("measure", "cvar"),
    "gamma": ("measure", "wang"),
    "confidence": ("method", "certified"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", metavar="BAG", help="a bag, or a folder of bags")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the margins file")
    report = parser.add_mutually_exclusive_group()
    report.add_argument("--report", metavar="FILE", help="the HTML report (beside the margins)")
    report.add_argument("--no-report", action="store_true", help="write no report")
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
    inputs = input_files(args.bags)
    inputs += map(Path, filter(None, [args.config, config.calibration.margins_in_use]))
    refuse_to_replace(args.output, inputs)
    if not args.no_report:
        refuse_to_replace(args.report or report_path(args.output), [*inputs, args.output])
    calibration = calibrate_bags(args.bags, config)
    written = args.output
    if args.no_report:
        calibration.margins.save(args.output)
    else:
        written += f" and {save_with_report(calibration, args.output, args.report)}"
    check = f"Next: check them on another recording, with `csrc-mpc evaluate {args.output} BAG`."
    if calibration.fitness.decision != USE:
        check = "Next: record more, and calibrate on all the bags together."
    text = f"{summary(calibration)}\n\n{screen([f'Wrote {written}.', check])}"
    warnings = _idle_flags(args, config, calibration.margins.provenance) + calibration.warnings
    shown = warnings if args.json else wrapped_warnings(warnings)
    return common.show(args, figures(calibration), text, shown)
