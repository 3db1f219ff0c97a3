"""Gazebo Harmonic with a robot among traffic, its bridge, and our nodes."""

import shlex

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.nodes.common.launching import Setup, describe, scratch_folder, share_of
from csrc_mpc_ros.sim.gazebo.worlds import ROBOTS, gazebo_file, world_for
from launch import LaunchContext, LaunchDescription


def _gazebo(setup: Setup, robot: str) -> IncludeLaunchDescription:
    folder = share_of("ros_gz_sim")
    world = world_for(robot, setup.file("world") or gazebo_file("world.sdf"), scratch_folder())
    words = ["-r", *([] if setup.flag("gui") else ["-s"]), str(world)]
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(f"{folder}/launch/gz_sim.launch.py"),
        launch_arguments=[("gz_args", shlex.join(words)), ("on_exit_shutdown", "true")],
    )


def _actions(context: LaunchContext, setup: Setup) -> list:
    robot = context.launch_configurations["robot"]
    setup.defaults = read_parameters(gazebo_file(f"{robot}.yaml"))
    bridge = {"config_file": str(gazebo_file("bridge.yaml"))}
    margins = str(gazebo_file("margins.yaml"))
    return [
        _gazebo(setup, robot),
        setup.other("ros_gz_bridge", "parameter_bridge", bridge),
        setup.node("gazebo_node"),
        *setup.predictor(margins),
        *setup.controller(margins),
        *setup.rviz(),
    ]


def generate_launch_description() -> LaunchDescription:
    robot = DeclareLaunchArgument(
        "robot", default_value="car", choices=ROBOTS, description="The robot to drive."
    )
    common = describe(
        lambda setup: [OpaqueFunction(function=_actions, args=[setup])],
        world=str(gazebo_file("world.sdf")),
        gui="true",
        params_file="",
        margins_file="",
        record="",
        namespace="",
        use_sim_time="true",
        rviz="false",
    )
    return LaunchDescription([robot, *common.entities])
