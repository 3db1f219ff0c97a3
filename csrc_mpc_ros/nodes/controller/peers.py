"""Checks on the controller's neighbours, for the faults that ROS passes over in silence."""

from collections.abc import Mapping
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from csrc_mpc_ros.config import PARAMETERS
from csrc_mpc_ros.config.declare import AUTO
from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.nodes.common import process
from csrc_mpc_ros.nodes.common.parameters import Parameters
from csrc_mpc_ros.obstacles.settings import NEWEST, VERSION, calibrated_settings
from csrc_mpc_ros.risk.margins import Margins, other_tracker
from csrc_mpc_ros.risk.walker import margin_warnings

_PERIOD = 0.5  # s between checks
_PATIENCE = 10  # checks for which a node, or /clock, may be silent
_ANSWER_LASTS = 4  # checks. Each question costs both nodes as much as a control cycle.
_MODEL = "predictor.model"
_SHAPE_THE_ERRORS = ("predictor.", "perception.", "scan.")
_STARTER = (
    "These are the starter margins, which come from other people and not from this site. "
    "Drive with record:=FOLDER, and calibrate on that."
)
_ASKING = Status.MISSING_INPUT, "The predictor has yet to say what its settings are."


def _name(endpoint: Any) -> str:
    """Empty until discovery has caught up."""
    name = f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"
    return "" if "_UNKNOWN_" in name else name


class _Enquiry:
    """Another node's parameters, asked for without waiting. A node that never answers has none.

    One that has answered, and is now too busy to, keeps those that it gave.
    """

    def __init__(self, node: Node, other: str) -> None:
        self.client = node.create_client(GetParameters, f"{other}/get_parameters")
        self.values: dict[str, Any] | None = None
        self._silent, self._names = 0, [_MODEL]
        self._pending: Any = None

    def renew(self, names: list[str]) -> None:
        self._silent += 1
        if self.values and names == self._names and self._silent < _ANSWER_LASTS:
            return
        if names != self._names:
            self._names, self.values, self._silent = names, None, 0
        elif self._silent > _PATIENCE and self.values is None:
            self.values = {}
        if self._pending is not None and not self._pending.done():
            self.client.remove_pending_request(self._pending)
        self._pending = None
        if self.client.service_is_ready():
            self._pending = self.client.call_async(GetParameters.Request(names=names))
            self._pending.add_done_callback(lambda done: self._take(names, done.result()))

    def _take(self, names: list[str], answer: Any) -> None:
        if answer is not None and names == self._names:
            values = map(parameter_value_to_python, answer.values)
            self.values, self._silent = dict(zip(names, values, strict=False)), 0


def _same(name: str, first: Any, second: Any) -> bool:
    """As the parameter reads them: a file and ROS each have their own form of a list and `auto`."""
    first, second = ([] if value == ["none"] else value for value in (first, second))
    try:
        return bool(
            PARAMETERS[name].validate(name, first) == PARAMETERS[name].validate(name, second)
        )
    except (KeyError, InputError):
        return bool(first == second)


def _difference(calibrated: Mapping[str, Any], other: str, values: Mapping[str, Any]) -> str:
    if values.get(_MODEL) is None:
        return f"they are for predictor_node, and {other} is not one"
    version = values.get(VERSION) or 1  # a node that has no such parameter runs the first
    values = {**values, VERSION: NEWEST if version == AUTO else version}
    changed = [
        name for name, value in calibrated.items() if not _same(name, values.get(name), value)
    ]
    return ", ".join(f"{n} was {calibrated[n]}, and {other} has {values.get(n)}" for n in changed)


