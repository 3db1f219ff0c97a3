"""The parameter files that come with the package, one for each kind of vehicle."""

import os
from pathlib import Path

from csrc_mpc_ros.errors import InputError, did_you_mean
from csrc_mpc_ros.files import StrPath, shipped


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("config", "vehicles").glob("*.yaml"))}


def file_or_preset(name: StrPath) -> StrPath:
    """A preset's file, if `name` is that of a preset and of no file. Otherwise `name` itself."""
    is_bare = os.fspath(name).isidentifier() and not os.path.isfile(name)
    return presets().get(os.fspath(name), name) if is_bare else name


def parameter_file(name: StrPath) -> StrPath:
    """As `file_or_preset`, but what is neither is refused."""
    if os.path.exists(path := file_or_preset(name)):
        return path
    raise InputError(
        f"Cannot read {name}: it is neither a file nor a preset ({', '.join(presets())}). "
        + _remedy(Path(name))
    )


def _remedy(path: Path) -> str:
    if path.stem in presets():
        return f"Check the path, or give the preset as '{path.stem}'."
    return "Check the path." if path.suffix else did_you_mean(path.name, presets())
