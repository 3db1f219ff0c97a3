"""A node as a process: start, signals, exit codes and a last word before the context closes."""

import ctypes
import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.nodes.common.executor import TolerantExecutor

_POLL = 0.2  # s: the longest that a signal waits to be noticed
_SWITCH = 0.001  # s for which one node's thread may keep Python from another
_GRACE = 2.0  # s that a companion has to end


def _on_signals(handler: Callable[[int, Any], object] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, handler)


def _can_log() -> bool:
    """Whether ROS's log folder can be written. Without it, ROS would refuse to start."""
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or f"{home}/log")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _start_ros() -> None:
    words = sys.argv if _can_log() else [*sys.argv, "--ros-args", "--disable-external-lib-logs"]
    try:
        # rclpy's own handlers close the context, after which no stop command could be sent.
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(
            f"ROS cannot start: {error}. Check --ros-args and each --params-file; in a list of "
            "numbers, ROS needs a decimal point in all or in none, and a list of lists, such as "
            "vehicle.footprint, must be in quotes."
        ) from None


def run(job: Callable[[], None]) -> int:
    """Do `job` with ROS started. Bad input gives one message and exit code 2."""
    # An exception raised into the compiler would be swallowed, or printed as a traceback.
    _on_signals(lambda number, _: os._exit(128 + number))
    try:
        _start_ros()
        job()
    except InputError as error:
        print(f"{Path(sys.argv[0]).stem}: {error}", file=sys.stderr)
        return 2
    finally:
        _on_signals(signal.SIG_IGN)  # a launcher's second Ctrl-C would spoil the exit code
        rclpy.try_shutdown()
    return 0


def spin(node: Any, *companions: Any) -> None:
    """Serve `node` until a signal, then destroy it while it can still publish.

    A node that has `faults` outlives the errors of its callbacks. Each companion has a thread of
    its own, so that `node` goes on if it is slow, hangs or ends.
    """
    signals: list[int] = []
    _on_signals(lambda number, _: signals.append(number))
    _settle_memory()
    sys.setswitchinterval(_SWITCH)
    ended = threading.Event()
    threads = [
        threading.Thread(target=_accompany, args=(one, ended), name=one.get_name(), daemon=True)
        for one in companions
    ]
    for thread in threads:
        thread.start()
    try:
        _serve(node, lambda: bool(signals))
    finally:
        ended.set()
        for thread in threads:
            thread.join(_GRACE)


def _settle_memory() -> None:
    """Give back what start-up has freed, and keep later collections away from the rest.

    A full collection of all that start-up made would take several control cycles.
    """
    gc.collect()
    gc.freeze()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc only
        trim(0)


def _serve(node: Any, is_over: Callable[[], bool]) -> None:
    is_tolerant = hasattr(node, "faults")
    executor = TolerantExecutor(node.faults) if is_tolerant else SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not is_over():
            executor.spin_once(timeout_sec=_POLL)
    finally:
        node.destroy_node()
        executor.shutdown(0)


def _accompany(node: Any, ended: threading.Event) -> None:
    name = node.get_name()
    try:
        _serve(node, ended.is_set)
    except Exception:
        print(f"{name} has ended. Please report it.\n{traceback.format_exc()}", file=sys.stderr)


def every(node: Any, period: float, callback: Callable[[], None]) -> Any:
    """A timer that calls back in real time, whatever /clock does."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def now(node: Any) -> float:
    """The node's time (s), simulated where `use_sim_time` says so."""
    return float(node.get_clock().now().nanoseconds * 1e-9)
