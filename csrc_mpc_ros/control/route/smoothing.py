"""Smooths what the search has found, as far as the room allows, so that it is driven briskly."""

import math
from dataclasses import replace

import numpy as np

from csrc_mpc_ros.control.route.paths import Segment, bends_of, length_of, resampled, smoothed
from csrc_mpc_ros.control.search.records import Surroundings
from csrc_mpc_ros.control.search.search import gaps_at
from csrc_mpc_ros.control.vehicles.base import Vehicle
from csrc_mpc_ros.obstacles.types import Floats

_WIDTHS = 2.0, 1.0, 0.5, 0.25  # These blurs are tried in turn, in spans or turning radii.
_SPACING = 0.05  # of the same
_ROOM_KEPT = 0.8  # Each pose must keep this share of its gap.
_END_TURN = 0.03  # rad by which the heading at either end may change


def smoothed_segment(segment: Segment, vehicle: Vehicle, around: Surroundings) -> Segment:
    scale = max(vehicle.span, vehicle.turning_radius)
    if not segment.direction or length_of(segment.points) < scale:
        return segment

    def poses_of(points: Floats) -> tuple[Floats, float]:
        heading, curvature, _ = bends_of(points)
        yaws = heading + math.pi * (segment.direction < 0)
        return np.column_stack([points, yaws]), float(np.abs(curvature).max())

    points = resampled(segment.points, _SPACING * scale)
    poses, sharpest = poses_of(points)
    gaps = gaps_at(around, poses)
    needed = np.where(gaps > 0, _ROOM_KEPT * gaps, -math.inf)
    for width in _WIDTHS:
        # The blur fades out towards both ends, which must stay as they are.
        from_end = np.minimum(np.arange(len(points)), np.arange(len(points))[::-1])
        share = (
            np.sin(np.minimum(from_end * _SPACING / (3 * width), 1) * (math.pi / 2))[:, None] ** 2
        )
        tried = points + share * (smoothed(points, width / _SPACING) - points)
        new, sharpness = poses_of(tried := resampled(tried, length_of(tried) / (len(tried) - 1)))
        keeps_ends = np.cos((new - poses)[[0, -1], 2]).min() > math.cos(_END_TURN)
        if keeps_ends and sharpness <= sharpest and np.all(gaps_at(around, new) >= needed):
            searched = segment.searched * length_of(tried) / length_of(segment.points)
            return replace(segment, points=tried, searched=searched)
    return segment
