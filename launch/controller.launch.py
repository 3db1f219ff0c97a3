"""The controller and the predictor, for your own vehicle."""

from csrc_mpc_ros.nodes.common.launching import Setup, describe
from launch import LaunchDescription


def _actions(setup: Setup) -> list:
    predictor = setup.predictor(wanted=setup.flag("predictor"))
    return [*setup.controller(), *predictor, *setup.rviz()]


def generate_launch_description() -> LaunchDescription:
    return describe(
        _actions,
        params_file="",
        margins_file="",
        scan="",
        record="",
        namespace="",
        use_sim_time="false",
        rviz="false",
        predictor="true",
        monitor="true",
    )
