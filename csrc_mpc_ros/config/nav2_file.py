"""A Nav2 parameter file, read as nav2_bringup and ROS read it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import yaml

from csrc_mpc_ros.config.addressing import matches
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import MAX_YAML_BYTES, StrPath, parse_yaml, read_text

Expand = Callable[[str], str]  # performs the launch substitutions in a text

_MARKER = "ros__parameters"
_NAV2_NODES = "bt_navigator", "controller_server", "local_costmap"


def _sections(tree: Any, key: str = "") -> Iterator[tuple[str, dict[Any, Any]]]:
    """Each node key with its values. nav2_bringup sorts the keys, which puts wildcards first."""
    for name in sorted(tree, key=str) if isinstance(tree, dict) else ():
        if name != _MARKER:
            yield from _sections(tree[name], f"{key}/{name}")
        elif isinstance(tree[name], dict):
            yield key, tree[name]


def _dotted(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


@dataclass(frozen=True)
class Section:
    """The parameters of one node, or of one of its plugins. Each getter takes Nav2's default."""

    source: str  # the file and the node, for errors
    values: Mapping[str, Any]
    expand: Expand
    prefix: str = ""

    def __contains__(self, name: str) -> bool:
        return self.prefix + name in self.values

    def part(self, name: str) -> "Section":
        return replace(self, prefix=f"{self.prefix}{name}.")

    def text(self, name: str, default: str = "") -> str:
        value = self._value(name, default)
        if not isinstance(value, str):
            raise self.refusal(name, "text in quotes")
        return value

    def flag(self, name: str, default: bool) -> bool:
        word = str(self._value(name, default)).lower()
        if word not in ("true", "false"):
            raise self.refusal(name, "true or false")
        return word == "true"

    def number(self, name: str, default: float) -> float:
        return self._number(name, self._value(name, default))

    def numbers(self, name: str, default: list[float]) -> list[float]:
        items = self._value(name, default)
        if not isinstance(items, list) or len(items) < len(default):
            raise self.refusal(name, f"a list such as {default}")
        return [self._number(name, item) for item in items]

    def names(self, name: str, default: list[str]) -> list[str]:
        items = self._value(name, default)
        if not (isinstance(items, list) and all(isinstance(item, str) for item in items)):
            raise self.refusal(name, "a list of names in square brackets")
        return [self.expand(item) for item in items]

    def refusal(self, name: str, rule: str) -> InputError:
        value = self.values.get(name := self.prefix + name)
        shown = "empty" if value is None else f"{value!r:.80}"
        return InputError(f"{self.source}: {name} is {shown}. It must be {rule}.")

    def _value(self, name: str, default: Any) -> Any:
        value = self.values.get(self.prefix + name, default)
        return self.expand(value) if isinstance(value, str) else value

    def _number(self, name: str, value: Any) -> float:
        try:
            if math.isfinite(number := float(self.expand(str(value)))):
                return number
        except ValueError:
            pass
        raise self.refusal(name, "a number, with a decimal point and no unit")


class Nav2File:
    """The file on disk is never changed.

    nav2_bringup puts the file under its own argument `namespace`, so that does not count here.
    `outer` is a namespace that an enclosing launch file has pushed.
    """

    def __init__(self, path: StrPath, expand: Expand = str, outer: str = "") -> None:
        self.path, self.expand, self._outer = path, expand, outer.strip("/")
        self._tree = parse_yaml(read_text(path, MAX_YAML_BYTES), path, allow_repeats=True)
        last_parts = {key.rpartition("/")[2] for key, _ in _sections(self._tree)}
        if last_parts.isdisjoint(_NAV2_NODES):
            raise InputError(
                f"{path} has no parameters for {', '.join(_NAV2_NODES)}. Give Nav2's parameters "
                "as params_file, and the vehicle's as controller_params_file."
            )

    def node(self, name: str) -> Section:
        """A later section overrides an earlier one."""
        full_name, values = f"/{self._inside(name)}", dict[str, Any]()
        for key, section in _sections(self._tree):
            if matches(key, full_name):
                values.update(_dotted(section))
        return Section(f"{self.path}, {name}", values, self.expand)

    def changed(self, name: str, values: Mapping[str, Any]) -> str:
        """The file's text, with these values for the node of that name."""
        tree, own = yaml.safe_load(yaml.safe_dump(self._tree)), self._inside(name)
        sections = [
            section
            for key, section in _sections(tree)
            if matches(key, f"/{own}") and key.endswith(f"/{name}")
        ]
        if not sections:
            tree[own] = {_MARKER: {}}
            sections = [tree[own][_MARKER]]
        for section in sections:
            section.update(values)
        return yaml.safe_dump(tree)

    def _inside(self, name: str) -> str:
        return f"{self._outer}/{name}".lstrip("/")
