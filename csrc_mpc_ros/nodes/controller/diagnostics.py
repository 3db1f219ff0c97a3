"""What the controller node tells the operator: a log line on change, and /diagnostics."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from statistics import median

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from csrc_mpc_ros.control.command import INPUT_FAULTS, Command, Status
from csrc_mpc_ros.messages.vehicle import set_time

_PERIOD = 0.5  # s between reports while nothing changes
_CYCLES = 200  # over which the step time is given

_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_ROUTINE = (Status.OK, Status.BEST_SAMPLE, Status.PREVIOUS_PLAN)
_LEVELS = {
    **dict.fromkeys((*_ROUTINE, Status.ARRIVED, Status.YIELDING, Status.NO_ROUTE), _OK),
    **dict.fromkeys(INPUT_FAULTS, _ERROR),
}


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._kind: tuple[Status, str, bytes] | None = None
        self._reported = -math.inf
        self.step_times: deque[float] = deque(maxlen=_CYCLES)
        self.overruns = 0

    def report(
        self,
        time: float,
        command: Command,
        stamps: Mapping[str, float | None],
        warnings: Sequence[str],
        is_idle: bool = False,
    ) -> None:
        """`stamps` are those of the latest inputs, by name.

        While it `is_idle` between Nav2's goals, as when Nav2 starts or ends, a fault is logged as
        information. It becomes a warning if a goal comes.
        """
        level, reason = _LEVELS.get(command.status, _WARN), command.reason
        # Ages change at every cycle and fallbacks come and go; neither is news.
        words = "".join(filter(str.isalpha, reason)) if level == _ERROR else ""
        logged = _OK if is_idle else level
        kind = Status.OK if command.status in _ROUTINE else command.status, words, logged
        if kind != self._kind:
            self._log(logged, "ok" if kind[0] == Status.OK else f"{command.status}: {reason}")
        elif 0 <= time - self._reported < _PERIOD:
            return
        self._kind, self._reported = kind, time
        times = self.step_times or [math.nan]
        figures = {
            **{f"{name}_age": math.inf if t is None else time - t for name, t in stamps.items()},
            "step_time": median(times),
            "max_step_time": max(times),
            "overruns": self.overruns,
            "clearance": command.clearance,
            "overhang": command.overhang,
        }
        values = {"status": str(command.status)} | {k: f"{v:.6g}" for k, v in figures.items()}
        status = DiagnosticStatus(
            level=max(level, _WARN) if warnings else level,
            name=self._node.get_fully_qualified_name(),
            message=" ".join(filter(None, (reason, *warnings))) or str(command.status),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        set_time(message.header.stamp, time)
        self._publisher.publish(message)

    def _log(self, level: bytes, text: str) -> None:
        if level == _OK:  # rclpy allows one severity for each line of code
            self._node.get_logger().info(text.rstrip(": "))
        else:
            self._node.get_logger().warning(text)
