"""Copies of Nav2's behaviour trees that lead to our controller, and the parameters that name them.

The stock trees are those of the installed Nav2, so each distribution gets its own nodes and ports.
"""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from csrc_mpc_ros.config.nav2_file import Expand, Nav2File
from csrc_mpc_ros.errors import InputError

SERVER = "controller_node/follow_path"
OF_NAVIGATOR = "bt_navigator"  # A goal with this controller_id ends when its navigation does.

_STOCK = (
    "$(find-pkg-share nav2_bt_navigator)/behavior_trees/navigate_{}_w_replanning_and_recovery.xml"
)
_DEFAULT_TREES = "to_pose", "through_poses"
_SEARCHED = "bt_search_directories"  # since Lyrical, for trees that are named by their ID
_RESENDING, _RESENDS = "SendAgain", 2
# The controller has already waited by the time it fails, and it can turn on the spot by itself.
_RECOVERY_ORDER = "Sequence", "BackUp", "Wait", "Spin"  # The sequence clears the costmaps.
# These are in ms. Ours share a processor with Nav2's servers, which have only 20 ms to answer.
_OURS_ANSWER, _THEIRS_ANSWER, _FOUND_WITHIN = 3000, 500, 120_000


def _kind(step: Element) -> str:
    return step.get("ID", "") if step.tag in ("Action", "Condition") else step.tag


def _reorder_recoveries(root: Element) -> None:
    """In a stock tree. Its own retry of FollowPath would double the wait for each recovery."""
    rank = {kind: number for number, kind in enumerate(_RECOVERY_ORDER)}
    for parent in list(root.iter()):
        if parent.tag == "RoundRobin":
            parent[:] = sorted(parent, key=lambda step: rank.get(step.tag, len(rank)))
        for place, step in enumerate(parent):
            if step.tag == "RecoveryNode" and step[0].tag == "FollowPath":
                parent[place] = step[0]


def _with_resending(step: Element) -> Element:
    """A goal that was not acknowledged fails with no code, for which no recovery would be tried.

    A tree that keeps no error code, as on Humble, recovers from every failure as it is.
    """
    if not (code := step.get("error_code_id")):
        return step
    retry = Element("RecoveryNode", name=_RESENDING, number_of_retries=str(_RESENDS))
    retry.append(step)
    SubElement(SubElement(retry, "Inverter"), "WouldAControllerRecoveryHelp", error_code=code)
    return retry


class _Copies:
    """Each file is copied once. Files of one folder stay together, under their own names."""

    def __init__(self, folder: Path, expand: Expand, timeout: int) -> None:
        self._folder, self._expand, self._timeout = folder, expand, timeout
        self._folders: dict[Path, Path] = {}
        self.drives: dict[Path, bool] = {}  # whether each copy, or what it includes, has FollowPath

    def folder_for(self, source: Path) -> Path:
        copy = self._folders.setdefault(source.resolve(), self._folder / str(len(self._folders)))
        copy.mkdir(exist_ok=True)
        return copy

    def of(self, source: Path, is_stock: bool = False) -> Path:
        if (copy := self.folder_for(source.parent) / source.name) in self.drives:
            return copy
        try:
            root = ElementTree.parse(source).getroot()
        except (OSError, ElementTree.ParseError) as error:
            raise InputError(
                f"The behaviour tree {source} cannot be read: {error}. Check it."
            ) from None
        if is_stock:
            _reorder_recoveries(root)
        self.drives[copy] = self._reroute(root)
        for include in root.iter("include"):
            package = include.attrib.pop("ros_pkg", "")
            base = Path(self._expand(f"$(find-pkg-share {package})")) if package else source.parent
            included = self.of(base / include.get("path", ""))
            include.set("path", str(included))
            self.drives[copy] |= self.drives[included]
        copy.write_bytes(ElementTree.tostring(root, encoding="utf-8"))
        return copy

    def _reroute(self, root: Element) -> bool:
        drives = False
        for parent in [step for body in root.iter("BehaviorTree") for step in body.iter()]:
            for place, step in enumerate(parent):
                if _kind(step) in ("FollowPath", "CancelControl"):
                    step.attrib.update(server_name=SERVER, server_timeout=str(self._timeout))
                if _kind(step) == "FollowPath":
                    step.set("controller_id", OF_NAVIGATOR)
                    drives = True
                    if parent.get("name") != _RESENDING:
                        parent[place] = _with_resending(step)
        return drives


def write_rerouted(nav2: Nav2File, folder: Path, longest_stop: float) -> Path:
    """A copy of the parameters whose trees use our server, which ends a goal only once at rest.

    `longest_stop` is how long (s) that can take.
    """
    navigator, timeout = nav2.node("bt_navigator"), max(_OURS_ANSWER, round(1000 * longest_stop))
    copies, searched = _Copies(folder, nav2.expand, timeout), navigator.names(_SEARCHED, [])
    values: dict[str, Any] = {}
    for kind in _DEFAULT_TREES:
        named = navigator.text(name := f"default_nav_{kind}_bt_xml")
        if searched and named and not named.endswith(".xml"):
            continue
        source = Path(named or nav2.expand(_STOCK.format(kind)))
        values[name] = str(copy := copies.of(source, is_stock=not named))
        if not (copies.drives[copy] or searched):
            raise InputError(
                f"The behaviour tree {source} has no FollowPath, nor have those that it includes. "
                f"Give a tree that has one as {name}."
            )
    if searched:
        values[_SEARCHED] = [str(copies.folder_for(Path(one))) for one in searched]
        for source in (tree for one in searched for tree in sorted(Path(one).glob("*.xml"))):
            copies.of(source)
    for name, least in (
        ("default_server_timeout", _THEIRS_ANSWER),
        ("default_cancel_timeout", timeout),
        ("wait_for_service_timeout", _FOUND_WITHIN),
    ):
        values[name] = max(round(navigator.number(name, 0)), least)
    (path := folder / "nav2_params.yaml").write_text(nav2.changed("bt_navigator", values))
    return path
