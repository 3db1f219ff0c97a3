import pytest
import yaml

from csrc_mpc_ros import load_config
from csrc_mpc_ros.config.addressing import addressed_to
from csrc_mpc_ros.errors import InputError

NODE, SPEED = "/robot/controller_node", "vehicle.max_speed"


@pytest.fixture
def file(tmp_path):
    def write(speeds, name="vehicle.yaml"):
        tree = {key: {"ros__parameters": {SPEED: speed}} for key, speed in speeds.items()}
        (tmp_path / name).write_text(yaml.safe_dump(tree, sort_keys=False))
        return str(tmp_path / name)

    return write


def given(path, *words, uses=True):
    return addressed_to(NODE, ["--ros-args", "--params-file", path, *words], lambda _: uses)


def test_a_node_may_be_started_with_no_arguments():
    assert addressed_to(NODE, [], lambda _: True).values == {}


@pytest.mark.parametrize(
    "speeds",
    [
        {"controller_node": 1},
        {"/controller_node": 1, "/**": 5},
        {"/**": 5, "/**/controller_node": 1},
        {"robot/controller_node": 1},
        {"/robot/**": 1},
        {"predictor_node": 1},
        {"controler_node": 1},
    ],
)
def test_a_node_reads_what_the_library_reads(file, speeds):
    path = file(speeds)
    assert given(path).values[SPEED] == load_config(path).vehicle.max_speed == 1


@pytest.mark.parametrize(
    "speeds",
    [
        {"/other/controller_node": 1},
        {"/other/**": 1},
        {"/**": 5, "controler_node": 1},
        {"monitor_node": 1, "simulator_node": 2},
    ],
)
def test_what_may_be_meant_for_it_is_refused_if_it_uses_that(file, speeds):
    with pytest.raises(InputError, match=f"this node is {NODE}"):
        given(file(speeds))
    assert given(file(speeds), uses=False).values.get(SPEED, 5) == 5


@pytest.mark.parametrize(
    "speeds",
    [
        {NODE: 1, "/other/controller_node": 5, "controller_node": 6},
        {"/robot/**": 1, "/other/**": 5},
        {"/**": 1, "simulator_node": 5},
        {"controller_node": 1, "second_controller": 5},
    ],
)
def test_other_nodes_keep_their_own_values(file, speeds):
    found = given(file(speeds))
    assert (found.values, found.notes) == ({SPEED: 1}, [])


def test_a_value_from_another_section_is_noted(file):
    assert "/controler_node" in given(file({"controler_node": 1})).notes[0]


def test_the_later_argument_wins(file, tmp_path):
    path, launched = file({"controller_node": 1}), tmp_path / "launched"
    launched.write_text(yaml.dump({"/**": {"ros__parameters": {SPEED: 2, "node.bags": ("a",)}}}))
    assert given(path, "--params-file", str(launched)).values == {SPEED: 2}
    assert given(path, "-p", f"{SPEED}:=3").values == {SPEED: 3}
    assert given(path, "-p", f"controller_node:{SPEED}:=4").values == {SPEED: 4}


@pytest.mark.parametrize("words", ["--params-file a", "a.yaml", f"--ros-args -- {SPEED}:=1"])
def test_parameters_outside_ros_args_are_refused(words):
    with pytest.raises(InputError, match="Write --ros-args"):
        addressed_to(NODE, words.split(), lambda _: True)
