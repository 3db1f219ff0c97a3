"""A node's event loop, which is cheap for topics and timers and outlives their errors.

rclpy builds its wait set anew for each callback, at a cost near that of a control step. This loop
keeps the set, calls subscriptions and timers itself, and leaves the rare rest to rclpy.
"""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as rcl
from rclpy.waitable import NumberOfEntities

from csrc_mpc_ros.nodes.common.faults import Faults
from csrc_mpc_ros.nodes.common.sim_clock import SimClock

_EVENT_PERIOD = 1.0  # s between looks for warnings about the quality of service
_LONGEST_WAIT = 0.2  # s, so that the queues of deferred subscriptions do not overflow


def defer(subscription: Any, unless: Callable[[], bool] = lambda: False) -> None:
    """Its messages no longer wake the node. They are handed over before any other callback."""
    subscription.is_urgent = unless


def _is_locked(entity: Any) -> bool:
    """If rclpy fails to take a message, it never runs a callback again. Only a restart helps."""
    return entity is not None and not entity.callback_group.can_execute(entity)


class _WaitSet:
    """A node's entities as they were at one time. None of them is freed before `close`."""

    def __init__(self, node: Any, guard: Any, clock: Any) -> None:
        self._held = ExitStack()
        subscriptions = self._hold(node.subscriptions)
        self.deferred = [one for one in subscriptions if hasattr(one, "is_urgent")]
        self.prompt = [one for one in subscriptions if one not in (*self.deferred, clock)]
        self.timers, self._guards = self._hold(node.timers), self._hold([guard, *node.guards])
        self._clients, self._services = self._hold(node.clients), self._hold(node.services)
        self.events = [one for one in node.waitables if hasattr(one, "event_type")]
        self._actions = [one for one in node.waitables if one not in self.events]
        lists = subscriptions, self._guards, self.timers, self._clients, self._services
        own = NumberOfEntities(*map(len, lists))
        count = sum((action.get_num_entities() for action in self._actions), own)
        self._set = rcl.WaitSet(
            count.num_subscriptions,
            count.num_guard_conditions,
            count.num_timers,
            count.num_clients,
            count.num_services,
            count.num_events,
            node.context.handle,
        )

    def _hold(self, entities: Any) -> list[Any]:
        held = list(entities)
        for entity in held:
            self._held.enter_context(entity.handle)
        return held

    def close(self) -> None:
        self._held.close()

    def wait(self, timeout: float, also: list[Any]) -> tuple[list[Any], list[Any]]:
        """The subscriptions that woke the node, and the entities that rclpy must serve."""
        waiting = self._set
        waiting.clear_entities()
        waking = [*self.prompt, *(one for one in self.deferred if one.is_urgent())]
        for subscription in (*waking, *also):
            waiting.add_subscription(subscription.handle)
        for timer in self.timers:
            waiting.add_timer(timer.handle)
        for client in self._clients:
            waiting.add_client(client.handle)
        for service in self._services:
            waiting.add_service(service.handle)
        places = [waiting.add_guard_condition(guard.handle) for guard in self._guards]
        for action in self._actions:
            action.add_to_wait_set(waiting)
        waiting.wait(round(timeout * 1e9))
        others = [
            guard
            for guard, n in zip(self._guards, places, strict=True)
            if waiting.is_ready("guard_condition", n)
        ]
        for guard in others:
            guard.trigger()  # The wait has reset it, and rclpy must see it too.
        others += self._ready("service", self._services) + self._ready("client", self._clients)
        others += [action for action in self._actions if action.is_ready(waiting)]
        return self._ready("subscription", waking), others

    def _ready(self, kind: str, entities: list[Any]) -> list[Any]:
        found = self._set.get_ready_entities(kind)
        return [entity for entity in entities if entity.handle.pointer in found] if found else []


class TolerantExecutor(SingleThreadedExecutor):
    """For one node. It tells `faults` how each callback ended, and raises only ROS's own errors."""

    def __init__(self, faults: Faults, **options: Any) -> None:
        self._is_outdated, self._for_rclpy = True, list[Any]()
        super().__init__(**options)
        self._faults, self._sim_clock = faults, SimClock()
        self._entities: _WaitSet | None = None
        self._running: list[Any] = []  # the entity whose callback rclpy has begun, if any
        self._events_seen = self._drained = -math.inf

    def spin_once(self, timeout_sec: float | None = None) -> None:
        """Wait once, and do all that is then due."""
        (node,) = self.get_nodes()
        clock = self._sim_clock.follow(node)
        if self._is_outdated or self._entities is None:
            self._is_outdated, former = False, self._entities
            self._entities = _WaitSet(node, self._guard, clock)
            if former:
                former.close()
        entities = self._entities
        timeout = _LONGEST_WAIT if timeout_sec is None else min(timeout_sec, _LONGEST_WAIT)
        rest = self._sim_clock.rest(entities.timers)
        ready, others = entities.wait(min(timeout, rest or timeout), [] if rest else [clock])
        self._sim_clock.read()
        now = time.monotonic()
        is_due = any(timer.handle.is_timer_ready() for timer in entities.timers)
        if not (ready or others or is_due or now > self._drained + _LONGEST_WAIT / 2):
            return
        self._drained = now
        for subscription in dict.fromkeys((*entities.deferred, *ready)):
            self._receive(subscription)
        for timer in entities.timers:
            self._fire(timer)
        if now > self._events_seen + _EVENT_PERIOD:
            self._events_seen, others = now, others + entities.events
        self._for_rclpy = others
        if self._resume() or others:
            while self._spin_rclpy():
                pass

    def wake(self) -> None:
        """A node calls this whenever it gains or loses an entity."""
        self._is_outdated = True
        super().wake()

    def can_execute(self, entity: Any) -> bool:
        """This keeps rclpy's own wait set small."""
        return entity in self._for_rclpy and super().can_execute(entity)

    def shutdown(self, timeout_sec: float | None = None) -> bool:
        if self._entities:
            self._entities.close()
        self._entities = None
        return super().shutdown(timeout_sec)

    def _receive(self, subscription: Any) -> None:
        try:
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        except rcl.InvalidHandle:  # An earlier callback has destroyed it.
            return
        if taken:
            self._call(subscription, taken[0])

    def _fire(self, timer: Any) -> None:
        try:
            with timer.handle:
                if not timer.handle.is_timer_ready():
                    return
                timer.handle.call_timer()
        except rcl.InvalidHandle:
            return
        self._call(timer)

    def _call(self, entity: Any, *arguments: Any) -> None:
        try:
            entity.callback(*arguments)
        except Exception as error:
            self._faults.failed(entity, error)
        else:
            self._faults.succeeded(entity)

    def _resume(self) -> bool:
        """Older versions of rclpy poll a waiting coroutine. Gives whether one has now ended."""
        for task, entity, _ in list(getattr(self, "_tasks", ())):
            if not task.done():
                task()
                if task.done():
                    if (error := task.exception()) is not None:
                        self._faults.failed(entity, error)
                    return True
        return False

    def wait_for_ready_callbacks(self, *arguments: Any, **options: Any) -> Any:
        ready: tuple[Any, Any, Any] = super().wait_for_ready_callbacks(*arguments, **options)
        self._running = [ready[1]]
        return ready

    def _spin_rclpy(self) -> bool:
        """Gives whether a callback was due."""
        self._running = []
        try:
            super().spin_once(0)
        except Exception as error:
            if not self._running or _is_locked(self._running[0]):
                raise
            self._faults.failed(self._running[0], error)
        else:
            if self._running:
                self._faults.succeeded(self._running[0])
        return bool(self._running)
