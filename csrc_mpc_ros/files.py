"""Reading the files that people type, and writing results without losing earlier ones."""

import codecs
import os
import re
import uuid
from pathlib import Path
from typing import Any

import yaml

from csrc_mpc_ros.errors import InputError

StrPath = str | os.PathLike[str]

MAX_YAML_BYTES = 4 * 2**20


class _Loader(yaml.SafeLoader):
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


def read_text(path: StrPath, max_bytes: int) -> str:
    """The text of a UTF-8 or UTF-16 file, with or without a byte-order mark."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(data) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes >> 20} MiB. Check the path.")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save it as UTF-8.") from error


def read_yaml(path: StrPath) -> Any:
    """The content of a YAML file."""
    try:
        return yaml.load(read_text(path, MAX_YAML_BYTES), _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: {error.problem}. Correct the YAML.") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not YAML text. Check the path.") from error


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace `path` with `content`, or leave it as it was."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error


def shipped(*parts: str) -> Path:
    """A file that comes with the package, such as `shipped("config", "car.yaml")`."""
    package = Path(__file__).resolve().parent
    roots = [package.parent, *(parent / "share" / package.name for parent in package.parents)]
    for root in roots:
        if (root / "package.xml").is_file():
            return root.joinpath(*parts)
    raise InputError(f"The files under share/{package.name} are missing. Reinstall the package.")
