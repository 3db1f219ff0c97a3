"""The robot's body and limits, as a Nav2 parameter file gives them.

The numbers here are the defaults of Nav2's own servers and plugins.
"""

import math
from collections.abc import Mapping
from typing import Any

from csrc_mpc_ros.config.footprint import corners_of
from csrc_mpc_ros.config.nav2_file import Nav2File, Section
from csrc_mpc_ros.errors import InputError

Limits = dict[str, float]  # by the names of our section `vehicle`

LOCAL_COSTMAP, GLOBAL_COSTMAP = "local_costmap/local_costmap", "global_costmap/global_costmap"

_BODY = "footprint", "robot_radius", "length", "width"
_STEERING = "front_length", "rear_length", "max_steering_angle", "max_steering_rate"
_DWB = {
    "max_speed": "max_vel_x",
    "max_yaw_rate": "max_vel_theta",
    "max_acceleration": "acc_lim_x",
    "max_deceleration": "decel_lim_x",
    "max_yaw_acceleration": "acc_lim_theta",
}
_RAMP = 0.1  # s to full acceleration. Nav2 has no limit on jerk, and this is one step of a plan.
_CHECKED_TIME = 0.2  # s, as in config/vehicles/indoor_robot.yaml


def body_of(nav2: Nav2File) -> dict[str, Any]:
    """The local costmap's footprint, or else its radius, padded as Nav2 pads it."""
    costmap = nav2.node(LOCAL_COSTMAP)
    padding, text = costmap.number("footprint_padding", 0.01), costmap.text("footprint", "[]")
    try:
        corners = corners_of(text)
    except InputError:
        rule = 'three or more corners in their order round the body, as "[[x, y], ...]"'
        raise costmap.refusal("footprint", rule) from None
    if not corners:
        if (radius := costmap.number("robot_radius", 0.1)) <= 0:
            raise costmap.refusal("robot_radius", "above 0")
        return {"vehicle.robot_radius": round(radius + padding, 6)}
    padded = [[round(x + padding * ((x > 0) - (x < 0)), 6) for x in corner] for corner in corners]
    return {"vehicle.footprint": str(padded)}


def smoother_limits(nav2: Nav2File) -> Limits:
    """What the velocity smoother lets through. Its lists begin with x and end with yaw."""
    smoother = nav2.node("velocity_smoother")
    most = smoother.numbers("max_velocity", [0.5, 0.0, 2.5])
    least = smoother.numbers("min_velocity", [-0.5, 0.0, -2.5])
    up = smoother.numbers("max_accel", [2.5, 0.0, 3.2])
    down = smoother.numbers("max_decel", [-2.5, 0.0, -3.2])
    return {
        "max_speed": most[0],
        "max_reverse_speed": max(0.0, -least[0]),
        "max_yaw_rate": min(most[-1], abs(least[-1])),
        "max_acceleration": up[0],
        "max_deceleration": abs(down[0]),
        "max_yaw_acceleration": min(up[-1], abs(down[-1])),
    }


def _plugin(nav2: Nav2File) -> tuple[str, Section]:
    """The type and parameters of the controller that the stock trees would ask for."""
    server = nav2.node("controller_server")
    names = server.names("controller_plugins", []) or ["FollowPath"]
    plugin = server.part("FollowPath" if "FollowPath" in names else names[0])
    if "primary_controller.plugin" in plugin:  # It stands behind a rotation shim.
        plugin = plugin.part("primary_controller")
    return plugin.text("primary_controller") or plugin.text("plugin"), plugin


def _mppi_limits(plugin: Section) -> Limits:
    return {
        "max_speed": plugin.number("vx_max", 0.5),
        "max_reverse_speed": max(0.0, -plugin.number("vx_min", -0.35)),
        "max_yaw_rate": plugin.number("wz_max", 1.9),
        "max_acceleration": plugin.number("ax_max", 3.0),
        "max_deceleration": abs(plugin.number("ax_min", -3.0)),
        "max_yaw_acceleration": plugin.number("az_max", 3.5),
    }


def _pure_pursuit_limits(plugin: Section) -> Limits:
    """Its angular settings are for turning on the spot, and we keep them throughout."""
    speed = plugin.number("max_linear_vel", plugin.number("desired_linear_vel", 0.5))
    return {
        "max_speed": speed,
        "max_reverse_speed": speed if plugin.flag("allow_reversing", False) else 0.0,
        "max_yaw_rate": plugin.number("rotate_to_heading_angular_vel", 1.8),
        "max_yaw_acceleration": plugin.number("max_angular_accel", 3.2),
    }


def _graceful_limits(plugin: Section) -> Limits:
    speed = plugin.number("v_linear_max", 0.5)
    return {
        "max_speed": speed,
        "max_reverse_speed": speed if plugin.flag("allow_backward", False) else 0.0,
        "max_yaw_rate": plugin.number("v_angular_max", 1.0),
    }


def _dwb_limits(plugin: Section) -> Limits:
    """Its defaults are 0, which is no usable limit. Other plugins often have the same names."""
    limits = {ours: abs(plugin.number(theirs, 0.0)) or math.inf for ours, theirs in _DWB.items()}
    return limits | {"max_reverse_speed": max(0.0, -plugin.number("min_vel_x", 0.0))}


def _limits(nav2: Nav2File) -> Limits:
    """The tighter of the controller plugin's and the smoother's."""
    kind, plugin = _plugin(nav2)
    readers = {
        "MPPIController": _mppi_limits,
        "RegulatedPurePursuitController": _pure_pursuit_limits,
        "GracefulController": _graceful_limits,
    }
    own = readers.get(kind.rpartition(":")[2], _dwb_limits)(plugin)
    return {name: min(x, own.get(name, x)) for name, x in smoother_limits(nav2).items()}


def _steers(nav2: Nav2File, given: Mapping[str, Any]) -> bool:
    """A vehicle file that describes steering need not name the model, since that is our default."""
    if "vehicle.model" in given:
        return bool(given["vehicle.model"] == "bicycle")
    if any(f"vehicle.{name}" in given for name in _STEERING):
        return True
    if _plugin(nav2)[1].text("motion_model").lower() == "ackermann":
        raise InputError(
            f"{nav2.path} is for a robot that steers like a car, but Nav2 does not know its axles "
            "or its steering. Copy a file of config/vehicles/, such as pavement_robot.yaml, and "
            "give it as controller_params_file."
        )
    return False


def vehicle_of(nav2: Nav2File, given: Mapping[str, Any]) -> dict[str, Any]:
    """Our parameters for this robot. `given` are those of the vehicle file, which will win."""
    smoother, limits = nav2.node("velocity_smoother"), _limits(nav2)
    deadband = smoother.numbers("deadband_velocity", [0.0, 0.0, 0.0])
    limits |= {"min_speed": deadband[0], "min_yaw_rate": deadband[-1]}
    values: dict[str, Any] = {f"vehicle.{name}": limit for name, limit in limits.items()}
    if not any(f"vehicle.{name}" in given for name in _BODY):
        values = body_of(nav2) | values
    if _steers(nav2, given):
        return {name: value for name, value in values.items() if "yaw" not in name}
    hardest = max(limits["max_acceleration"], limits["max_deceleration"])
    return {
        "vehicle.model": "differential",
        **values,
        "vehicle.max_jerk": round(hardest / _RAMP, 6),
        # Nav2 allows full speed and the full yaw rate at once.
        "vehicle.max_lateral_acceleration": round(limits["max_speed"] * limits["max_yaw_rate"], 6),
        "mppi.checked_time": _CHECKED_TIME,
    }
