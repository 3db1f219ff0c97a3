"""Finds the files that come with the package, in a checkout, a workspace or a wheel."""

from pathlib import Path


def share_folder() -> Path | None:
    """The folder that holds `config`, `docs` and `launch`; None if it is missing."""
    package = Path(__file__).resolve().parent
    roots = [package.parent, *(parent / "share" / package.name for parent in package.parents)]
    return next((root for root in roots if (root / "package.xml").is_file()), None)
