"""A table's classes against those that perception gives, for which margins and radii are kept."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.types import Observations

_LISTED = 8


def _listing(names: Collection[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(name or "unknown" for name in sorted(names)[:_LISTED]) + more


def new_names(present: Collection[str], default: str, renamings: Sequence[str]) -> dict[str, str]:
    """By the name in the table. `default` is for rows with no class; a renaming is `OLD=NEW`."""
    names = {"": class_name(default)}
    for renaming in renamings:
        old, equals, new = renaming.rpartition("=")
        if not equals or "=" in old:
            raise InputError(f"--rename-class is {renaming!r}. Give one OLD=NEW each time.")
        if class_name(old) not in present:
            raise InputError(
                f"--rename-class: no row has the class {old!r}. Choose from {_listing(present)}."
            )
        names[class_name(old)] = class_name(new)
    return names


def unknown_classes(frames: Iterable[Observations]) -> list[str]:
    """A warning of the classes that have no radius by default, if there are any."""
    settings = Config().obstacles
    known, strange, sizeless = {"", *settings.classes}, set[str](), set[str]()
    for seen in frames:
        for row, name in enumerate(seen.classes or ()):
            if name not in known:
                strange.add(name)
                if seen.sizes is None or np.isnan(seen.sizes[row, 0]):
                    sizeless.add(name)
    if not strange:
        return []
    effect = "A class's margins serve only if your perception gives the same name."
    if sizeless:
        effect += f" Rows with no size become discs of radius {settings.default_radius:g} m."
    return [
        f"These classes have no radius in obstacles.classes: {_listing(strange)}. {effect} Rename "
        f"one with --rename-class {min(strange)}=NAME, such as {', '.join(settings.classes[:4])}."
    ]
