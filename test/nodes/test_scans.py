"""From live scans to commands, through predictor_node and controller_node."""

import math
from array import array

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from support.ros import Rig, probing
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.control.command import INPUT_FAULTS
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.vehicle import set_time
from csrc_mpc_ros.nodes.common import process, topics
from csrc_mpc_ros.nodes.controller_node import ControllerNode
from csrc_mpc_ros.nodes.predictor_node import PredictorNode
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.scenario import Laser

POST, ROOM = 0.5 - 1.2j, 9 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


class Robot(Rig):
    """It stands at the origin of a room with a post. Two lasers each see one side."""

    def __init__(self, probe):
        super().__init__(probe)
        self.speed, self.silent = 0.0, "predictions"
        probe.node.destroy_publisher(self.predicted)
        self.faults, self.walker_since = {}, None
        self._lasers = {name: probe.publisher(LaserScan, name) for name in ("right", "left")}
        self._random = np.random.default_rng(0)
        probe.node.create_timer(0.1, self._scan)

    def _scan(self):
        now, discs = process.now(self.probe.node), [[POST.real, POST.imag, 0.1]]
        if self.walker_since:
            along = (now - self.walker_since) % 8 - 4
            discs += legs_of(complex(along, 3), 1 + 0j, now, 0.0).tolist()
        walls = np.column_stack([ROOM, np.roll(ROOM, 1)])
        ranges = ranges_of(Laser(), (0, 0, 0), np.array(discs), walls, self._random)
        for side, (name, publisher) in enumerate(self._lasers.items()):
            fault, scan = self.faults.get(name), LaserScan(range_min=0.05, range_max=12.0)
            scan.header.frame_id = "loose" if fault == "frame" else "base_link"
            set_time(scan.header.stamp, now + {"late": -5, "early": 5}.get(fault, 0))
            scan.angle_min, scan.angle_increment = math.pi * (side - 1), math.pi / 360
            scan.ranges = array("f", [] if fault == "empty" else ranges.reshape(2, -1)[side])
            if fault != "silent":
                publisher.publish(scan)


def has_all_inputs(report):
    return report.status[0].values[0].value not in INPUT_FAULTS


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    settings = read_parameters(shipped("config", "vehicles", "indoor_robot.yaml"))
    settings |= {"node.scan_topics": ["right", "left"], "node.other_predictor": "refuse"}
    with probing(tmp_path_factory.mktemp("scans")) as probe:
        probe.host(PredictorNode, settings)
        controller, robot = probe.host(ControllerNode, settings), Robot(probe)
        robot.controller = controller._controller
        yield robot


def test_with_no_margins_it_drives_on_the_starter_margins_and_says_so(robot):
    robot.says("ok", "starter margins", "not from this site")
    robot.accelerates(lambda target: target > 0.5)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("silent", "s old"),
        ("late", "s old"),
        ("early", "ahead"),
        ("frame", "'loose'"),
        ("empty", "no beams"),
    ],
)
def test_one_faulty_laser_of_two_brakes_the_vehicle_and_is_named(robot, fault, words):
    robot.faults = {"left": fault}
    robot.brakes("invalid_input", "/left", words)
    robot.faults = {}
    robot.probe.next(robot.probe.diagnostics, has_all_inputs)


def test_the_lasers_returns_are_walls_beside_those_of_a_map_and_a_costmap(robot):
    probe, mapped, marked = robot.probe, 1.02 + 1.02j, -1.02 + 0.52j

    def walls_are(*places):
        def walls():
            in_use = robot.controller.current_map.map
            cells = in_use and in_use.grid.centres(*np.nonzero(in_use.grid.cells == 100))
            return in_use and all(np.abs(cells - place).min() < 0.15 for place in places)

        probe.until(walls)

    def send(topic, half_side, wall):
        cells = np.zeros((40 * half_side, 40 * half_side), np.int8)
        cells[int((wall.imag + half_side) * 20), int((wall.real + half_side) * 20)] = 100
        message = topics.grid_message(0.0, "map", (cells, 0.05, (-half_side, -half_side, 0.0)))
        publisher = probe.publisher(OccupancyGrid, topic)
        probe.node.create_timer(0.2, lambda: publisher.publish(message))

    walls_are(POST)
    send("map", 10, mapped)  # The lasers see through this wall, as they would through glass.
    walls_are(POST, mapped)
    send("local_map", 2, marked)
    walls_are(POST, marked)


def test_a_walker_is_observed_and_foreseen(robot):
    observed, predicted = (
        robot.probe.collect(MultiDOFJointTrajectory, f"obstacles/{name}", raw=True)
        for name in ("observed", "predicted")
    )

    def goes_on(data):
        paths = native.decode(data).poses[..., :2]
        return len(paths) == 1 and np.allclose(paths[0, 19] - paths[0, 9], [1, 0], atol=0.25)

    robot.walker_since = process.now(robot.probe.node)
    robot.probe.next(predicted, goes_on)
    seen = native.decode(robot.probe.next(observed, lambda data: native.decode(data).ids))
    assert (seen.frame, seen.classes) == ("map", ("pedestrian",))
    assert seen.poses[0, 0, 1] == pytest.approx(3, abs=0.25)
