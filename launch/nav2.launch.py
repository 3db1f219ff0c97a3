"""Stock nav2_bringup, with our controller beside it. Nav2's own arguments pass through."""

import os

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.utilities import perform_substitutions

from csrc_mpc_ros.config import load_config
from csrc_mpc_ros.config.nav2 import Nav2Parameters
from csrc_mpc_ros.nodes.common.launching import Setup, describe, scratch_folder, share_of
from launch import LaunchContext, LaunchDescription

_TOPICS = [
    ("cmd_vel", "cmd_vel_nav"),
    ("map", "global_costmap/costmap"),
    ("local_map", "local_costmap/costmap"),
    ("/tf", "tf"),
    ("/tf_static", "tf_static"),
]


def _actions(context: LaunchContext, setup: Setup) -> list:
    share, given = share_of("nav2_bringup"), context.launch_configurations
    theirs = Setup({"params_file": given["params_file"]}).file("params_file")
    nav2 = Nav2Parameters(theirs or f"{share}/params/nav2_params.yaml")
    rerouted = nav2.write_rerouted(
        scratch_folder(), lambda path: perform_substitutions(context, parse_substitution(path))
    )
    bringup = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(f"{share}/launch/{setup.values['bringup']}_launch.py"),
        launch_arguments=[("params_file", str(rerouted))],
    )

    setup.values = {**setup.values, "params_file": setup.file("controller_params_file", True)}
    config = load_config(setup.values["params_file"])
    limits = nav2.tighter_limits(config.vehicle)
    stamped = nav2.is_stamped(os.environ.get("ROS_DISTRO", "jazzy"))
    setup.defaults = {"node.stamped_cmd_vel": stamped, "node.odometry_point": "rear_axle"}
    setup.overrides, setup.remappings = {"node.nav2": True, **limits}, _TOPICS
    notes = [
        LogInfo(msg=f"Nav2's velocity_smoother lowers {n} to {x:g}.") for n, x in limits.items()
    ]
    predicts = setup.flag("predictor") and config.controller.use_predictions
    return [*notes, *setup.controller(), *setup.predictor(wanted=predicts), bringup]


def generate_launch_description() -> LaunchDescription:
    theirs = DeclareLaunchArgument(
        "params_file", default_value="", description="Nav2's parameters, as for nav2_bringup."
    )
    ours = describe(
        lambda setup: [OpaqueFunction(function=_actions, args=[setup])],
        controller_params_file=None,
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
