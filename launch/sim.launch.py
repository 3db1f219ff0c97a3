"""Simulator, predictor, controller and monitor, in a scenario."""

import atexit
import shutil
import tempfile
from pathlib import Path

from launch.actions import ExecuteProcess
from launch_ros.substitutions import ExecutableInPackage

from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.nodes.common.launching import PACKAGE, Setup, describe, ending
from csrc_mpc_ros.sim.scenario_file import load_scenario
from launch import LaunchDescription


def _calibrate_and_drive(setup: Setup, scenario: str) -> ExecuteProcess:
    """Margins for this scenario's perception, as `csrc-mpc simulate` makes them."""
    folder = tempfile.mkdtemp(prefix="csrc_mpc_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    bag, margins = f"{folder}/traffic", f"{folder}/margins.yaml"
    values = {"node.bags": [bag], "node.output": margins}
    calibration = setup.node("calibration_node", values, then=setup.controller(margins))
    words = ["simulate", scenario, "--record-traffic", bag, "--seed", "1"]
    return ExecuteProcess(
        cmd=[ExecutableInPackage("csrc-mpc", PACKAGE), *words],
        output="screen",
        on_exit=ending("csrc-mpc simulate", [calibration]),
    )


def _actions(setup: Setup) -> list:
    scenario = setup.values["scenario"]
    loaded = load_scenario(scenario)
    setup.defaults = dict(loaded.parameters)
    if loaded.laser:
        setup.defaults.setdefault("node.scan_topics", ["scan"])
    setup.remappings = [("/clock", "clock")]  # each namespace's simulator keeps its own time
    if scenario == "demo" or setup.has_margins():
        margins = str(shipped("config", "demo_margins.yaml"))
        driving = [*setup.predictor(margins), *setup.controller(margins)]
    else:
        driving = [*setup.predictor(), _calibrate_and_drive(setup, scenario)]
    where = str(Path(scenario).absolute()) if Path(scenario).is_file() else scenario
    simulator = setup.node("simulator_node", {"simulator.scenario": where})
    return [simulator, *driving, *setup.rviz()]


def generate_launch_description() -> LaunchDescription:
    return describe(
        _actions,
        scenario="demo",
        params_file="",
        margins_file="",
        scan="",
        record="",
        namespace="",
        use_sim_time="true",
        rviz="false",
        monitor="true",
    )
