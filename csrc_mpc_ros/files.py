"""Reading the files that people type, and writing results without losing earlier ones."""

import json
import os
import re
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.share import share_folder

StrPath = str | os.PathLike[str]

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
MAX_YAML_BYTES = 4 * 2**20
MAX_YAML_DEPTH = 32
MAX_YAML_VALUES = 200_000


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads `1e-3` as a number, as ROS does, and refuses a key given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+0123456789."),
)


def read_text(path: StrPath, max_bytes: int, errors: str = "strict") -> str:
    """The text of a UTF-8 or UTF-16 file, with or without a byte-order mark.

    With `errors="replace"`, what is not in that encoding becomes `UNREADABLE`.
    """
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(data) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes >> 20} MiB. Check the path.")
    encoding = json.detect_encoding(data)  # by the mark, or by where the zero bytes fall
    try:
        return data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save it as UTF-8.") from error


def parse_yaml(text: str, source: StrPath, allow_repeats: bool = False) -> Any:
    """The content of YAML text. `source` names it in errors. Of repeated keys the last counts."""
    try:
        _check_size(text)
        return yaml.safe_load(text) if allow_repeats else yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        advice = _yaml_advice(text.split("\n")[max(line - 2, 0) : line])
        raise InputError(f"{source}, line {line}: {error.problem}. {advice}.") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source} is not YAML text ({error!s:.80}). Check it.") from error


def _yaml_advice(lines: list[str]) -> str:
    """For the line at fault and the one before. The usual causes cannot be seen in an editor."""
    if any("\t" in line for line in lines):
        return "Use spaces, not tabs"
    if any("\N{NO-BREAK SPACE}" in line for line in lines):
        return "Replace the no-break spaces near it with plain ones"
    return f"Correct the YAML at {''.join(lines[-1:]).strip()!r:.60}"


def read_yaml(path: StrPath) -> Any:
    """The content of a YAML file."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES), path)


def _check_size(text: str) -> None:
    """Refuse deep nesting, and aliases that multiply or contain themselves, before any is built."""
    values, sizes = 0, dict[str | None, int]()
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            sizes[event.anchor] = MAX_YAML_VALUES
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MAX_YAML_DEPTH or values > MAX_YAML_VALUES:
            problem = f"over the limit of {MAX_YAML_DEPTH} levels or {MAX_YAML_VALUES} values"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)  # type: ignore[arg-type]


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace `path` with `content`, or leave it as it was."""
    target = Path(os.path.realpath(path))  # through a link, which stays one
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path} is a folder or a device. Give the name of a file.")
    draft = target.with_name(f".{target.name:.40}.{uuid.uuid4().hex}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: StrPath, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another path.")


def refuse_to_replace(output: StrPath, inputs: Iterable[StrPath]) -> None:
    """Refuse an `output` that is one of `inputs`."""
    if os.path.realpath(output) in map(os.path.realpath, inputs):
        raise InputError(f"{output} is also an input, and would be lost. Choose another output.")


def shipped(*parts: str) -> Path:
    """A file that comes with the package, such as `shipped("docs", "bags.md")`."""
    if (root := share_folder()) is None:
        raise InputError("The files under share/csrc_mpc_ros are missing. Reinstall the package.")
    return root.joinpath(*parts)