class Peers:
    """`warnings` hold while their causes do, and each is logged when it appears."""

    def __init__(self, node: Node, parameters: Parameters, cmd_vel: Any) -> None:
        self._node, self._parameters, self._cmd_vel = node, parameters, cmd_vel
        self._predicted = node.resolve_topic_name("obstacles/predicted")
        self._enquiries: dict[str, _Enquiry] = {}
        self._checks = 0
        self._described: Margins | None = None
        self._description: list[str] = []
        self.warnings: list[str] = []
        process.every(node, _PERIOD, self._check)

    def refusal(self) -> Verdict | None:
        """Why not to drive, where `node.other_predictor` is `refuse`."""
        if self._parameters.config.node.other_predictor != "refuse":
            return None
        if mismatch := self._other_predictor():
            return Status.INVALID_INPUT, mismatch
        answered = self._enquiries and all(e.values is not None for e in self._enquiries.values())
        return _ASKING if self._built_in() and not answered else None

    def _check(self) -> None:
        self._checks += 1
        self._ask_predictors()
        found = [*self._other_twists(), self._other_predictor(), self._no_clock()]
        found += self._about_margins()
        for warning in found:
            if not warning or warning in self.warnings:
                continue
            if warning == _STARTER:  # Every first drive has it, and nothing is at fault.
                self._node.get_logger().info(warning)
            else:
                self._node.get_logger().warning(warning)
        self.warnings = list(filter(None, found))

    def _about_margins(self) -> list[str]:
        """It is worked out once for each set of margins."""
        margins = self._parameters.margins
        if margins is None or not self._parameters.config.controller.keeps_margins:
            return []
        if margins is not self._described:
            self._described, self._description = margins, margin_warnings(margins)
            self._description += [_STARTER] if margins.provenance.get("starter") else []
        return self._description

    def _no_clock(self) -> str:
        if process.now(self._node) or self._checks < _PATIENCE:
            return ""
        return "use_sim_time is true, and there is no /clock. Publish it, or set that to false."

    def _other_twists(self) -> list[str]:
        topic, ours = self._cmd_vel.topic_name, self._cmd_vel.msg_type.__name__
        stamped = self._parameters.config.node.stamped_cmd_vel
        return [
            f"{_name(other)} takes {topic} as {other.topic_type}, and cannot hear this node's "
            f"{ours}. Set node.stamped_cmd_vel to {str(not stamped).lower()}, or change that node."
            for other in self._node.get_subscriptions_info_by_topic(topic)
            if _name(other) and other.topic_type != f"geometry_msgs/msg/{ours}"
        ]

    def _calibrated(self) -> dict[str, Any]:
        margins = self._parameters.margins
        if margins is None or not self._parameters.config.controller.keeps_margins:
            return {}
        about = {k: v for k, v in margins.provenance.items() if k != "perception.transform_wait"}
        about |= calibrated_settings(margins)
        about.pop("scan.version", None)  # Every node runs the newest tracker.
        return {k: v for k, v in about.items() if k.startswith(_SHAPE_THE_ERRORS)}

    def _built_in(self) -> bool:
        return bool(self._calibrated().get(_MODEL, "recorded") != "recorded")

    def _ask_predictors(self) -> None:
        node = self._node
        publishers = node.get_publishers_info_by_topic(self._predicted) if self._built_in() else []
        present = set(map(_name, publishers)) - {""}
        for name in self._enquiries.keys() - present:
            node.destroy_client(self._enquiries.pop(name).client)
        for name in present:
            if name not in self._enquiries:
                self._enquiries[name] = _Enquiry(node, name)
            self._enquiries[name].renew(sorted(self._calibrated()))

    def _other_predictor(self) -> str:
        calibrated, taken = self._calibrated(), self._parameters.config.node.predicted_type
        margins, uses_scans = (
            self._parameters.margins,
            bool(self._parameters.config.node.scan_topics),
        )
        if margins and calibrated and (warning := other_tracker(margins, uses_scans)):
            return warning
        if self._built_in():
            answers = [(n, e.values) for n, e in self._enquiries.items() if e.values is not None]
            differences = [_difference(calibrated, name, values) for name, values in answers]
        else:
            recorded = calibrated.get("predictor.type", taken)
            differences = [f"it sent {recorded}, and this one sends {taken}"] * (recorded != taken)
        if not (text := "; ".join(filter(None, differences))):
            return ""
        remedy = "Calibrate for the one in use."
        if self._built_in():
            remedy += " Or give predictor_node these margins, and no settings that differ."
        return f"The margins are for another predictor: {text}. {remedy}"
