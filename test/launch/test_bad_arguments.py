import subprocess
import sys

import psutil
import pytest
from ament_index_python import get_packages_with_prefixes
from support.ros import DEADLINE
from support.ros_launch import installed

from csrc_mpc_ros.demo.processes import isolate


def failing_launch(words, folder):
    isolate()
    name, *arguments = words.split()
    ros2 = sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())"
    command = [*ros2, "launch", installed() / f"{name}.launch.py", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=DEADLINE)
    assert done.returncode == 1
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("sim params_file:=absent.yaml", "absent.yaml is not a file"),
        ("sim params_file:=indoor", "Did you mean 'indoor_robot'?"),
        ("sim scenario:=coridor", "Did you mean 'corridor'?"),
        ("controller", "There are no margins"),
        ("controller scan:=/scan predictor:=false", "need predictor_node"),
        ("calibrate bag:=absent", "absent"),
    ],
)
def test_the_launch_ends_with_a_failure_and_the_remedy(words, remedy, tmp_path):
    assert remedy in failing_launch(words, tmp_path)


@pytest.mark.skipif("rviz2" in get_packages_with_prefixes(), reason="RViz is installed")
def test_a_missing_rviz_leaves_no_node_driving(tmp_path):
    assert "Install ros-$ROS_DISTRO-rviz2" in failing_launch("sim rviz:=true", tmp_path)
    assert not [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(tmp_path)]


def test_a_controller_with_bad_settings_is_not_started_again(tmp_path):
    assert failing_launch("controller predictor:=false", tmp_path).count("process started") == 1
