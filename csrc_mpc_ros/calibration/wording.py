"""Lays out what `calibrate` and `evaluate` print, so that it fits one screen."""

import re
import textwrap
from collections.abc import Sequence

import numpy as np

from csrc_mpc_ros.risk.margins import Margins

Table = list[list[str]]  # the first row is the header

WIDTH = 100
_SHOWN_SHARES = (1 / 6, 1 / 3, 2 / 3, 1)  # of the horizon: 0.5, 1, 2 and 3 s of the default one
_MOST_OMISSIONS = 2
_WARNING = "warning: "
_UNBROKEN = re.compile(r"\d [ms]\b|`[^`]{1,90}`")  # a number with its unit, or a command


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Such as "a, b and c", or "a, b and 3 more"."""
    if most is not None and len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def row_label(name: str, margins: Margins) -> str:
    return name or ("others (pooled)" if margins.by_class else "all")


def shown_columns(leads: Sequence[float]) -> list[int]:
    """The indices of the few lead times that a short table has."""
    if len(leads) <= len(_SHOWN_SHARES):
        return list(range(len(leads)))
    times = np.asarray(leads)
    return sorted({int(np.abs(times - share * times[-1]).argmin()) for share in _SHOWN_SHARES})


def as_text(table: Table) -> list[str]:
    """The first column holds names, which are cut if the table would be too wide."""
    first, *widths = (max(map(len, column)) + 2 for column in zip(*table, strict=True))
    room = max(min(first - 2, WIDTH - 2 - sum(widths)), 8)
    return [
        f"  {name[:room]:{room}}{''.join(map(str.rjust, cells, widths))}".rstrip()
        for name, *cells in table
    ]


def brief_omissions(omissions: Sequence[str]) -> list[str]:
    if len(omissions) <= _MOST_OMISSIONS:
        return list(omissions)
    return [f"{omissions[0]} The report and --json have {len(omissions) - 1} more such notes."]


def _wrapped(line: str) -> str:
    """Paths and flags are never broken, so that they can be copied."""
    tied = _UNBROKEN.sub(lambda found: found[0].replace(" ", "\0"), line)
    text = textwrap.fill(tied, WIDTH, break_long_words=False, break_on_hyphens=False)
    return text.replace("\0", " ")


def screen(*paragraphs: Sequence[str]) -> str:
    return "\n\n".join("\n".join(map(_wrapped, lines)) for lines in paragraphs)


def wrapped_warnings(warnings: Sequence[str]) -> list[str]:
    """A first line leaves room for the word that is printed before each warning."""
    return [_wrapped(_WARNING + warning).removeprefix(_WARNING) for warning in warnings]
