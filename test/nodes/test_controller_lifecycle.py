import signal

import pytest
from support.ros import DEADLINE, MARGINS, Rig

from csrc_mpc_ros import load_config

VEHICLE = load_config().vehicle


def last_target(rig):
    return rig.commands[-1].points[0].positions[1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_with_a_full_stop(probe, number):
    rig, child = Rig(probe), probe.start("controller_node", MARGINS)
    rig.drives()
    assert child.stop(number) == 0
    probe.until(lambda: last_target(rig) == -VEHICLE.max_deceleration)
    assert rig.commands[-1].points[0].velocities[1] >= -VEHICLE.max_jerk - 1e-9
    assert "Traceback" not in child.log.read_text()


def test_a_reversing_vehicle_is_brought_to_rest_and_not_sent_backwards(probe):
    rig = Rig(probe)
    rig.speed = -1.5
    child = probe.start("controller_node", MARGINS | {"vehicle.max_reverse_speed": 2.0})
    rig.accelerates(lambda target: target > 0.5)
    rig.commands.clear()
    assert child.stop() == 0
    probe.until(lambda: rig.commands and last_target(rig) == 0)
    assert min(command.points[0].positions[1] for command in rig.commands) > -0.5


def test_a_manager_takes_it_through_its_lifecycle(probe):
    rig = Rig(probe)
    probe.start("controller_node", {"node.autostart": False})
    assert not probe.transition("configure")  # it has no margins yet
    assert probe.set("controller_node", MARGINS).successful
    assert not rig.commands
    for _ in range(2):
        assert probe.transition("configure")
        assert probe.transition("activate")
        rig.drives()
        assert probe.transition("deactivate")
        probe.until(lambda: last_target(rig) == -VEHICLE.max_deceleration)
        assert probe.transition("cleanup")


@pytest.mark.parametrize(
    ("parameters", "remedy"),
    [
        ({}, "controller.use_margins"),
        (MARGINS | {"mppi.batchsize": 64}, "Did you mean 'mppi.batch_size'?"),
        (MARGINS | {"margins.lambda_hat": [1, 1.5]}, "decimal point"),
    ],
)
def test_it_refuses_to_start_on_bad_settings(probe, parameters, remedy):
    child = probe.start("controller_node", parameters)
    assert child.process.wait(DEADLINE) == 2
    assert remedy in child.log.read_text()
    assert "Traceback" not in child.log.read_text()
