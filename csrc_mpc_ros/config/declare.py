"""How a parameter is declared. Validation, ROS descriptors and the reference derive from it."""

import math
import re
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from csrc_mpc_ros.errors import InputError

AUTO = "auto"

_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Parameter:
    """One parameter. A tuple default makes it a list; a default of None reads as `auto`."""

    default: Any
    meaning: str
    unit: str = ""
    kind: type = float
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def rule(self) -> str:
        """What a value must be, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        limits = {
            "above": self.above,
            "at least": self.at_least,
            "below": self.below,
            "at most": self.at_most,
        }
        bounds = " and ".join(f"{word} {x:g}" for word, x in limits.items() if x is not None)
        rule = f"{_NOUNS[self.kind]} {bounds}".strip()
        if isinstance(self.default, tuple):
            return f"a list, each item {rule}"
        return f"{rule}, or {AUTO}" if self.default is None else rule

    def validate(self, name: str, value: Any) -> Any:
        """`value` as the declared type, so that `2` serves for `2.0`."""
        try:
            if self.default is None and (value is None or value == AUTO):
                return None
            if not isinstance(self.default, tuple):
                return self._item(value)
            if isinstance(value, str | dict):
                raise TypeError
            return tuple(self._item(item) for item in value)
        except (TypeError, ValueError, OverflowError):
            shown = "empty" if value is None else f"{value!r:.80}"
            raise InputError(
                f"{name} is {shown}. It must be {self.rule}.{self._hint(value)}"
            ) from None

    def _hint(self, value: Any) -> str:
        """Why YAML did not read a value as it was meant."""
        items = value if isinstance(value, list) else [value]
        texts = [item.strip() for item in items if isinstance(item, str)]
        if self.kind is str:
            is_one_text = not isinstance(self.default, tuple)
            lacks_quotes = isinstance(value, int | float) or (
                is_one_text and isinstance(value, list)
            )
            return " Put it in quotes." if lacks_quotes and not self.choices else ""
        if any(re.fullmatch(r"[-+]?\d+,\d+", text) for text in texts):
            return " Write a decimal point, not a comma."
        if any(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?|true|false", text) for text in texts):
            return " Write it without quotes."
        return ""

    def _item(self, value: Any) -> Any:
        if self.kind in (bool, str):
            if not isinstance(value, self.kind) or (self.choices and value not in self.choices):
                raise ValueError
            return value
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError
        number = float(value)
        if (
            not math.isfinite(number)
            or (self.kind is int and not number.is_integer())
            or (self.above is not None and number <= self.above)
            or (self.at_least is not None and number < self.at_least)
            or (self.below is not None and number >= self.below)
            or (self.at_most is not None and number > self.at_most)
        ):
            raise ValueError
        return self.kind(value)


def parameter(default: Any, meaning: str, unit: str = "", **rules: Any) -> Any:
    """A dataclass field that is a parameter. `kind` is needed where the default cannot show it."""
    example = default[0] if isinstance(default, tuple) and default else default
    rules.setdefault("kind", type(example))
    return field(
        default=default, metadata={"parameter": Parameter(default, meaning, unit, **rules)}
    )
