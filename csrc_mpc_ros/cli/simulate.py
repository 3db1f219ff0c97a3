"""`csrc-mpc simulate`."""

import argparse
from dataclasses import asdict

from csrc_mpc_ros.cli import common
from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.margins import Margins, starter_margins
from csrc_mpc_ros.sim.episode import run_episode, without_margins
from csrc_mpc_ros.sim.monitoring import Monitoring
from csrc_mpc_ros.sim.mujoco_plant import MujocoPlant
from csrc_mpc_ros.sim.recording import margins_for, record_traffic
from csrc_mpc_ros.sim.scenario import Mismatch
from csrc_mpc_ros.sim.scenario_file import load_scenario, scenario_names
from csrc_mpc_ros.sim.starter import record_hall
from csrc_mpc_ros.sim.world import World


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(scenario_names())
    parser.add_argument("scenario", nargs="?", default="demo", help=f"a file, or one of: {names}")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--margins",
        metavar="FILE",
        help="default: calibrate for the scenario, or a laser's starter margins",
    )
    source.add_argument("--no-margins", action="store_true", help="trust the predictions")
    source.add_argument(
        "--record-traffic", metavar="BAG", help="do not drive: write a bag to calibrate on"
    )
    parser.add_argument("--plant", choices=("bicycle", "mujoco"), default="bicycle")
    parser.add_argument("--animation", metavar="GIF", help="draw the drive")
    parser.add_argument("--seed", type=int, default=0)
    common.add_parameters(parser, {})
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    seed = Parameter(0, "", kind=int, at_least=0).validate("--seed", args.seed)
    scenario = load_scenario(args.scenario)
    config = scenario.config(args.config, common.overrides_from(args))
    if scenario.laser and not config.controller.use_predictions:
        raise InputError(
            "controller.use_predictions is false, so all that moves in the scans would be ignored. "
            "Set it to true, or take the laser out of the scenario."
        )
    if args.record_traffic:
        record = record_hall if scenario.laser else record_traffic
        record(scenario, config, args.record_traffic, seed)
        return common.show(args, {"bag": args.record_traffic}, f"Wrote {args.record_traffic}.")
    if args.plant == "mujoco" and scenario.mismatch != Mismatch():
        raise InputError("The MuJoCo car ignores a scenario's `plant`. Remove one of the two.")
    plant = MujocoPlant(config.vehicle, scenario.start) if args.plant == "mujoco" else None
    if args.no_margins or not config.controller.use_margins:
        config, margins = without_margins(config), None
    elif args.margins or scenario.laser:
        margins = Margins.load(args.margins) if args.margins else starter_margins()
    else:
        margins = margins_for(scenario, config, seed + 1)
    monitoring = None if margins is None else Monitoring(World(scenario, config), margins)
    trace = run_episode(scenario, config, margins, seed, plant, monitoring)
    outcome = trace.outcome()
    if args.animation:
        from csrc_mpc_ros.sim.animation import save_animation  # Matplotlib is slow to import

        save_animation(args.animation, {scenario.name: trace})
    statuses = ", ".join(f"{status} {count}" for status, count in outcome.statuses.items())
    text = f"{scenario.name}: {outcome}\ncycles: {statuses}"
    alarm_time = monitoring and monitoring.alarm_time
    if alarm_time is not None:
        text += (
            f"\ndrift alarm at {alarm_time:.1f} s; monitor.response is {config.monitor.response}"
        )
    figures = {"scenario": scenario.name, **asdict(outcome), "alarm_time": alarm_time}
    return common.show(args, figures, text)
