"""Occupancy grids of boxes, each given as left, bottom, right and top."""

import json

import numpy as np
from scipy.ndimage import distance_transform_edt

CELL = 0.05


def bare(boxes, low, high, cell=CELL):
    """The arguments of `set_map`, for a grid from one corner to the other."""
    columns, rows = np.round(np.subtract(high, low) / cell).astype(int)
    y, x = (np.indices((rows, columns)) + 0.5) * cell + np.reshape(low[::-1], (2, 1, 1))
    cells = np.zeros(x.shape, np.int8)
    for left, bottom, right, top in boxes:
        cells[(left < x) & (x < right) & (bottom < y) & (y < top)] = 100
    return cells, cell, (*low, 0.0)


def costmap(boxes, low, high, inscribed=0.22):
    """The same, inflated as Nav2 does it."""
    cells, cell, origin = bare(boxes, low, high)
    away = distance_transform_edt(cells == 0) * cell if cells.any() else np.full(cells.shape, 9.0)
    fading = 98 * np.exp(-3 * (away - inscribed)) * (away < 0.7)
    return (
        np.select([cells > 0, away <= inscribed], [100, 99], fading).astype(np.int8),
        cell,
        origin,
    )


def rim_of(vehicle, spacing=0.005):
    """Points along the footprint's edge, as complex numbers round the vehicle's position."""
    if vehicle.footprint:
        corners = np.array(json.loads(vehicle.footprint)) @ (1, 1j)
    elif vehicle.robot_radius:
        corners = vehicle.robot_radius * np.exp(2j * np.pi * np.arange(200) / 200)
    else:
        signs = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
        corners = signs @ (vehicle.length / 2, 0.5j * vehicle.width) + vehicle.body_offset
    edges = zip(corners, np.roll(corners, -1), strict=True)
    return np.concatenate([np.linspace(a, b, 2 + int(abs(b - a) / spacing)) for a, b in edges])


def least_gap(vehicle, states, boxes):
    """From the footprint's edge, at any of these states, to any of the boxes."""
    rim = states[:, :1] + 1j * states[:, 1:2] + rim_of(vehicle) * np.exp(1j * states[:, 2:3])
    return min(
        np.hypot(
            np.maximum(left - rim.real, rim.real - right).clip(0),
            np.maximum(bottom - rim.imag, rim.imag - top).clip(0),
        ).min()
        for left, bottom, right, top in boxes
    )
