"""Each node meets an error that it has no answer of its own to, says so, and carries on."""

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import OccupancyGrid
from support.ros import MARGINS, Rig, probing, reports
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros import Controller
from csrc_mpc_ros.calibration.live import LiveMonitor
from csrc_mpc_ros.control.world.mapping import Source
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.nodes.common import topics
from csrc_mpc_ros.nodes.controller import guidance, inputs
from csrc_mpc_ros.nodes.controller.maps import Maps
from csrc_mpc_ros.nodes.controller.peers import Peers
from csrc_mpc_ros.nodes.controller_node import ControllerNode
from csrc_mpc_ros.nodes.monitor_node import MonitorNode
from csrc_mpc_ros.nodes.predictor_node import PredictorNode
from csrc_mpc_ros.obstacles.sequencing import Sequencer


def broken(*_):
    raise ZeroDivisionError("a bug")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with probing(tmp_path_factory.mktemp("controller")) as probe:
        probe.host(ControllerNode, MARGINS)
        yield Rig(probe)


@pytest.fixture
def rig(running):
    running.reset()
    running.drives()
    return running


def some_cycles(rig, count):
    rig.commands.clear()
    rig.probe.until(lambda: len(rig.commands) > count)


@pytest.mark.parametrize(
    ("owner", "name", "where"),
    [
        (Controller, "actuators_at", "the control cycle"),
        (Maps, "update", "the map"),
        (inputs, "frame_of", "/odom"),
        (Peers, "_ask_predictors", "a callback"),
    ],
)
def test_the_controller_brakes_logs_once_and_drives_on(rig, monkeypatch, capfd, owner, name, where):
    monkeypatch.setattr(owner, name, broken)
    rig.brakes("invalid_input", where, "ZeroDivisionError('a bug')")
    some_cycles(rig, 10)
    log = capfd.readouterr().err
    assert log.count("Traceback") == 1 <= log.count("invalid_input") <= 2
    monkeypatch.undo()
    rig.drives()


def test_a_lost_goal_keeps_the_brakes_on_until_the_next(rig, monkeypatch):
    monkeypatch.setattr(guidance, "route_of", broken)
    rig.reset()
    rig.brakes("invalid_input", "/goal_pose")
    monkeypatch.undo()
    for _ in range(4):  # Reports are 0.5 s apart, so this outlasts any other error.
        assert "/goal_pose" in rig.probe.next(rig.probe.diagnostics).status[0].message
    rig.reset()
    rig.drives()


def test_a_map_that_broke_its_reader_keeps_the_brakes_on_until_the_next(rig, monkeypatch):
    maps, grid = rig.probe.publisher(OccupancyGrid, "map", topics.LATCHED), OccupancyGrid()
    grid.info.width, grid.info.height, grid.info.resolution = 200, 200, 1.0
    grid.info.origin.position.x = grid.info.origin.position.y = -100.0
    grid.data = [0] * 200**2
    monkeypatch.setattr(Source, "read", broken)
    maps.publish(grid)
    rig.brakes("invalid_input", "map cannot be read", "a bug")
    monkeypatch.undo()
    grid.data[0] = 100
    maps.publish(grid)
    rig.drives()


def test_a_controller_that_cannot_even_brake_asks_for_zero_speed(rig, monkeypatch):
    twists = rig.probe.collect(TwistStamped, "cmd_vel")
    rig.probe.next(twists, lambda message: message.twist.linear.x > 1)
    for name in ("step_unless", "brake"):
        monkeypatch.setattr(Controller, name, broken)
    rig.probe.next(twists, lambda message: message.twist.linear.x == 0)
    monkeypatch.undo()
    rig.drives()


def test_the_predictor_passes_on_its_doubt_and_then_predicts_again(probe, monkeypatch):
    rig = Rig(probe)
    rig.predicted = probe.publisher(MultiDOFJointTrajectory, "obstacles/observed")
    probe.host(PredictorNode, {})
    answers = probe.collect(MultiDOFJointTrajectory, "obstacles/predicted", raw=True)

    def is_sound(data):
        return np.isfinite(native.decode(data).poses).all()

    probe.next(answers, is_sound)
    monkeypatch.setattr(Sequencer, "add", broken)
    probe.next(answers, lambda data: not is_sound(data))
    monkeypatch.undo()
    probe.next(answers, is_sound)


def test_the_monitor_says_why_it_is_blind_and_then_sees_again(probe, monkeypatch):
    rig, name = Rig(probe), f"{probe.namespace}/monitor_node"
    observed = probe.publisher(MultiDOFJointTrajectory, "obstacles/observed")
    probe.node.create_timer(0.05, lambda: observed.publish(MultiDOFJointTrajectory()))
    monkeypatch.setattr(LiveMonitor, "observe", broken)
    probe.host(MonitorNode, MARGINS)
    reports(rig.probe, name, "blind", "a bug")
    monkeypatch.undo()
    reports(rig.probe, name, "ok")
