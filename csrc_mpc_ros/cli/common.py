"""What several subcommands share."""

import argparse
import json
import math
import sys
from collections.abc import Iterable
from typing import Any

from csrc_mpc_ros.config import PARAMETERS, Config, load_config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import parse_yaml

# Flags that are short for parameters.
READING_FLAGS = {
    "--observed-topic": "calibration.observed_topic",
    "--predicted-topic": "calibration.predicted_topic",
    "--truth-topic": "calibration.truth_topic",
    "--vehicle-topic": "calibration.vehicle_topic",
    "--fixed-frame": "perception.fixed_frame",
    "--msg-path": "calibration.msg_paths",
}
FLEET_FLAGS = {
    "--skip-bad-bags": "calibration.skip_bad_bags",
    "--jobs": "calibration.jobs",
    "--scheduler": "calibration.scheduler",
}


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def number(text: str) -> Any:
    """A flag's value, read as in a parameter file. Its parameter then judges it."""
    return parse_yaml(text, "A flag")


def add_parameters(parser: argparse.ArgumentParser, flags: dict[str, str]) -> None:
    parser.add_argument(
        "--config", metavar="FILE", help="a ROS 2 parameter file, or a preset such as indoor_robot"
    )
    parser.add_argument(
        "-p", "--param", action="append", default=[], metavar="NAME:=VALUE", help="set a parameter"
    )
    for flag, name in flags.items():
        declared = PARAMETERS[name]
        options: dict[str, Any] = {"dest": name, "help": declared.meaning.replace("%", "%%")}
        if declared.kind is bool:
            options |= {"action": "store_true", "default": None}
        else:
            last_word = name.replace(".", "_").rpartition("_")[2]
            options["metavar"] = "|".join(declared.choices) or last_word.upper()
            options["type"] = str if declared.kind is str else number
            options["action"] = "append" if isinstance(declared.default, tuple) else "store"
        parser.add_argument(flag, **options)


def overrides_from(args: argparse.Namespace) -> dict[str, Any]:
    values = {}
    for setting in args.param:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"-p {setting} has no value. Write -p NAME:=VALUE.")
        values[name.rstrip(":")] = parse_yaml(text, f"-p {name}") if text else ""
    return values | {k: v for k, v in vars(args).items() if k in PARAMETERS and v is not None}


def config_from(args: argparse.Namespace) -> Config:
    return load_config(args.config, overrides_from(args))


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(
    args: argparse.Namespace, figures: dict[str, Any], text: str, warnings: Iterable[str] = ()
) -> int:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(json.dumps(_strict(figures), indent=2) if args.json else text)
    return 0
