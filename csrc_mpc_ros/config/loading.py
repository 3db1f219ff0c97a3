"""Reading ROS 2 parameter files without ROS."""

import re
from collections.abc import Mapping
from typing import Any

from csrc_mpc_ros.config.presets import file_or_preset, parameter_file
from csrc_mpc_ros.config.schema import PARAMETERS, Config, updated
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath, read_yaml

_MARKER = "ros__parameters"
# Read by ROS itself or by `Margins.load`, so they may share a file with ours.
_READ_ELSEWHERE = ("margins", "use_sim_time", "qos_overrides", "start_type_description_service")

Sections = dict[str, dict[str, Any]]


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as one mapping with dotted names."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        name = f"{prefix}{key}"
        items = flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
        if twice := items.keys() & flat.keys():
            raise InputError(f"{min(twice)} is given twice. Keep one.")
        flat.update(items)
    return flat


def sections_of(tree: Any, path: StrPath) -> Sections:
    """A parameter file's values by dotted name, under each node key, written as `/robot/node`."""
    layout = f"Put the parameters under '/**:' and then '{_MARKER}:'."
    if not isinstance(tree, Mapping):
        raise InputError(f"{path} holds no parameters. {layout}")
    sections: Sections = {}
    for key, value in flatten(tree).items():
        node, found, name = key.partition(f".{_MARKER}.")
        if not found:
            raise InputError(f"{path}: '{key}' is not a node's parameter. {layout}")
        node = "/" + "/".join(re.findall(r"[^./]+", node))
        _put(sections.setdefault(node, {}), name, value, path)
    return sections


def _put(values: dict[str, Any], name: str, value: Any, path: StrPath) -> None:
    if name in values and values[name] != value:
        raise InputError(
            f"{path} gives {name} different values for different nodes. Keep one, or use one "
            "file for each vehicle."
        )
    values[name] = value


def read_parameters(path: StrPath) -> dict[str, Any]:
    """A file's or preset's values by dotted name. A named node's value overrides a wildcard's."""
    shared: dict[str, Any] = {}
    named: dict[str, Any] = {}
    for node, values in sections_of(read_yaml(file_or_preset(path)), path).items():
        for name, value in values.items():
            _put(shared if node.endswith("*") else named, name, value, path)
    return shared | named


def load_config(path: StrPath | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """The defaults, then the parameter file or preset `path`, then `overrides` by dotted name."""
    from_file = {} if path is None else read_parameters(parameter_file(path))
    ours = {k: v for k, v in from_file.items() if k.split(".")[0] not in _READ_ELSEWHERE}
    given = flatten(overrides or {})
    for name in [name for name in ours if name not in given]:
        try:
            _check(name, ours[name])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return updated(Config(), ours | given)


def _check(name: str, value: Any) -> None:
    if name not in PARAMETERS:
        updated(Config(), {name: value})  # which refuses it with the nearest name
    PARAMETERS[name].validate(name, value)
