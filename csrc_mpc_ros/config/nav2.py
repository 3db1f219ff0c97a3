"""What our nodes take from a user's Nav2 parameters, so that nothing has to be written twice."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from csrc_mpc_ros.config.control import MapConfig
from csrc_mpc_ros.config.loading import load_config, read_parameters
from csrc_mpc_ros.config.nav2_file import Nav2File, Section
from csrc_mpc_ros.config.nav2_vehicle import (
    GLOBAL_COSTMAP,
    LOCAL_COSTMAP,
    smoother_limits,
    vehicle_of,
)
from csrc_mpc_ros.config.schema import Config, value_of
from csrc_mpc_ros.errors import InputError

_UNSTAMPED = "humble", "iron", "jazzy"  # by default
_DEFAULT_LAYERS = {
    "static_layer": "StaticLayer",
    "obstacle_layer": "ObstacleLayer",
    "inflation_layer": "InflationLayer",
}
# These leave a cell free, lethal or unknown.
_PLAIN_LAYERS = "StaticLayer", "ObstacleLayer", "VoxelLayer", "DenoiseLayer", "SpeedFilter"
_TRACKER = "node.observed_type", "node.observed_topics", "node.predicted_type"
_MISSED_COSTMAPS = 3  # in a row, after which the local costmap is stale


@dataclass(frozen=True)
class Taken:
    """The vehicle file stands between `defaults` and `overrides`. `config` is the outcome."""

    defaults: dict[str, Any]
    overrides: dict[str, Any]
    topics: dict[str, str]  # Nav2's names for ours
    config: Config
    notes: list[str]


def _layers(costmap: Section) -> Iterator[tuple[str, Section]]:
    """The type and parameters of each layer and filter. One that is disabled may be enabled."""
    for name in costmap.names("plugins", [*_DEFAULT_LAYERS]) + costmap.names("filters", []):
        kind = costmap.part(name).text("plugin", _DEFAULT_LAYERS.get(name, ""))
        yield kind.replace("/", ":").rpartition(":")[2], costmap.part(name)


def _lasers(costmap: Section) -> list[str]:
    sources = [
        (name, layer.part(name))
        for _, layer in _layers(costmap)
        if "observation_sources" in layer and layer.flag("enabled", True)
        for name in layer.text("observation_sources").split()
    ]
    topics = [
        source.text("topic", name)
        for name, source in sources
        if source.text("data_type", "LaserScan") == "LaserScan" and source.flag("marking", True)
    ]
    return list(dict.fromkeys(topics))


def scans_of(nav2: Nav2File) -> list[str]:
    """The lasers that mark obstacles in the local costmap, or else in the global one."""
    return _lasers(nav2.node(LOCAL_COSTMAP)) or _lasers(nav2.node(GLOBAL_COSTMAP))


def expects_tracker(given: Mapping[str, Any], margins_file: str) -> bool:
    """Whether the vehicle file or the margins are for another source of obstacles than scans."""
    if any(name in given for name in _TRACKER):
        return True
    if path := margins_file or given.get("node.margins_file"):
        given = read_parameters(path)
    if "margins.lambda_hat" in given:
        return "margins.scan.version" not in given
    return not given.get("controller.use_margins", True)


def _grids(nav2: Nav2File) -> dict[str, Any]:
    """What the costmaps' values mean. Only a mixture of inflation and other costs is left open."""
    costmaps = nav2.node(LOCAL_COSTMAP), nav2.node(GLOBAL_COSTMAP)
    kinds = {kind for costmap in costmaps for kind, _ in _layers(costmap)}
    has_other_costs = bool(kinds - {"InflationLayer", *_PLAIN_LAYERS}) or not all(
        costmap.flag("trinary_costmap", True) for costmap in costmaps
    )
    planners = nav2.node("planner_server")
    names = planners.names("planner_plugins", []) or ["GridBased"]
    values: dict[str, Any] = {
        "map.unknown_is_wall": not any(planners.part(n).flag("allow_unknown", True) for n in names),
        "map.may_squeeze": True,  # The planner counts on it.
    }
    if not (has_other_costs and "InflationLayer" in kinds):
        values["map.inflated"] = "InflationLayer" in kinds
    if (rate := costmaps[0].number("publish_frequency", 1.0)) > 0:
        values["map.timeout"] = max(MapConfig.timeout, _MISSED_COSTMAPS / rate)
    return values


def _checker(server: Section, kind: str) -> Section:
    """The first that is listed. Humble names its one progress checker in the singular."""
    names = server.names(f"{kind}_plugins", [])
    return server.part(names[0] if names else server.text(f"{kind}_plugin", kind))


def _tolerances(nav2: Nav2File) -> dict[str, Any]:
    server = nav2.node("controller_server")
    goal, progress = _checker(server, "goal_checker"), _checker(server, "progress_checker")
    any_heading = goal.text("plugin").endswith("PositionGoalChecker")
    return {
        "route.goal_tolerance": goal.number("xy_goal_tolerance", 0.25),
        "route.yaw_tolerance": math.pi if any_heading else goal.number("yaw_goal_tolerance", 0.25),
        "node.progress_distance": progress.number("required_movement_radius", 0.5),
        "node.progress_timeout": progress.number("movement_time_allowance", 10.0),
    }


def _topics(nav2: Nav2File) -> dict[str, str]:
    """Files often name their odometry to some servers only, and leave the stock name in others."""
    server = nav2.node("controller_server")
    others = (nav2.node(name).text("odom_topic") for name in ("bt_navigator", "velocity_smoother"))
    named = next((topic for topic in others if topic not in ("", "odom", "/odom")), "odom")
    return {
        "odom": server.text("odom_topic", named),
        "speed_limit": server.text("speed_limit_topic", "speed_limit"),
    }


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {value}" for name, value in values.items())


def take(nav2: Nav2File, vehicle_file: str, distribution: str, wants_scans: bool) -> Taken:
    """`vehicle_file` may be empty. Bad values in either file raise InputError."""
    given = read_parameters(vehicle_file) if vehicle_file else {}
    smoother = nav2.node("velocity_smoother")
    stamped = smoother.flag("enable_stamped_cmd_vel", distribution not in _UNSTAMPED)
    found = vehicle_of(nav2, given) | _tolerances(nav2) | _grids(nav2)
    found |= {"node.stamped_cmd_vel": stamped, "node.odometry_point": "rear_axle"}
    if wants_scans and (scans := scans_of(nav2)):
        found["node.scan_topics"] = scans
    defaults = {name: value for name, value in found.items() if name not in given}
    if vehicle_file:
        load_config(vehicle_file)  # Its own faults are reported under its own name.
    try:
        config = load_config(vehicle_file or None, defaults)
    except InputError as error:
        raise InputError(f"{nav2.path} describes a robot that cannot be driven: {error}") from None

    # The controller must not plan with more than the smoother will let through.
    allowed = {f"vehicle.{name}": limit for name, limit in smoother_limits(nav2).items()}
    lowered = {n: x for n, x in allowed.items() if n in found and x < value_of(config, n)}
    topics, notes = _topics(nav2), []
    for title, values in (
        (f"Taken from {nav2.path}", defaults | {"odometry": topics["odom"]}),
        (f"Overridden by {vehicle_file}", {name: given[name] for name in found if name in given}),
        ("Lowered to what Nav2's velocity_smoother allows", lowered),
    ):
        if values:
            notes.append(f"{title}: {_listed(values)}.")
    return Taken(defaults, {"node.nav2": True, **lowered}, topics, config, notes)
