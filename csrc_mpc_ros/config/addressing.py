"""Which values on a node's command line are for that node.

ROS passes over a section whose key is not the node's full name, and says nothing. The library reads
a whole file as one vehicle. Here a node reads its files as the library does, or refuses them.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from csrc_mpc_ros.config.loading import Sections, sections_of
from csrc_mpc_ros.config.schema import PARAMETERS
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import MAX_YAML_BYTES, parse_yaml, read_text

_ALL = "/**"
_FILE, _VALUE = ("--params-file",), ("-p", "--param")
_NODES = {
    f"{name}_node"
    for name in ("calibration", "controller", "gazebo", "monitor", "predictor", "simulator")
}


def matches(key: str, name: str) -> bool:
    """As in ROS, `*` is one part of a name and `**` any number."""
    wild = {"*": r"/\w+", "**": r"(/\w+)*"}
    pattern = "".join(wild.get(part) or re.escape(f"/{part}") for part in key.split("/") if part)
    return re.fullmatch(pattern, name) is not None


def _sources(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each parameter option and its argument, in order."""
    for_ros = False
    for word, argument in zip(words, [*words[1:], ""], strict=False):
        if word in ("--ros-args", "--"):
            for_ros = word != "--"
        elif for_ros and word in (*_FILE, *_VALUE):
            yield word, argument
        elif not for_ros and re.match(r"--param|-p$|\w+\.[\w.]+:=|.*\.ya?ml$", word):
            raise InputError(
                f"ROS would ignore {word}. Write --ros-args, and then --params-file FILE or "
                "-p NAME:=VALUE."
            )


def _read(option: str, argument: str) -> Sections:
    if option in _FILE:  # launch_ros tags the lists in the files that it writes
        text = read_text(argument, MAX_YAML_BYTES).replace("!!python/tuple", "")
        return sections_of(parse_yaml(text, argument), argument)
    target, _, value = argument.partition(":=")
    node, _, name = target.rpartition(":")
    return {f"/{node}" if node else _ALL: {name: parse_yaml(value, argument)}}


@dataclass
class Addressed:
    """`values` replace what ROS gave the node. `notes` are for its log."""

    values: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def addressed_to(node: str, words: Sequence[str], uses: Callable[[str], bool]) -> Addressed:
    """The values for the node of this full name, wherever a key other than `/**` gives one.

    `words` are its arguments, of which a later one wins. `uses` says if it uses a parameter.
    """
    found, keyed, by_name = Addressed(), set[str](), set[str]()
    for option, argument in _sources(words):
        try:
            sections = _read(option, argument)
        except InputError as error:  # ROS has accepted it
            found.notes.append(f"Only ROS's own rules for node names were applied to {error}")
            continue
        own, named = _own(node, sections)
        borrowed = _borrowed(node, sections, own, uses, argument)
        own |= {name: value for name, (_, value) in borrowed.items() if name not in by_name}
        if keys := sorted({key for name, (key, _) in borrowed.items() if name in own}):
            found.notes.append(f"{argument}: also using the values under {', '.join(keys)}.")
        found.values |= own
        by_name |= named
        keyed.update(name for key in sections.keys() - {_ALL} for name in sections[key])
    found.values = {name: value for name, value in found.values.items() if name in keyed}
    return found


def _is_for(key: str, node: str) -> bool:
    """A key with no namespace serves in every namespace."""
    return matches(key, node) or matches(key, node[node.rindex("/") :])


def _own(node: str, sections: Sections) -> tuple[dict[str, Any], set[str]]:
    """The node's own values, where the more exact key wins; and those that are given by name."""
    keys = [key for key in sections if _is_for(key, node)]
    keys.sort(key=lambda k: (not k.endswith("*"), k == node, len(k.replace("*", ""))))
    values = {name: value for key in keys for name, value in sections[key].items()}
    return values, {name for key in keys if not key.endswith("*") for name in sections[key]}


def _borrowed(
    node: str, sections: Sections, own: dict[str, Any], uses: Callable[[str], bool], source: str
) -> dict[str, tuple[str, Any]]:
    """What the node uses and only another node's section gives, with that section's key."""
    space = node[: node.rindex("/")]
    named = any(_is_for(key, node) and not key.endswith("*") for key in sections)
    placed = any(key == node or (space and key.startswith(f"{space}/")) for key in sections)
    borrowed: dict[str, tuple[str, Any]] = {}
    for key, values in sections.items():
        other = key.rsplit("/", 1)[1]
        near = "*" not in other and _is_for(key, f"{space}/{other}")
        sibling = near and other in _NODES
        # A file that has a place for this node may also describe other vehicles.
        if _is_for(key, node) or (not sibling and (named if near else placed)):
            continue
        for name, value in values.items():
            if not (uses(name) and (name in PARAMETERS or name.startswith("margins."))):
                continue
            given = borrowed[name][1] if name in borrowed else own.get(name, value)
            if name in own and (sibling or given == value):
                continue
            if not near or given != value:
                raise InputError(
                    f"{source} gives {name} to {key}, and this node is {node}. Put it under "
                    f"'{_ALL}:' or '{node}:', or change the node's name or namespace."
                )
            borrowed[name] = key, value
    return borrowed
