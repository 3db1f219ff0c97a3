"""Reads a footprint in Nav2's spelling."""

import re

from csrc_mpc_ros.errors import InputError

Corners = tuple[tuple[float, float], ...]

_MOST_CORNERS, _FARTHEST = 64, 100.0
_CORNER = r"\[([^][,]+),([^][,]+)\]"
_LIST = re.compile(rf"\s*(\[(\s*{_CORNER}\s*,)*(\s*{_CORNER})?\s*\]\s*)?")
_EXAMPLE = '"[[0.3, 0.2], [0.3, -0.2], [-0.2, -0.2], [-0.2, 0.2]]"'


def corners_of(footprint: str) -> Corners:
    """The polygon's corners, in order. An empty text or list has none."""
    try:
        if not _LIST.fullmatch(footprint):
            raise ValueError
        rows = [(_metres(x), _metres(y)) for x, y in re.findall(_CORNER, footprint)]
    except ValueError:
        raise InputError(
            f"vehicle.footprint is {footprint!r:.80}. Give the corners in metres, as {_EXAMPLE}."
        ) from None
    corners = tuple(row for row, last in zip(rows, rows[-1:] + rows, strict=False) if row != last)
    if rows and not (3 <= len(corners) <= _MOST_CORNERS and _is_simple(corners)):
        raise InputError(
            f"vehicle.footprint is no outline. Give 3 to {_MOST_CORNERS} corners in their order "
            f"round the body, as {_EXAMPLE}."
        )
    return corners


def _metres(text: str) -> float:
    if not abs(number := float(text)) <= _FARTHEST:
        raise ValueError
    return number


def _is_simple(corners: Corners) -> bool:
    """Whether the polygon has an area, and no two of its edges cross."""
    points = [complex(*corner) for corner in corners]
    edges = list(zip(points, points[1:] + points[:1], strict=True))

    def straddles(edge: tuple[complex, complex], other: tuple[complex, complex]) -> bool:
        one, two = (((end - edge[0]) / (edge[1] - edge[0])).imag for end in other)
        return one * two < -1e-12

    area = sum((start.conjugate() * end).imag for start, end in edges)
    crossed = any(straddles(a, b) and straddles(b, a) for a in edges for b in edges)
    return abs(area) > 1e-9 and not crossed
