"""The maps, which are made of boxes, and the legs that are driven on them."""

import itertools
from dataclasses import dataclass

import numpy as np
import yaml

_CELL, _BORDER, _WALL = 0.05, 0.5, 0.1  # m
HALL_SIDE = 16.0  # m


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    boxes: np.ndarray  # rows of least x, least y, greatest x and greatest y
    legs: list  # Each is a free polyline of x + iy, and begins where the one before it ends.

    def outlines(self):
        """(boxes, 4) corners, anticlockwise."""
        return self.boxes[:, [0, 2, 2, 0]] + 1j * self.boxes[:, [1, 1, 3, 3]]

    def edges(self):
        corners = self.outlines()
        return np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1).reshape(-1, 2)

    def distance(self, places):
        """From each of some places to the nearest box."""
        points = np.column_stack([places.real, places.imag])[:, None]
        beyond = np.maximum(self.boxes[:, :2] - points, points - self.boxes[:, 2:]).clip(0)
        return np.linalg.norm(beyond, axis=-1).min(axis=1)

    def write_map(self, folder):
        """As SLAM would draw it: the faces of a box are occupied, and its inside is unknown."""
        low, high = self.boxes[:, :2].min(0) - _BORDER, self.boxes[:, 2:].max(0) + _BORDER
        image = np.full(np.rint((high - low) / _CELL).astype(int)[::-1], 205, np.uint8)
        border = round(_BORDER / _CELL)
        image[border:-border, border:-border] = 254
        for x0, y0, x1, y1 in np.rint((self.boxes - np.tile(low, 2)) / _CELL).astype(int):
            image[y0:y1, x0:x1] = 0
            image[y0 + 2 : y1 - 2, x0 + 2 : x1 - 2] = 205
        header = f"P5 {image.shape[1]} {image.shape[0]} 255\n".encode()
        (folder / f"{self.name}.pgm").write_bytes(header + image[::-1].tobytes())
        description = {
            "image": f"{self.name}.pgm",
            "resolution": _CELL,
            "origin": [*low.tolist(), 0.0],
            "negate": 0,
            "occupied_thresh": 0.65,
            "free_thresh": 0.1,
        }
        (path := folder / f"{self.name}.yaml").write_text(yaml.safe_dump(description))
        return path


def _room(x0, y0, x1, y1):
    return [
        (x0 - _WALL, y0 - _WALL, x1 + _WALL, y0),
        (x0 - _WALL, y1, x1 + _WALL, y1 + _WALL),
        (x0 - _WALL, y0, x0, y1),
        (x1, y0, x1 + _WALL, y1),
    ]


def _between(end, gaps):
    """What is left of 0 to `end` beside some gaps, each given by its middle and its width."""
    cuts = itertools.chain(*((at - width / 2, at + width / 2) for at, width in gaps))
    return np.reshape([0, *cuts, end], (-1, 2))


def _building(name, doors, aisle):
    """Two rooms and a store with three aisles. The tour goes round once each way."""
    boxes = _room(0, 0, 16, 10)
    boxes += [(6, a, 6 + _WALL, b) for a, b in _between(10, [(2, doors[0]), (8, doors[1])])]
    boxes += [(a, 5, b, 5 + _WALL) for a, b in _between(6, [(3, doors[2])])]
    boxes += [(8, a, 14, b) for a, b in _between(10, [(y, aisle) for y in (2, 5, 8)])]
    legs = [
        [2 + 1.2j, 5 + 2j, 9.5 + 2j],
        [9.5 + 2j, 15 + 2j, 15 + 4j],
        [15 + 4j, 15 + 5j, 8.5 + 5j],
        [8.5 + 5j, 7 + 5j, 7 + 8j, 5 + 8j, 3.5 + 8.5j],
        [3.5 + 8.5j, 3 + 6j, 3 + 4j, 2 + 1.2j],
    ]
    legs += [leg[::-1] for leg in legs[::-1]]
    return Site(name, np.array(boxes, float), [np.array(leg) for leg in legs])


HALL = Site(
    "hall",
    np.array(_room(*HALL_SIDE / 2 * np.array([-1, -1, 1, 1]))),
    [np.array([-4, 4], complex), np.array([4, -4], complex)],
)
STORE = _building("store", doors=(1.4, 1.4, 1.4), aisle=1.8)
TIGHT = _building("tight", doors=(0.6, 0.7, 0.9), aisle=0.8)
