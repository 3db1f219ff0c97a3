"""Typed access to a YAML mapping, with errors that name the place, the value and the rule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.errors import InputError, did_you_mean
from csrc_mpc_ros.obstacles.types import Floats

_ON_EARTH = {"at_least": -1e9, "at_most": 1e9}


class Fields:
    """A mapping that may hold only the space-separated `keys`. No default makes a key required."""

    def __init__(self, place: str, tree: Any, keys: str) -> None:
        self._place = place
        if not isinstance(tree, Mapping):
            shown = "empty" if tree is None else f"{tree!r:.40}"
            raise InputError(f"{place or 'The file'} is {shown}. Give a mapping of: {keys}.")
        self._values = {key: value for key, value in tree.items() if value is not None}
        for key in tree:
            if key not in keys.split():
                hint = did_you_mean(str(key), keys.split())
                raise InputError(f"There is no key '{self.name(key)}'. {hint}")

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def name(self, key: str) -> str:
        return f"{self._place}.{key}" if self._place else key

    def exclusive(self, one: str, other: str) -> None:
        if one in self and other in self:
            raise InputError(f"{self._place} has both {one} and {other}. Keep one.")

    def _get(self, key: str, default: Any, rule: Parameter) -> Any:
        if key in self:
            return rule.validate(self.name(key), self._values[key])
        if default is None:
            raise InputError(f"{self.name(key)} is missing. Add it.")
        return default

    def number(self, key: str, default: float | None = None, **limits: Any) -> float:
        return float(self._get(key, default, Parameter(0.0, "", **(limits or _ON_EARTH))))

    def text(self, key: str, default: str | None = None) -> str:
        return str(self._get(key, default, Parameter("", "", kind=str)))

    def pair(
        self, key: str, default: tuple[float, float] | None = None, **limits: Any
    ) -> tuple[float, float]:
        values = self._get(key, default, Parameter((), "", **(limits or _ON_EARTH)))
        if len(values) != 2:
            raise InputError(
                f"{self.name(key)} is {list(values)}. Give two numbers, such as [1.5, 0]."
            )
        return values[0], values[1]

    def table(self, key: str, width: int) -> Floats:
        rows = self._values.get(key)
        if not (isinstance(rows, list) and rows and all(_is_row(row, width) for row in rows)):
            raise InputError(
                f"{self.name(key)} is {rows!r:.60}. Give a list of rows of {width} numbers."
            )
        rule = Parameter((), "", **_ON_EARTH)  # type: ignore[arg-type]
        return np.array([rule.validate(f"A row of {self.name(key)}", row) for row in rows])

    def mapping(self, key: str) -> Mapping[str, Any]:
        values = self._values.get(key, {})
        if not isinstance(values, Mapping):
            raise InputError(f"{self.name(key)} is {values!r:.40}. Give names and their values.")
        return values

    def section(self, key: str, keys: str) -> "Fields":
        return Fields(self.name(key), self._values.get(key, {}), keys)

    def sections(self, key: str, keys: str) -> list["Fields"]:
        items = self._values.get(key, [])
        if not isinstance(items, list):
            raise InputError(f"{self.name(key)} is not a list. Start each item with '- '.")
        return [Fields(f"{self.name(key)}[{n}]", item, keys) for n, item in enumerate(items)]


def _is_row(row: Any, width: int) -> bool:
    return isinstance(row, list) and len(row) == width
