"""The one error that bad input raises."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from csrc_mpc_ros.share import share_folder

_PAGE = re.compile(r"(?<= )docs/\w+\.md\b")


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy.

    A page of the manual that it cites, as in "see docs/bags.md", is given its installed path.
    """

    def __str__(self) -> str:
        return _PAGE.sub(_installed, super().__str__())


def _installed(page: re.Match[str]) -> str:
    root = share_folder()
    return str(root / page[0]) if root and (root / page[0]).is_file() else page[0]


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one."""
    nearest = get_close_matches(name, list(known), n=1, cutoff=0.0)
    return f"Did you mean '{nearest[0]}'?" if nearest else "Remove it."
