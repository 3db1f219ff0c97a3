import subprocess
import sys

import pytest
from support.ros import DEADLINE
from support.ros_launch import installed

from csrc_mpc_ros.demo.processes import isolate


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("sim params_file:=absent.yaml", "absent.yaml is not a file"),
        ("sim scenario:=coridor", "Did you mean 'corridor'?"),
        ("controller", "There are no margins"),
        ("calibrate bag:=absent", "absent"),
    ],
)
def test_the_launch_ends_with_a_failure_and_the_remedy(words, remedy, tmp_path):
    isolate()
    name, *arguments = words.split()
    ros2 = sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())"
    command = [*ros2, "launch", installed() / f"{name}.launch.py", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=DEADLINE)
    assert done.returncode == 1
    assert remedy in done.stdout + done.stderr
