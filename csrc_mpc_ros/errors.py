"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one."""
    nearest = get_close_matches(name, list(known), n=1, cutoff=0.0)
    return f"Did you mean '{nearest[0]}'?" if nearest else "Remove it."
