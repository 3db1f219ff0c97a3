"""The vehicle's footprint: a polygon for the exact test, and discs that stand in for it."""

from functools import lru_cache

import numpy as np

from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.config.footprint import corners_of
from csrc_mpc_ros.control.problem import Outline
from csrc_mpc_ros.control.world.grids import Points
from csrc_mpc_ros.obstacles.types import Floats

_TOLERANCE = 0.035  # The discs miss the outline by at most this share of the body's width.
# Each disc keeps to one side of the body, so that the nearest wall to it is on that side.
_LARGEST_DISC = 0.3  # of the width
_EDGE_POINTS, _RADII = 240, 16


@lru_cache(maxsize=64)
def outline_of(config: VehicleConfig) -> Outline:
    """Relative to the middle of the rectangle that bounds the body."""
    if corners := corners_of(config.footprint):
        points = np.array(corners) @ (1, 1j) - config.body_offset
    elif config.robot_radius or not config.length + config.width:
        disc = np.array([[0.0, 0.0, config.robot_radius]])
        return Outline(np.zeros((1, 2)), config.robot_radius, disc, 0.0)
    else:
        x, y = config.length / 2, config.width / 2
        points = np.array([x + 1j * y, -x + 1j * y, -x - 1j * y, x - 1j * y])
    width = max(min(config.length, config.width), max(config.length, config.width) / 8)
    discs = _covering_discs(points, _LARGEST_DISC * width, _TOLERANCE * width)
    return Outline(np.column_stack([points.real, points.imag]), 0.0, discs, _TOLERANCE * width)


def _covering_discs(corners: Points, largest: float, tolerance: float) -> Floats:
    """Rows of x, y and radius. Each disc is the one that covers most of what is left."""
    edges = np.roll(corners, -1) - corners
    corners, edges = corners[edges != 0], edges[edges != 0]
    counts = np.ceil(_EDGE_POINTS * np.abs(edges) / np.abs(edges).sum()).astype(int)
    shares = np.concatenate([np.arange(count) / count for count in counts])
    along = np.repeat(edges, counts)
    rim = np.repeat(corners, counts) + along * shares
    inward = 1j * along / np.abs(along) * np.sign((corners.conj() * edges).imag.sum())
    depths = np.linspace(0, largest, _RADII)
    centres = (rim + inward * depths[:, None]).ravel()
    seen = (centres[:, None] - corners) / edges
    radii = (np.abs(seen - seen.real.clip(0, 1)) * np.abs(edges)).min(axis=1)
    # A centre that is nearer to another edge than to its own may lie outside the body.
    is_inside = radii > np.repeat(depths, len(rim)) - 1e-9
    centres, radii = centres[is_inside], radii[is_inside]
    covers = np.abs(centres[:, None] - rim) <= radii[:, None] + tolerance
    chosen = []
    while covers.size:
        chosen.append(best := int(np.argmax(covers.sum(axis=1) + radii / (2 * largest))))
        covers = covers[:, ~covers[best]]
    places = centres[chosen]
    return np.column_stack([places.real, places.imag, radii[chosen] + tolerance / 2])
