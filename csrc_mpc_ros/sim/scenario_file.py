"""Reads scenario files. docs/simulation.md has their format."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from csrc_mpc_ros.config import load_config
from csrc_mpc_ros.config.loading import flatten, read_parameters
from csrc_mpc_ros.config.presets import presets
from csrc_mpc_ros.errors import InputError, did_you_mean
from csrc_mpc_ros.files import StrPath, read_yaml, shipped
from csrc_mpc_ros.sim.fields import Fields
from csrc_mpc_ros.sim.scenario import (
    Laser,
    Mismatch,
    Obstacle,
    Perception,
    Scenario,
    own_parameters,
    steady_path,
)

FORMAT_VERSION = 1


def scenario_names() -> list[str]:
    return sorted(path.stem for path in shipped("config", "scenarios").glob("*.yaml"))


def load_scenario(name: StrPath) -> Scenario:
    """A scenario file, or a shipped scenario by name."""
    path = Path(name)
    if not path.is_file() and not path.suffix:
        if str(name) not in scenario_names():
            raise InputError(
                f"There is no scenario '{name}'. {did_you_mean(str(name), scenario_names())}"
            )
        path = shipped("config", "scenarios", f"{name}.yaml")
    tree = read_yaml(path)
    try:
        return _scenario(path, tree)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _scenario(path: Path, tree: Any) -> Scenario:
    keys = "format_version description duration vehicle parameters start route obstacles walls"
    top = Fields("", tree, f"{keys} perception laser plant replay")
    if top.number("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"This release reads format_version {FORMAT_VERSION}. Upgrade csrc_mpc_ros."
        )
    duration = top.number("duration", 60.0, above=0, at_most=1e5)
    start = top.section("start", "x y yaw speed")
    x, y, yaw = (start.number(key, 0.0) for key in ("x", "y", "yaw"))
    items = top.sections("obstacles", "class position velocity waypoints radius size yaw")
    obstacles = [_obstacle(str(number), item) for number, item in enumerate(items)]
    if "replay" in top:
        from csrc_mpc_ros.sim.replay import recorded_obstacles  # launch files may lack its needs

        replay = top.section("replay", "bag start topic vehicle_topic")
        bag, first = path.parent / replay.text("bag"), replay.number("start", 0.0, at_least=0)
        topics = {
            "calibration.observed_topic": replay.text("topic", ""),
            "calibration.truth_topic": replay.text("topic", ""),
            "calibration.vehicle_topic": replay.text("vehicle_topic", ""),
        }
        obstacles += recorded_obstacles(bag, first, duration, load_config(None, topics))
    scenario = Scenario(
        path.stem,
        duration,
        (x, y, yaw, start.number("speed", 0.0, at_least=-100, at_most=100), 0.0, 0.0),
        top.table("route", 2),
        tuple(obstacles),
        tuple(map(tuple, top.table("walls", 4).tolist())) if "walls" in top else (),
        _perception(top),
        _vehicle(path.parent, top.text("vehicle", "")) | flatten(top.mapping("parameters")),
        top.text("description", "").strip(),
        _mismatch(top),
        _laser(top) if "laser" in top else None,
    )
    scenario.config()
    return scenario


def _perception(top: Fields) -> Perception:
    keys = "rate noise bias degrade_after degraded_noise latency miss_rate dropouts"
    given = top.section("perception", keys)
    dropouts = given.table("dropouts", 2) if "dropouts" in given else np.empty((0, 2))
    if np.any(dropouts[:, 1] <= dropouts[:, 0]):
        raise InputError("One of perception.dropouts ends before it starts. Give [start, end].")
    return Perception(
        given.number("rate", 10.0, at_least=0.1, at_most=200),
        given.number("noise", 0.0, at_least=0),
        given.pair("bias", (0.0, 0.0)),
        given.number("degrade_after", math.inf, at_least=0),
        given.number("degraded_noise", 0.0, at_least=0),
        given.number("latency", 0.0, at_least=0, at_most=2),
        given.number("miss_rate", 0.0, at_least=0, below=1),
        tuple(map(tuple, dropouts.tolist())),
    )


def _laser(top: Fields) -> Laser:
    given = top.section("laser", "beams range noise")
    return Laser(
        round(given.number("beams", Laser.beams, at_least=30, at_most=10_000)),
        given.number("range", Laser.range, at_least=1, at_most=200),
        given.number("noise", Laser.noise, at_least=0, at_most=1),
    )


def _mismatch(top: Fields) -> Mismatch:
    given = top.section("plant", "grade steering_offset lag brake_share")
    return Mismatch(
        given.number("grade", 0.0, at_least=-0.5, at_most=0.5),
        given.number("steering_offset", 0.0, at_least=-0.15, at_most=0.15),
        given.number("lag", 0.0, at_least=0, at_most=5),
        given.number("brake_share", 1.0, above=0, at_most=1),
    )


def _vehicle(folder: Path, name: str) -> dict[str, Any]:
    """The parameters of a preset, or of a parameter file beside the scenario."""
    if not name:
        return {}
    known = presets()
    if not Path(name).suffix and name not in known:
        raise InputError(f"There is no vehicle '{name}'. {did_you_mean(name, known)}")
    path = known.get(name, folder / name)
    load_config(path)
    return own_parameters(read_parameters(path))


def _obstacle(name: str, item: Fields) -> Obstacle:
    item.exclusive("waypoints", "position")
    item.exclusive("waypoints", "velocity")
    item.exclusive("radius", "size")
    if "waypoints" in item:
        path = item.table("waypoints", 3)
        if np.any(np.diff(path[:, 0]) <= 0):
            raise InputError(
                f"{item.name('waypoints')} are not in order. Give [time, x, y], with rising times."
            )
    else:
        path = steady_path(item.pair("position"), item.pair("velocity", (0.0, 0.0)))
    diameter = 2 * item.number("radius", math.nan, above=0)
    size = item.pair("size", (diameter, math.nan), above=0)
    return Obstacle(name, item.text("class", ""), path, size, item.number("yaw", 0.0))
