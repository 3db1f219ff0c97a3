"""Whole vehicles, of which a node is killed."""

import signal

import yaml
from rosgraph_msgs.msg import Clock
from support.ros import MARGINS, Vehicle

from csrc_mpc_ros.demo.processes import NodeProcess
from csrc_mpc_ros.messages.geometry import seconds


def road(folder, y):
    path = folder / f"road_{y}.yaml"
    scenario = {"start": {"y": y}, "route": [[0, y], [3000, y]], "duration": 1000}
    path.write_text(yaml.safe_dump(scenario))
    return MARGINS | {"simulator.scenario": str(path), "route.target_speed": 2}


def test_the_vehicle_stops_without_predictor_or_controller_and_resumes_with_them(probe, tmp_path):
    values, vehicle = road(tmp_path, 0) | {"use_sim_time": True}, Vehicle(probe)
    ticks = probe.collect(Clock, "/clock", 1)
    probe.start("simulator_node", values)
    nodes = {name: probe.start(name, values) for name in ("predictor_node", "controller_node")}
    assert seconds(vehicle.moves().header.stamp) < 1000  # and so not the time of day
    assert seconds(probe.next(ticks).clock) < 1000
    for name, child in nodes.items():
        child.stop(signal.SIGKILL)
        vehicle.stops()
        probe.start(name, values)
        vehicle.moves()


def test_two_vehicles_in_two_namespaces_are_independent(probe, tmp_path):
    names = "simulator_node", "predictor_node", "controller_node"
    one, other = Vehicle(probe), Vehicle(probe, f"{probe.namespace}_other")
    for name in names:
        probe.start(name, road(tmp_path, 0))
    arguments = other.namespace, tmp_path / "other", road(tmp_path, 50)
    with (
        NodeProcess(names[0], *arguments),
        NodeProcess(names[1], *arguments),
        NodeProcess(names[2], *arguments) as controller,
    ):
        first, second = one.moves(), other.moves()
        assert [round(m.pose.pose.position.y / 50) for m in (first, second)] == [0, 1]
        assert first.child_frame_id != second.child_frame_id
        controller.stop()
        other.stops()
        one.moves()
