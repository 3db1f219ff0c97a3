"""The package as colcon installs it, run from outside the checkout."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from support.ros import DEADLINE, Vehicle
from support.ros_builds import CHECKOUT, PACKAGE, build_package, prefixed, run, site_packages

from csrc_mpc_ros import Margins


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    return build_package(tmp_path_factory.mktemp("workspace"))


def test_every_launch_and_config_file_is_installed(prefix):
    assert (prefix / "share/ament_index/resource_index/packages" / PACKAGE).is_file()
    for source in (*CHECKOUT.glob("launch/*.py"), *CHECKOUT.glob("config/**/*.*")):
        assert (prefix / "share" / PACKAGE / source.relative_to(CHECKOUT)).is_file()


def test_launching_needs_only_what_a_system_ros_has():
    modules = "csrc_mpc_ros.sim.scenario_file, csrc_mpc_ros.config.loading, csrc_mpc_ros.files"
    loaded = run(sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)").split()
    assert not {"numba", "rosbags"} & set(loaded)


def test_the_installed_nodes_drive_with_nowhere_to_write(prefix, probe, tmp_path):
    """A file in a folder's place stops even root. So the controller compiles, and must start."""
    for package in list((site_packages(prefix) / PACKAGE).rglob("__init__.py")):
        run("rm", "-rf", cache := package.with_name("__pycache__"))
        cache.touch()
    hidden = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "ROS_HOME", "ROS_LOG_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment |= prefixed(PYTHONPATH=site_packages(prefix)) | {"HOME": str(cache / "home")}
    options = {"env": environment, "cwd": tmp_path}
    where = "from csrc_mpc_ros.files import shipped; print(shipped('config'))"
    assert run(sys.executable, "-c", where, **options).startswith(str(prefix))

    vehicle, nodes = Vehicle(probe), []
    margins = prefix / "share" / PACKAGE / "config/demo_margins.yaml"
    words = ["--ros-args", "-r", f"__ns:={probe.namespace}", "--params-file", margins]
    words += ["-p", "vehicle.max_speed:=2"]
    with ExitStack() as stack:
        for name in ("simulator_node", "predictor_node", "controller_node"):
            log = stack.enter_context((tmp_path / f"{name}.log").open("w"))
            command = [prefix / "lib" / PACKAGE / name, *words]
            nodes.append(stack.enter_context(subprocess.Popen(command, stderr=log, **options)))
            stack.callback(nodes[-1].kill)
        probe.until(lambda: vehicle.odometry or any(node.poll() for node in nodes))
        assert not any(node.poll() for node in nodes), [
            *map(Path.read_text, tmp_path.glob("*.log"))
        ]
        probe.until(lambda: "Ready" in (tmp_path / "controller_node.log").read_text())
        compiling = sum(psutil.Process(nodes[-1].pid).cpu_times()[:2])
        vehicle.moves()
        assert (
            sum(psutil.Process(nodes[-1].pid).cpu_times()[:2]) < 1.5 * compiling
        )  # none of it came after "Ready"
        for node in nodes:
            node.send_signal(signal.SIGINT)
        assert [node.wait(DEADLINE) for node in nodes] == [0, 0, 0]


def test_the_shipped_margins_are_what_the_documented_commands_give(prefix, tmp_path):
    tool = prefix / "lib" / PACKAGE / "csrc-mpc"
    options = {"env": os.environ | prefixed(PYTHONPATH=site_packages(prefix)), "cwd": tmp_path}
    run(tool, "simulate", "demo", "--record-traffic", "demo_traffic", "--seed", "1", **options)
    run(tool, "calibrate", "demo_traffic", "-o", "margins.yaml", **options)
    made = Margins.load(tmp_path / "margins.yaml")
    kept = Margins.load(CHECKOUT / "config/demo_margins.yaml")
    assert made.lambda_hat == pytest.approx(kept.lambda_hat, rel=0.02), "see docs/nodes.md"
    assert all(kept.provenance[n] == v for n, v in made.provenance.items() if "predictor." in n)
