"""The copies of Nav2's behaviour trees."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from csrc_mpc_ros.config.nav2_file import Nav2File
from csrc_mpc_ros.config.nav2_trees import OF_NAVIGATOR, SERVER, write_rerouted
from csrc_mpc_ros.files import shipped

TO_POSE = "default_nav_to_pose_bt_xml"
DRIVE = '<FollowPath path="{path}"/>'


def tree(steps, includes=""):
    return f'<root>{includes}<BehaviorTree ID="Main">{steps}</BehaviorTree></root>'


def stock(ports):
    return tree(
        f'<RecoveryNode><RecoveryNode><FollowPath path="{{path}}" {ports}/><ClearEntireCostmap/>'
        "</RecoveryNode><RoundRobin><Sequence/><Spin/><Wait/><BackUp/></RoundRobin></RecoveryNode>"
    )


def rerouted(folder, files=(), ports="", nodes=None, **navigator):
    """The navigator's parameters in the copy. Every package's share folder is in `folder`."""
    name = "nav2_bt_navigator/behavior_trees/navigate_{}_w_replanning_and_recovery.xml"
    nodes = nodes or {"bt_navigator": navigator}
    texts = {name.format(kind): stock(ports) for kind in ("to_pose", "through_poses")}
    texts["nav2.yaml"] = yaml.safe_dump({n: {"ros__parameters": v} for n, v in nodes.items()})
    for name, text in (texts | dict(files)).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)

    def expand(text):
        return text.replace("$(find-pkg-share ", f"{folder}/").replace(")", "")

    (folder / "copies").mkdir()
    copy = write_rerouted(Nav2File(folder / "nav2.yaml", expand), folder / "copies", 4.2)
    return Nav2File(copy).node("bt_navigator").values


def steps(path):
    """Of a tree and all that it includes."""
    found = list(ElementTree.parse(path).iter())
    return found + [s for one in found if one.tag == "include" for s in steps(one.get("path"))]


def test_a_stock_tree_sends_again_and_backs_up_before_it_waits_or_spins(tmp_path):
    ports = 'error_code_id="{code}" error_msg="{why}" tracking_feedback="{news}"'
    navigator = rerouted(tmp_path, ports=ports)
    found = steps(navigator[TO_POSE])[3:]
    assert [step.tag for step in found] == [
        *("RecoveryNode", "FollowPath", "Inverter", "WouldAControllerRecoveryHelp"),
        *("RoundRobin", "Sequence", "BackUp", "Wait", "Spin"),
    ]
    assert (found[1].get("error_msg"), found[1].get("tracking_feedback")) == ("{why}", "{news}")
    assert (found[1].get("controller_id"), found[3].get("error_code")) == (OF_NAVIGATOR, "{code}")
    assert (found[1].get("server_timeout"), navigator["default_cancel_timeout"]) == ("4200", 4200)


def test_a_tree_without_error_codes_gains_no_node_or_port_that_humble_lacks(tmp_path):
    found = steps(rerouted(tmp_path)[TO_POSE])
    assert {step.tag for step in found} <= {s.tag for s in ElementTree.XML(stock("")).iter()}
    assert found[3].attrib.keys() == {"path", "controller_id", "server_name", "server_timeout"}


def test_included_trees_are_rerouted_too_and_a_users_recoveries_keep_their_order(tmp_path):
    includes = '<include path="parts/near.xml"/><include ros_pkg="other" path="far.xml"/>'
    files = {
        "mine/main.xml": tree("<RoundRobin><Spin/><BackUp/></RoundRobin>", includes),
        "mine/parts/near.xml": tree("<CancelControl/>", '<include path="far.xml"/>'),
        "mine/parts/far.xml": tree(DRIVE),
        "other/far.xml": tree('<Action ID="FollowPath" path="{other}"/>'),
    }
    found = steps(
        rerouted(tmp_path, files, **{TO_POSE: "$(find-pkg-share mine)/main.xml"})[TO_POSE]
    )
    ours = [step.tag for step in found if step.get("server_name") == SERVER]
    assert ours == ["CancelControl", "FollowPath", "Action"]
    assert [step.tag for step in found if step.tag in ("Spin", "BackUp")] == ["Spin", "BackUp"]
    assert all((tmp_path / name).read_text() == text for name, text in files.items())


def test_trees_that_are_found_by_their_id_are_rerouted(tmp_path):
    given = {TO_POSE: "Main", "bt_search_directories": ["$(find-pkg-share mine)"]}
    navigator = rerouted(tmp_path, {"mine/main.xml": tree(DRIVE)}, **given)
    assert navigator[TO_POSE] == "Main"
    assert SERVER in Path(navigator["bt_search_directories"][0], "main.xml").read_text()


def test_the_shipped_tree_needs_no_change(tmp_path):
    ours = shipped("config", "nav2", "navigate_to_pose.xml")
    before, after = steps(ours), steps(rerouted(tmp_path, **{TO_POSE: str(ours)})[TO_POSE])
    assert [(step.tag, step.attrib | {"server_timeout": ""}) for step in before] == [
        (step.tag, step.attrib | {"server_timeout": ""}) for step in after
    ]


def test_a_navigator_that_has_only_wildcard_values_gets_a_section_of_its_own(tmp_path):
    nodes = {"/**": {"default_server_timeout": 900}, "controller_server": {}}
    navigator = rerouted(tmp_path, nodes=nodes)
    assert navigator["default_server_timeout"] == 900
    assert SERVER in Path(navigator[TO_POSE]).read_text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tree("<Wait/>", '<include path="main.xml"/>'), "no FollowPath"),
        (tree(DRIVE, '<include path="lost.xml"/>'), "lost.xml cannot be read"),
    ],
)
def test_a_tree_that_cannot_lead_to_us_is_refused(tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        rerouted(tmp_path, {"main.xml": text}, **{TO_POSE: str(tmp_path / "main.xml")})
