"""The transforms of a TFMessage, straight from its CDR bytes, since /tf is a robot's busiest topic."""

import struct
from collections.abc import Iterator

from csrc_mpc_ros.messages.geometry import Pose

Link = tuple[str, str, float, Pose]  # parent, child, stamp and pose

_LAYOUTS = [[struct.Struct(order + kind) for kind in ("I", "iII", "7d")] for order in "><"]


def links_of(data: bytes) -> Iterator[Link]:
    count, header, pose = (layout.unpack_from for layout in _LAYOUTS[data[1] & 1])
    body, at = data[4:], 4  # CDR aligns to the start of the body
    for _ in range(count(body, 0)[0]):
        sec, nanosec, size = header(body, at)
        parent, at = body[at + 12 : at + 11 + size], (at + 15 + size) & ~3
        (size,) = count(body, at)
        child, at = body[at + 4 : at + 3 + size], (at + 11 + size) & ~7
        yield _name(parent), _name(child), sec + nanosec * 1e-9, pose(body, at)
        at += 56


def _name(raw: bytes) -> str:
    return raw.decode(errors="replace").lstrip("/")
