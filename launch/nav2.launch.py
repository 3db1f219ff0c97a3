"""Stock nav2_bringup, with our controller beside it. Nav2's own arguments pass through."""

import os
from functools import partial

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.utilities import perform_substitutions

from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.config.nav2 import expects_tracker, take
from csrc_mpc_ros.config.nav2_file import Nav2File
from csrc_mpc_ros.config.nav2_trees import write_rerouted
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.nodes.common.launching import Setup, describe, scratch_folder, share_of
from launch import LaunchContext, LaunchDescription

_TOPICS = {
    "cmd_vel": "cmd_vel_nav",
    "map": "global_costmap/costmap",
    "local_map": "local_costmap/costmap",
    "/tf": "tf",
    "/tf_static": "tf_static",
}


def _expand(context: LaunchContext, text: str) -> str:
    """As nav2_bringup does to the values in its file."""
    namespace = context.launch_configurations["namespace"].strip("/")
    text = text.replace("<robot_namespace>", f"/{namespace}" if namespace else "")
    return perform_substitutions(context, parse_substitution(text)) if "$(" in text else text


def _actions(context: LaunchContext, setup: Setup) -> list:
    share, arguments = share_of("nav2_bringup"), context.launch_configurations
    theirs = Setup({"params_file": arguments["params_file"]}).file("params_file")
    path, outer = theirs or f"{share}/params/nav2_params.yaml", arguments.get("ros_namespace", "")
    nav2 = Nav2File(path, partial(_expand, context), outer)

    ours = setup.file("controller_params_file")
    given = read_parameters(ours) if ours else {}
    predicts = setup.flag("predictor") and given.get("controller.use_predictions", True)
    wants_scans = predicts and not (
        setup.values["scan"] or expects_tracker(given, setup.file("margins_file"))
    )
    taken = take(nav2, ours, os.environ.get("ROS_DISTRO", "jazzy"), wants_scans)
    setup.values = {**setup.values, "params_file": ours}
    setup.defaults, setup.overrides = taken.defaults, taken.overrides
    setup.remappings = list((_TOPICS | taken.topics).items())
    if wants_scans and not setup.scans():
        raise InputError(
            f"The costmaps in {path} have no LaserScan source. Give a laser as scan:=TOPIC, or "
            "your tracker's margins as margins_file:=FILE. To drive on the costmaps alone, set "
            "controller.use_predictions to false in controller_params_file."
        )

    rerouted = write_rerouted(nav2, scratch_folder(), taken.config.vehicle.longest_stop)
    bringup = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(f"{share}/launch/{setup.values['bringup']}_launch.py"),
        launch_arguments=[("params_file", str(rerouted))],
    )
    notes = [LogInfo(msg=note) for note in taken.notes]
    return [*notes, *setup.stack(predicts=predicts), bringup]


def generate_launch_description() -> LaunchDescription:
    theirs = DeclareLaunchArgument(
        "params_file", default_value="", description="Nav2's parameters, as for nav2_bringup."
    )
    ours = describe(
        lambda setup: [OpaqueFunction(function=_actions, args=[setup])],
        controller_params_file="",
        margins_file="",
        bringup="bringup",
        scan="",
        record="",
        namespace="",
        use_sim_time="false",
        predictor="true",
        monitor="true",
    )
    return LaunchDescription([theirs, *ours.entities])
