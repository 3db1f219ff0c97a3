"""Starts Nav2 with one of the drivers, and watches its processes and its log."""

import contextlib
import os
import signal
import subprocess
from collections import Counter
from pathlib import Path

import psutil
import yaml
from ament_index_python import get_package_share_directory

_PATIENCE = 180  # s for Nav2 to become active


def _merge(settings, changes):
    for key, value in changes.items():
        if isinstance(value, dict):
            _merge(settings.setdefault(key, {}), value)
        else:
            settings[key] = value


def _parameters(tuning, place, yaw):
    """The stock file. Every driver has AMCL's first pose, and longer for a server to answer."""
    stock = Path(get_package_share_directory("nav2_bringup"), "params", "nav2_params.yaml")
    settings = yaml.safe_load(stock.read_text())
    pose = {"x": float(place.real), "y": float(place.imag), "yaw": float(yaw)}
    settings["amcl"]["ros__parameters"] |= {"set_initial_pose": True, "initial_pose": pose}
    settings["bt_navigator"]["ros__parameters"]["default_server_timeout"] = 500
    _merge(settings, yaml.safe_load(tuning.read_text()) if tuning else {})
    return yaml.safe_dump(settings)


def _owner(process):
    words = " ".join(process.cmdline())
    return "launch" if "ros2 launch" in words else "ours" if "csrc_mpc" in words else "nav2"


class Stack:
    """A context, in which `ros2 launch` runs and Nav2 is active."""

    def __init__(self, driver, tuning, site, robot, folder, arguments=()):
        parameters = folder / "nav2.yaml"
        parameters.write_text(
            _parameters(tuning if driver == "tuned" else None, robot.place, robot.yaw)
        )
        ours, theirs = ("csrc_mpc_ros", "nav2.launch.py"), ("nav2_bringup", "bringup_launch.py")
        self._command = ["ros2", "launch", *(ours if driver == "ours" else theirs), *arguments]
        self._command += [f"map:={site.write_map(folder)}", f"params_file:={parameters}"]
        self._robot, self._log, self._read = robot, folder / "launch.log", 0

    def __enter__(self):
        with self._log.open("ab") as log:
            self._read = log.tell()
            self._launch = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        try:
            self._await()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _await(self):
        robot, end = self._robot, self._robot.now + _PATIENCE
        while not robot.is_active():
            if robot.now > end or self._launch.poll() is not None:
                raise SystemExit(f"Nav2 did not become active. See {self._log}.")
            robot.wait(1)
        # Our kernels may still be loading or compiling.
        while robot.now < end:
            before = self.usage()[0]["ours"]
            robot.wait(3)
            if self.usage()[0]["ours"] - before < 0.8:
                break

    def __exit__(self, *_):
        self._launch.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._launch.wait(10)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._launch.pid, signal.SIGKILL)
        self._launch.wait()

    def processes(self):
        launch = psutil.Process(self._launch.pid)
        return [launch, *launch.children(recursive=True)]

    def usage(self):
        """Processor seconds so far, and resident MB, of "ours", "nav2" and "launch"."""
        seconds, memory = Counter(), Counter()
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                seconds[owner := _owner(process)] += sum(process.cpu_times()[:2])
                memory[owner] += process.memory_info().rss / 1e6
        return seconds, memory

    def controller_threads(self):
        """Processor seconds of each thread of `controller_server`, if it has its own process."""
        servers = [one for one in self.processes() if one.name().startswith("controller_serv")]
        return {t.id: t.user_time + t.system_time for one in servers for t in one.threads()}

    def news(self):
        """The lines that were logged since the last call."""
        with self._log.open("rb") as log:
            log.seek(self._read)
            text = log.read()
        self._read += len(text)
        return text.decode(errors="replace").splitlines()
