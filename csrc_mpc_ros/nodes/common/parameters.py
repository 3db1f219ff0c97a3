"""The declared parameters as ROS parameters: described, validated, and changed whole."""

import sys
from array import array
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter

from csrc_mpc_ros.config import PARAMETERS, Config, updated, value_of
from csrc_mpc_ros.config.addressing import addressed_to
from csrc_mpc_ros.config.declare import AUTO, Parameter
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.margins import PREFIX, Margins, from_parameters, starter_margins

_READ_BY_ROS = ("use_sim_time", "qos_overrides", "start_type_description_service")
_FILE = "node.margins_file"

Apply = Callable[[Config, Margins | None], None]


def _descriptor(declared: Parameter, read_only: bool) -> ParameterDescriptor:
    """Dynamically typed, so that `2` serves for `2.0` and `auto` for a number."""
    descriptor = ParameterDescriptor(
        description=declared.meaning + (f" ({declared.unit})" if declared.unit else ""),
        additional_constraints=declared.rule,
        dynamic_typing=True,
        read_only=read_only,
    )
    low = declared.above if declared.at_least is None else declared.at_least
    high = declared.below if declared.at_most is None else declared.at_most
    if low is None or isinstance(declared.default, tuple):
        return descriptor
    if declared.kind is int:
        top = sys.maxsize if high is None else int(high)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=top, step=1)]
    else:
        end = sys.float_info.max if high is None else float(high)
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=end)]
    return descriptor


def _values(parameters: Iterable[Any]) -> dict[str, Any]:
    return {p.name: list(p.value) if isinstance(p.value, array) else p.value for p in parameters}


def _split(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values of our own parameters, and of the margins."""
    values = {k: v for k, v in given.items() if k.split(".")[0] not in _READ_BY_ROS}
    margins = {name: values.pop(name) for name in list(values) if name.startswith(PREFIX)}
    return values, margins


def _for_ros(value: Any) -> Any:
    return AUTO if value is None else list(value) if isinstance(value, tuple) else value


def _started_with(node: Node, used: set[str]) -> tuple[dict[str, Any], list[str]]:
    """What ROS gave the node and what it passed over, and notes on that for the log."""
    from_ros = _values(node._parameter_overrides.values())  # rclpy has no public way to list them
    name = f"{node.get_namespace().rstrip('/')}/{node.get_name()}"
    found = addressed_to(name, sys.argv[1:], lambda parameter: _among(parameter, used))
    return from_ros | found.values, found.notes


def given_to(node: Node) -> dict[str, Any]:
    """Our parameters among those that the node was started with."""
    return _split(_started_with(node, {"simulator"})[0])[0]


class Parameters:
    """A node's `config` and `margins`.

    `live` and `fixed` name what the node uses, as sections or whole names; `margins` is a section
    too. Other parameters may share its files, and are checked but not declared. A live change is
    handed to `apply`, which may refuse it by raising InputError. The node must allow undeclared
    parameters, so that a misspelt name is answered with the nearest one.
    """

    def __init__(
        self,
        node: Node,
        *,
        live: Iterable[str] = (),
        fixed: Iterable[str] = (),
        apply: Apply = lambda config, margins: None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        self._node, self._apply, self._live, fixed = node, apply, set(live), set(fixed)
        given, notes = _started_with(node, self._live | fixed)
        for note in notes:
            node.get_logger().warning(note)
        if isinstance(simulated := given.get("use_sim_time"), bool):
            node.set_parameters([RosParameter("use_sim_time", value=simulated)])
        values, margins = _split(given)
        self.config = updated(Config(), {**(defaults or {}), **values})
        self._margin_values = margins if "margins" in self._live else {}
        self.margins = self._read_margins(self.config, self._margin_values)

        declarations: list[Any] = [
            (name, _for_ros(value_of(self.config, name)), _descriptor(p, _among(name, fixed)))
            for name, p in PARAMETERS.items()
            if _among(name, self._live | fixed)
        ]
        about = ParameterDescriptor(description="From the margins file.", dynamic_typing=True)
        declarations += [(name, value, about) for name, value in self._margin_values.items()]
        node.declare_parameters("", declarations, ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _read_margins(self, config: Config, values: Mapping[str, Any]) -> Margins | None:
        if "margins" not in self._live:
            return None
        if config.node.margins_file:
            return Margins.load(config.node.margins_file)
        if not values and config.node.scan_topics and config.controller.keeps_margins:
            return starter_margins()
        return from_parameters(values) if values else None

    def _on_set(self, parameters: list[Any]) -> SetParametersResult:
        try:
            self._change(*_split(_values(parameters)))
        except InputError as error:
            self._node.get_logger().warning(f"Refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change(self, values: dict[str, Any], new_margins: dict[str, Any]) -> None:
        config, margins = updated(self.config, values), self.margins
        for name in (*values, *new_margins):
            if not _among(name, self._live):
                raise InputError(f"This node does not use {name}. Set it on the node that does.")
        if new_margins and config.node.margins_file:
            raise InputError(f"The margins come from {_FILE}. Set that again, or clear it.")
        merged = {k: v for k, v in (self._margin_values | new_margins).items() if v is not None}
        if new_margins or _FILE in values:
            margins = self._read_margins(config, merged)
        if values or new_margins:
            self._apply(config, margins)
        self.config, self.margins, self._margin_values = config, margins, merged


def _among(name: str, names: set[str]) -> bool:
    return name in names or name.split(".")[0] in names
