"""The launch files restart a controller that has died, but not for ever and not at their end."""

import signal
import subprocess
import sys

import psutil
import pytest
from support.ros import DEADLINE, Rig, probing
from support.ros_launch import installed

from csrc_mpc_ros.files import shipped


class Launch:
    def __init__(self, probe, log):
        self.probe, self.log, self._killed = probe, log, set()
        ros2 = sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())"
        words = ["launch", "--noninteractive", installed() / "controller.launch.py"]
        words += [f"margins_file:={shipped('config', 'demo_margins.yaml')}"]
        words += [f"namespace:={probe.namespace}", "predictor:=false", "monitor:=false"]
        with log.open("w") as file:
            self.process = subprocess.Popen([*ros2, *words], stdout=file, stderr=file)

    @property
    def starts(self):
        return self.log.read_text().count("process started")

    def kill_controller(self):
        launch = psutil.Process(self.process.pid)
        (child,) = self.probe.until(lambda: set(launch.children()) - self._killed)
        self._killed.add(child)
        child.kill()

    def end(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(DEADLINE)


@pytest.fixture
def launched(tmp_path):
    with probing(tmp_path) as probe:
        launch = Launch(probe, tmp_path / "launch.log")
        yield launch
        launch.end()


def test_a_killed_controller_drives_again_and_ends_with_the_launch(launched):
    rig = Rig(launched.probe)
    rig.drives()
    launched.kill_controller()
    launched.probe.until(lambda: launched.log.read_text().count("Ready.") == 2)
    rig.drives()
    assert (launched.end(), launched.starts) == (0, 2)


def test_a_controller_that_keeps_dying_ends_the_launch(launched):
    for _ in range(5):
        launched.kill_controller()
    assert (launched.process.wait(DEADLINE), launched.starts) == (1, 5)
    assert "not started again" in launched.log.read_text()
