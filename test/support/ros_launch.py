"""What the launch tests share. Importing it skips a test module where launch is missing."""

import atexit
import os
import shutil
import tempfile
import unittest
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
from support.ros import probing
from support.ros_builds import PACKAGE, build_package, prefixed

from csrc_mpc_ros.demo.processes import isolate

_WHY = "launch_ros and launch_testing have no wheels: source a ROS distribution"
pytest.importorskip("launch_ros", reason=_WHY)
launch, launch_testing = (pytest.importorskip(n, reason=_WHY) for n in ("launch", "launch_testing"))
for _part in ("actions", "asserts", "markers"):
    import_module(f"launch_testing.{_part}")


def scratch():
    folder = tempfile.mkdtemp(prefix="csrc_mpc_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def installed():
    """The folder of launch files, in a workspace that is then in use."""
    prefix = build_package(scratch())
    os.environ.update(prefixed(AMENT_PREFIX_PATH=prefix))
    return prefix / "share" / PACKAGE / "launch"


def include(name, **arguments):
    source = launch.launch_description_sources.PythonLaunchDescriptionSource(
        str(installed() / f"{name}.launch.py")
    )
    pairs = [(key, str(value)) for key, value in arguments.items()]
    included = launch.actions.IncludeLaunchDescription(source, launch_arguments=pairs)
    return launch.actions.GroupAction([included])  # so that its arguments are its own


def launching(*actions, **context):
    isolate()
    return launch.LaunchDescription([*actions, launch_testing.actions.ReadyToTest()]), context


class Probing(unittest.TestCase):
    """Gives each test a probe in the launched nodes' domain."""

    def setUp(self):
        session = probing(scratch(), own_domain=False)
        self.probe = session.__enter__()
        self.addCleanup(session.__exit__, None, None, None)
