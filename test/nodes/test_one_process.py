"""The three nodes in one process: each keeps its name, and no other can stop the controller."""

import signal

import pytest
from std_msgs.msg import Empty
from support.ros import MARGINS, Rig, reports
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.nodes.common.compiling import precompiled

WITH = "--with", "predictor", "monitor"
# Python runs this as it starts. The monitor fails at once, and the predictor when it is told to.
FAULTS = """
from std_msgs.msg import Empty
from csrc_mpc_ros.nodes import monitor_node, predictor_node

def spin(_):
    while True:
        pass

class Predictor(predictor_node.PredictorNode):
    def __init__(self):
        super().__init__()
        self.create_subscription(Empty, "hang", spin, 1)

predictor_node.PredictorNode, monitor_node.MonitorNode = Predictor, lambda: 1 / 0
"""
KERNEL = """
from csrc_mpc_ros.risk.compiled import compiled

@compiled
def doubled(value):
    return 2 * value

def make(value):
    return doubled(value)
"""


@pytest.fixture
def rig(probe):
    rig = Rig(probe)
    probe.node.destroy_publisher(rig.predicted)
    rig.predicted = probe.publisher(MultiDOFJointTrajectory, "obstacles/observed")
    return rig


def test_they_drive_take_their_own_parameters_and_stop(probe, rig):
    process = probe.start("controller_node", MARGINS, arguments=WITH)
    rig.drives()
    reports(probe, f"{probe.namespace}/monitor_node", "ok")
    assert probe.set("predictor_node", {"perception.max_gap": 0.9}).successful
    assert not probe.set("monitor_node", {"route.target_speed": 1.0}).successful
    assert process.stop(signal.SIGINT) == 0
    assert "Traceback" not in process.log.read_text()


def test_the_controller_outlives_a_broken_monitor_and_a_hung_predictor(
    probe, rig, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text(FAULTS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    process, hang = (
        probe.start("controller_node", MARGINS, arguments=WITH),
        probe.publisher(Empty, "hang"),
    )
    rig.drives()
    assert "monitor_node cannot start" in process.log.read_text()
    probe.until(hang.get_subscription_count)
    hang.publish(Empty())
    rig.brakes("stale_input", "prediction")
    assert process.stop() == 0


def test_a_first_compilation_is_left_to_another_process(tmp_path, monkeypatch):
    (tmp_path / "fresh_kernel.py").write_text(KERNEL)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.syspath_prepend(tmp_path)
    module = __import__("fresh_kernel")
    assert precompiled(module.make, 21) == 42
    assert sum(module.doubled.stats.cache_hits.values()) == 1
