"""Starting nodes as child processes that keep to this machine and never outlive their parent."""

import ctypes
import os
import secrets
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from csrc_mpc_ros.files import StrPath, write_atomically

_GRACE = 8.0  # s to stop before being killed
_PR_SET_PDEATHSIG = 1
_prctl = getattr(ctypes.CDLL(None), "prctl", None)  # Linux only


def isolate() -> None:
    """Keep this process and its children on loopback, in a domain that is not the user's."""
    domains = {str(number) for number in range(20, 101)} - {os.environ.get("ROS_DOMAIN_ID")}
    os.environ["ROS_DOMAIN_ID"] = secrets.choice(sorted(domains))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)


def _end_with_parent() -> None:
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))


class NodeProcess:
    """One node, in a `with`. Its parameters and its output go into `folder`."""

    def __init__(
        self,
        executable: str,
        namespace: str,
        folder: Path,
        parameters: Mapping[str, Any],
        files: Sequence[StrPath] = (),
        arguments: Sequence[str] = (),
    ) -> None:
        self.name, self.log = executable, folder / f"{executable}.log"
        settings = folder / f"{executable}.yaml"
        write_atomically(settings, yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}))
        words = [sys.executable, "-m", f"csrc_mpc_ros.nodes.{executable}", *arguments]
        words += ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={namespace}"]
        for file in (*files, settings) if parameters else files:
            words += ["--params-file", str(file)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=_end_with_parent
            )

    def stop(self, number: int = signal.SIGTERM) -> int:
        """Signal it and wait. Gives its exit code."""
        self.process.send_signal(number)
        try:
            return self.process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            return -signal.SIGKILL
        finally:
            self.process.kill()
            self.process.wait()

    def __enter__(self) -> "NodeProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
