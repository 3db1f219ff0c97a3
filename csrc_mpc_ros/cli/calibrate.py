"""`csrc-mpc calibrate`."""

import argparse

from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.calibration.summary import figures, summary
from csrc_mpc_ros.cli import common

_NAMES = (
    "measure",
    "alpha",
    "gamma",
    "method",
    "confidence",
    "threshold",
    "bound",
    "horizon",
    "stationary",
)
_FLAGS = {f"--{name}": f"calibration.{name}" for name in _NAMES} | {
    "--predictor": "predictor.model"
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", metavar="BAG")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the margins file")
    common.add_parameters(parser, _FLAGS | common.READING_FLAGS | common.FLEET_FLAGS)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    calibration = calibrate_bags(args.bags, common.config_from(args))
    calibration.margins.save(args.output)
    text = f"{summary(calibration)}\nWrote {args.output}."
    return common.show(args, figures(calibration), text, calibration.fleet.warnings)
