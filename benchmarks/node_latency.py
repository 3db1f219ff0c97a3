"""Processor share, memory and the time from scan to command, under Nav2's load of messages.

It needs nav2_msgs and tf2_msgs, so source a ROS that has Nav2. The nodes run as they are launched.
"""

import argparse
import os
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from live.robot import SCENARIO, Robot
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.demo.processes import NodeProcess, isolate
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.nodes.common.executor import TolerantExecutor
from csrc_mpc_ros.nodes.common.faults import Faults
from csrc_mpc_ros.nodes.common.watcher import listening

SETTLING = 1.0  # m that the robot drives before anything is measured
ANSWERED = 25e6  # ns


class Timing:
    """It takes its times from the middleware, so that this script's own delays do not count."""

    def __init__(self, node: Any) -> None:
        self._predictions = self._queue(node, MultiDOFJointTrajectory, "obstacles/predicted")
        self._commands = self._queue(node, TwistStamped, "cmd_vel")

    @staticmethod
    def _queue(node: Any, kind: Any, topic: str) -> Any:
        return node.create_subscription(kind, topic, lambda _: None, 100_000, raw=True)

    @staticmethod
    def _taken(queue: Any) -> list[tuple[bytes, dict[str, int]]]:
        return list(iter(lambda: queue.handle.take_message(queue.msg_type, True), None))

    def latencies(self, scans: dict[int, int]) -> np.ndarray:
        """(scans, 2): ms from sending a scan to its predictions, and to the arrival of its command.

        A cycle that was already under way may send a command first, so of two the later counts.
        """
        infos = [info for _, info in self._taken(self._commands)]
        sent, heard = (
            np.array([i[f"{k}_timestamp"] for i in infos]) for k in ("source", "received")
        )
        rows = []
        for data, info in self._taken(self._predictions):
            began = scans.pop(round(native.decode(data).stamp * 1e3), None)
            first = np.searchsorted(sent, predicted := info["source_timestamp"])
            if began and first + 1 < len(sent):
                first += sent[first + 1] - predicted < ANSWERED
                rows.append((predicted - began, heard[first] - began))
        return np.array(rows) / 1e6


def start(stack: ExitStack, folder: Path, args: argparse.Namespace) -> list[NodeProcess]:
    values = {"node.scan_topics": ["scan"], "node.nav2": True, "use_sim_time": bool(args.clock)}
    values |= {**SCENARIO.parameters, "map.inflated": True}  # as nav2.launch.py finds it
    together = {"controller": ["--with", "predictor", "monitor"]}
    names = dict.fromkeys(("controller", "predictor", "monitor"), ()) if args.apart else together
    return [
        stack.enter_context(NodeProcess(f"{name}_node", "/", folder, values, (), words))
        for name, words in names.items()
    ]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--clock", type=float, default=0.0, help="Use a /clock of this rate (Hz).")
    parser.add_argument("--map", type=int, default=600, help="Cells along the map, 600 or more.")
    parser.add_argument("--apart", action="store_true", help="Give each node its own process.")
    parser.add_argument("--cold", action="store_true", help="Start with nothing compiled.")
    return parser.parse_args()


def main() -> None:
    args = arguments()
    isolate()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if args.cold:
            os.environ["NUMBA_CACHE_DIR"] = str(folder)
        nodes = start(stack, folder, args)
        processes = [psutil.Process(node.process.pid) for node in nodes]
        node, plain = stack.enter_context(listening("robot"))
        plain.remove_node(node)
        executor = TolerantExecutor(Faults(node), context=node.context)
        executor.add_node(node)
        robot, statuses = Robot(node, args.clock, args.map), Counter[str]()

        def note(message: DiagnosticArray) -> None:
            statuses.update(f"{s.name[1:]} {s.values[0].value}" for s in message.status)

        def run_until(is_done: Any) -> tuple[float, float, float]:
            """Gives the time, the processor time used and the distance driven by then."""
            while not is_done():
                executor.spin_once()
                if ended := [one for one in nodes if one.process.poll() is not None]:
                    raise SystemExit(ended[0].log.read_text())
            return time.monotonic(), sum(sum(p.cpu_times()[:2]) for p in processes), robot.driven

        timing = Timing(stack.enter_context(listening("timing"))[0])
        before = run_until(lambda: robot.driven > SETTLING)
        robot.scans.clear()
        at_first = sum(p.memory_info().rss for p in processes) / 1e6
        node.create_subscription(DiagnosticArray, "/diagnostics", note, 10)
        after = run_until(lambda: time.monotonic() > before[0] + args.seconds)
        memory = sum(p.memory_info().rss for p in processes) / 1e6
        reports = [Path(f"/proc/{p.pid}/status").read_text() for p in processes]
        peak = sum(int(text.split("VmHWM:")[1].split()[0]) for text in reports) * 1024 / 1e6
        scans, times = len(robot.scans), timing.latencies(robot.scans)
    seconds, used, driven = np.subtract(after, before)
    print(f"{driven:.0f} m in {seconds:.0f} s, {len(times)} of {scans} scans answered")
    print(f"load average {os.getloadavg()[0]:.1f}; reports: {dict(statuses)}")
    print(f"processor        {100 * used / seconds:.1f}% of a core")
    print(f"memory           {memory:.0f} MB resident; {at_first:.0f} at first, {peak:.0f} at most")
    for label, values in zip(("predictions", "command"), times.T, strict=True):
        median, high = np.percentile(values, [50, 99])
        print(f"scan to {label:12} median {median:.2f} ms, 99% {high:.1f} ms")


if __name__ == "__main__":
    main()
