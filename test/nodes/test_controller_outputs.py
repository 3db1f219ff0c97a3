import math
import signal
import time

import numpy as np
import psutil
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from support.ros import MARGINS, Rig, probing
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from csrc_mpc_ros.files import read_yaml, shipped
from csrc_mpc_ros.messages.geometry import seconds
from csrc_mpc_ros.nodes.controller.markers import Markers

CALIBRATED = MARGINS | {
    "margins.predictor.model": "constant_velocity",
    "margins.predictor.position_noise": 0.1,
}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with probing(tmp_path_factory.mktemp("controller")) as probe:
        running = Rig(probe)
        running.child = probe.start("controller_node", MARGINS | {"node.control_rate": 20})
        running.drives()
        yield running


def test_cmd_vel_is_stamped_and_a_little_faster_than_the_vehicle(rig):
    twists = rig.probe.collect(TwistStamped, "cmd_vel")
    message = rig.probe.next(twists, lambda m: m.twist.linear.x > rig.speed)
    assert message.header.frame_id == "base_link"
    rig.probe.until(lambda: seconds(rig.commands[-1].header.stamp) >= seconds(message.header.stamp))
    assert message.header.stamp in [command.header.stamp for command in rig.commands]


def test_markers_show_the_plan_and_each_obstacle_grown_by_its_margin(rig):
    rig.obstacle = [[0.0, 90.0], [30.0, -70.0]]
    view = read_yaml(shipped("config", "csrc_mpc.rviz"))["Visualization Manager"]
    (topic,) = [d["Topic"]["Value"] for d in view["Displays"] if "MarkerArray" in d["Class"]]
    arrays = rig.probe.collect(MarkerArray, topic)
    drawn = rig.probe.next(arrays, lambda a: sum(m.ns == "obstacles" for m in a.markers) == 2)
    assert drawn.markers[0].action == Marker.DELETEALL
    assert {m.header.frame_id for m in drawn.markers} == {view["Global Options"]["Fixed Frame"]}
    assert [m.scale.x / 2 for m in drawn.markers if m.ns == "margins"] == [1.0, 1.5] * 2
    (plan,) = [m for m in drawn.markers if m.ns == "plan"]
    assert plan.points[-1].x > plan.points[0].x + 3
    rig.obstacle = [[math.nan, 0.0], [30.0, -70.0]]
    rig.probe.next(arrays, lambda a: sum(m.ns == "obstacles" for m in a.markers) == 1)
    rig.reset()


def test_no_marker_is_built_while_nobody_subscribes(probe):
    markers, unusable = Markers(probe.node, None), (1.0, "map", None, None)
    markers.draw(*unusable)
    probe.collect(MarkerArray, "/markers")
    with pytest.raises(AttributeError):
        probe.until(lambda: markers.draw(*unusable))


def test_a_stall_is_counted_and_not_followed_by_a_burst(rig):
    assert rig.probe.set("controller_node", {"node.reaction_rate": 0}).successful
    before = rig.figure("overruns")
    rig.commands.clear()
    rig.probe.until(lambda: rig.commands)
    rig.child.process.send_signal(signal.SIGSTOP)
    time.sleep(0.3)
    rig.child.process.send_signal(signal.SIGCONT)
    rig.probe.until(lambda: len(rig.commands) > 15)
    periods = np.diff([seconds(command.header.stamp) for command in rig.commands])
    assert periods.max() > 0.25
    assert periods.min() > 0.024
    assert rig.figure("overruns") > before


def test_more_obstacles_compile_nothing_and_no_thread_spins(rig):
    assert rig.probe.set("controller_node", {"mppi.threads": 2}).successful
    child = psutil.Process(rig.child.process.pid)
    used, began = sum(child.cpu_times()[:2]), time.monotonic()
    for count in (0, 1, 7, 70):
        rig.obstacle = [[n, 90.0] for n in range(count)]
        rig.drives()
    assert sum(child.cpu_times()[:2]) - used < min(0.5 * (time.monotonic() - began), 5.0)
    rig.reset()


@pytest.mark.parametrize(("stamped", "other"), [(True, Twist), (False, TwistStamped)])
def test_a_subscriber_of_the_other_twist_is_named(probe, stamped, other):
    rig, unheard = Rig(probe), probe.collect(other, "cmd_vel")
    child = probe.start("controller_node", MARGINS | {"node.stamped_cmd_vel": stamped})
    report = rig.says("ok", "/probe takes", f"{other.__name__},", "node.stamped_cmd_vel")
    assert report.level == DiagnosticStatus.WARN
    assert "/probe takes" in child.log.read_text()
    assert not unheard


def test_the_last_twist_is_zero(probe):
    rig, twists = Rig(probe), probe.collect(Twist, "cmd_vel")
    child = probe.start("controller_node", MARGINS | {"node.stamped_cmd_vel": False})
    probe.next(twists, lambda twist: twist.linear.x > rig.speed)
    assert child.stop() == 0
    probe.until(lambda: twists[-1] == Twist())


def test_margins_for_another_predictor_give_a_warning_or_a_refusal(probe):
    rig = Rig(probe)
    probe.start("controller_node", CALIBRATED)
    rig.says("ok", "another predictor", "/probe is not one")

    # From here on the predictions come from predictor_node.
    probe.node.destroy_publisher(rig.predicted)
    rig.predicted = probe.publisher(MultiDOFJointTrajectory, "obstacles/observed")
    probe.start("predictor_node", {"predictor.position_noise": 0.3})
    rig.says("ok", "predictor.position_noise was 0.1", "has 0.3")
    rig.says("ok", "predictor.version was 1", "has 2", "give predictor_node these margins")
    versions = {"predictor.version": 1, "perception.matcher_version": 1}
    assert probe.set("predictor_node", versions).successful
    assert probe.set("controller_node", {"node.other_predictor": "refuse"}).successful
    rig.brakes("invalid_input", "another predictor")
    assert probe.set("predictor_node", {"predictor.position_noise": 0.1}).successful
    probe.until(lambda: rig.says("ok").level == DiagnosticStatus.OK)

    assert probe.set("controller_node", {"margins.perception.max_gap": 0.9}).successful
    rig.brakes("invalid_input", "perception.max_gap was 0.9", "has 0.5")
    assert probe.set("predictor_node", {"perception.max_gap": 0.9}).successful
    probe.until(lambda: rig.says("ok").level == DiagnosticStatus.OK)

    recorded = {"margins.predictor.model": "recorded", "margins.predictor.type": "other/msg/Paths"}
    assert probe.set("controller_node", recorded).successful
    rig.brakes("invalid_input", "it sent other/msg/Paths")
