"""What the launch files share. `ros2 launch` may run in a Python that has no Numba."""

import atexit
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.config.presets import parameter_file
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import shipped

PACKAGE = "csrc_mpc_ros"
_BAD_INPUT = 2
_RESPAWN_DELAY = 1.0  # s, in which an exit handler can still end the launch
_MOST_DEATHS, _DEATHS_WITHIN = 5, 300.0  # So many within so many seconds end the launch.
_MEANINGS = {
    "params_file": "Your vehicle's parameter file, or a preset such as `indoor_robot`.",
    "controller_params_file": "Your vehicle's parameter file, or a preset such as `indoor_robot`.",
    "bringup": "Which launch file of nav2_bringup: `bringup`, or `navigation` for no localisation.",
    "margins_file": "Margins from `csrc-mpc calibrate`.",
    "scan": "A laser's topic, or several with commas between them. It needs no tracker or margins.",
    "record": "A folder in which to record what `csrc-mpc calibrate` needs, one bag a launch.",
    "namespace": "The nodes' namespace.",
    "use_sim_time": "Keep time by /clock.",
    "rviz": "Start RViz.",
    "predictor": "Start predictor_node. Turn off if you publish obstacles/predicted yourself.",
    "monitor": "Start monitor_node, which says when the margins no longer hold.",
    "scenario": "A shipped scenario's name, or a scenario file.",
    "bag": "The bag to calibrate on, or several with commas between them.",
    "output": "The margins file to write.",
    "world": "The SDF world.",
    "gui": "Show Gazebo's window.",
}


class Setup:
    """A launch file's arguments, and the nodes that follow from them."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self.values = values
        self.defaults: dict[str, Any] = {}  # parameters that `params_file` overrides
        self.overrides: dict[str, Any] = {}  # and those that override it
        self.remappings: list[tuple[str, str]] = []

    def flag(self, name: str) -> bool:
        return self.values.get(name, "").lower() == "true"

    def file(self, name: str, required: bool = False) -> str:
        """Empty if not given. `launch_ros` would skip a missing one, and drive on defaults."""
        if not (text := self.values.get(name, "")) and not required:
            return ""
        path = Path(text).expanduser()
        if name.endswith("params_file") and text.isidentifier():
            path = Path(parameter_file(text))
        if not path.is_file():
            raise InputError(f"{name}:={text} is not a file. Check the path.")
        return str(path.absolute())

    def scans(self) -> list[str]:
        """The lasers' topics, from `scan` or else from the parameters."""
        names = [name.strip() for name in self.values.get("scan", "").split(",") if name.strip()]
        given = names or self._given().get("node.scan_topics") or []
        return list(given) if isinstance(given, list | tuple) else [given]

    def has_margins(self) -> bool:
        """Whether the arguments give margins, or turn them off. Scans have starter margins."""
        given = self._given()
        found = self.file("margins_file") or given.get("node.margins_file") or self.scans()
        return bool(found or "margins.lambda_hat" in given or not self._keeps_margins())

    def _keeps_margins(self) -> bool:
        given = self._given()
        return all(given.get(f"controller.use_{what}", True) for what in ("margins", "predictions"))

    def node(
        self,
        executable: str,
        values: Mapping[str, Any] | None = None,
        then: Any = None,
        arguments: Sequence[str] = (),
    ) -> Node:
        """One of our nodes. Bad settings end the launch; a clean exit starts `then`.

        The controller is started again whenever it ends, unless the launch is ending.
        """
        respawns = executable == "controller_node"
        last = {"use_sim_time": self.flag("use_sim_time"), **self.overrides, **(values or {})}
        if scans := self.scans():
            last["node.scan_topics"] = scans
        return Node(
            package=PACKAGE,
            executable=executable,
            namespace=self.values.get("namespace") or None,
            arguments=list(arguments),
            parameters=[p for p in (self.defaults, self.file("params_file"), last) if p],
            remappings=self.remappings,
            output="screen",
            on_exit=ending(executable, then),
            respawn=respawns,
            respawn_delay=_RESPAWN_DELAY,
        )

    def stack(self, fallback: str = "", predicts: bool = True) -> list[Node]:
        """The controller, the predictor if it `predicts`, and the monitor, in one process."""
        file = self.file("margins_file") or ("" if self.has_margins() else fallback)
        margins = {"node.margins_file": file} if file else {}
        in_use = (margins or self.has_margins()) and self._keeps_margins()
        wanted = {"predictor": predicts, "monitor": self.flag("monitor") and in_use}
        names = [name for name, is_wanted in wanted.items() if is_wanted]
        values = margins | self._recording(predicts)
        return [self.node("controller_node", values, arguments=["--with", *names] if names else [])]

    def _recording(self, predicts: bool) -> dict[str, str]:
        folder = self.values.get("record")
        if not predicts and (self.values.get("scan") or folder):
            raise InputError(
                "scan:= and record:= need predictor_node. Leave out predictor:=false and "
                "controller.use_predictions: false."
            )
        return {"node.record": str(Path(folder).expanduser().absolute())} if folder else {}

    def _given(self) -> dict[str, Any]:
        file = self.file("params_file")
        return self.defaults | (read_parameters(file) if file else {})

    def other(self, package: str, executable: str, values: Mapping[str, Any], *words: str) -> Node:
        share_of(package)  # a launch that fails half way leaves its first nodes running
        return Node(
            package=package,
            executable=executable,
            namespace=self.values["namespace"] or None,
            arguments=list(words),
            parameters=[{"use_sim_time": self.flag("use_sim_time"), **values}],
            remappings=self.remappings,
        )

    def rviz(self) -> list[Node]:
        view = str(shipped("config", "csrc_mpc.rviz"))
        return [self.other("rviz2", "rviz2", {}, "-d", view)] if self.flag("rviz") else []


def scratch_folder() -> Path:
    """For generated files. It lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="csrc_mpc_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def share_of(package: str) -> str:
    """Another package's share folder."""
    try:
        return f"{get_package_prefix(package)}/share/{package}"
    except PackageNotFoundError:
        name = package.replace("_", "-")
        raise InputError(f"{package} is missing. Install ros-$ROS_DISTRO-{name}.") from None


def ending(name: str, then: Sequence[Any] | None) -> Callable[[Any, LaunchContext], Any]:
    """An exit handler. `then` marks a job that must succeed, and lists what follows it."""
    deaths: list[float] = []

    def on_exit(event: Any, context: LaunchContext) -> Any:
        if context.is_shutdown:
            return None
        if event.returncode == _BAD_INPUT or (event.returncode and then is not None):
            raise RuntimeError(f"{name} failed, for the reason that it gives above.")
        now = time.monotonic()
        deaths[:] = [*(death for death in deaths if now - death < _DEATHS_WITHIN), now]
        if len(deaths) >= _MOST_DEATHS:
            raise RuntimeError(
                f"{name} has ended {_MOST_DEATHS} times within {_DEATHS_WITHIN:g} s, so it is not "
                "started again. Its output above may say why."
            )
        return then

    return on_exit


def describe(actions: Callable[[Setup], list[Any]], **defaults: str | None) -> LaunchDescription:
    """A launch file with these arguments. A default of None makes one required."""

    def start(context: LaunchContext) -> list[Any]:
        return actions(Setup({name: context.launch_configurations[name] for name in defaults}))

    arguments = [
        DeclareLaunchArgument(
            name,
            default_value=default,
            description=_MEANINGS[name],
            choices=["true", "false", "True", "False"] if default in ("true", "false") else None,
        )
        for name, default in defaults.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
