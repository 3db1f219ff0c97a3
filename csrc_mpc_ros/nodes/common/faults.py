"""Keeps a node alive through the errors that nobody foresaw, and says which of them still count."""

import math
import time
import traceback
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription

from csrc_mpc_ros.errors import InputError

_HELD = 1.0  # s for which an error counts, so that one that comes and goes is a single fault
_LOG_PERIOD = 30.0  # s between two tracebacks of one source


@dataclass
class _Fault:
    reason: str
    raised_at: float  # s, in real time
    logged_at: float
    awaits_message: bool  # A message was lost, and no later one has replaced it yet.


class Faults:
    """A node's unforeseen errors. `on_error` gets the reason for each, and may itself fail."""

    def __init__(self, node: Node, on_error: Callable[[str], None] = lambda reason: None) -> None:
        self._node, self._on_error = node, on_error
        self._faults: dict[Hashable, _Fault] = {}

    @property
    def reason(self) -> str:
        """Why the node cannot be trusted now; empty if it can."""
        since = time.monotonic() - _HELD
        open_ = (f for f in self._faults.values() if f.awaits_message or f.raised_at > since)
        return next((fault.reason for fault in open_), "")

    @contextmanager
    def caught(self, where: str) -> Iterator[None]:
        """Note an error of the block, and carry on after it."""
        try:
            yield
        except Exception as error:
            self._note(where, where, error, awaits_message=False)

    def failed(self, entity: Any, error: Exception) -> None:
        """The callback of a subscription, a timer or a service has raised `error`."""
        if isinstance(entity, Subscription):
            where = f"a message on {entity.topic_name}"
            self._note(entity.callback, where, error, awaits_message=True)
        else:
            self._note("a callback", "a callback", error, awaits_message=False)
        with self.caught("the answer to an error"):
            self._on_error(self.reason)

    def succeeded(self, entity: Any) -> None:
        """Subscriptions that share a callback carry one input, so each makes up for the others."""
        if isinstance(entity, Subscription) and (fault := self._faults.get(entity.callback)):
            fault.awaits_message = False

    def _note(self, source: Hashable, where: str, error: Exception, awaits_message: bool) -> None:
        now, former = time.monotonic(), self._faults.get(source)
        reason = f"Unforeseen error in {where}: {error!r:.200}. The log has its traceback."
        reason = str(error) if isinstance(error, InputError) else reason
        logged_at = former.logged_at if former else -math.inf
        if now - logged_at > _LOG_PERIOD:
            logged_at, trace = now, "".join(traceback.format_exception(error))
            text = f"Unforeseen error in {where}. Please report it.\n{trace}"
            self._node.get_logger().error(text.encode("ascii", "backslashreplace").decode())
        self._faults[source] = _Fault(reason, now, logged_at, awaits_message)
