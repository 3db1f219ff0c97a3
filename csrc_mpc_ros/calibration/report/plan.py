"""A drawing of the ground from above, to scale, with x to the right and y up."""

import math

import numpy as np

from csrc_mpc_ros.calibration.report.page import BLACK, RED, figure
from csrc_mpc_ros.risk.directions import compass
from csrc_mpc_ros.risk.measures import Floats

_BORDER, _FOOT = 14, 22  # pixels round the drawing, and under it for the scale
_SMALLEST = 0.1  # m across
_PIN = 9  # pixels of radius
_NEARBY = np.vstack([[0, 0], *(ring * _PIN * compass(12) for ring in (2.8, 5))])


class Plan:
    def __init__(self, extent: Floats, width: int, height: int) -> None:
        """It shows all of `extent` (points, 2) within so many pixels."""
        low, high = np.nanmin(extent, axis=0), np.nanmax(extent, axis=0)
        self._size, self._centre = np.array([width, height]), (low + high) / 2
        self._scale = float(((self._size - 2 * _BORDER) / np.maximum(high - low, _SMALLEST)).min())
        self._parts: list[str] = []

    def _pixels(self, places: Floats) -> Floats:
        pixels = (np.reshape(places, (-1, 2)) - self._centre) * self._scale * [1, -1]
        return np.asarray(pixels[np.isfinite(pixels).all(axis=1)] + self._size / 2)

    def _path(self, places: Floats) -> str:
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in self._pixels(places).tolist())

    def line(self, places: Floats, colour: str, width: float = 2, style: str = "") -> None:
        """A single place is drawn as a dot."""
        points = self._path(np.vstack([places, places[-1:]]))
        self._parts.append(
            f'<polyline points="{points}" stroke="{colour}" stroke-width="{width}" {style}/>'
        )

    def area(self, corners: Floats, colour: str) -> None:
        self._parts.append(
            f'<polygon points="{self._path(corners)}" fill="{colour}" opacity=".18"/>'
        )

    def dots(self, places: Floats, colour: str, radius: float) -> None:
        self._parts += [
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'
            for x, y in self._pixels(places)
        ]

    def specks(self, places: Floats, colour: str) -> None:
        """Many small dots, of which those outside the drawing or on a taken pixel are left out."""
        pixels = np.unique(self._pixels(places).round(), axis=0)
        pixels = pixels[((pixels >= 0) & (pixels <= self._size)).all(axis=1)]
        path = "".join(f"M{x:.0f} {y:.0f}h0" for x, y in pixels.tolist())
        self._parts.append(f'<path d="{path}" stroke="{colour}" stroke-width="2"/>')

    def pins(self, places: dict[int, Floats]) -> None:
        """Each number stands at its place or, if another is there, near it on a line."""
        taken: list[Floats] = []
        heads = ""
        for number, place in places.items():
            x0, y0 = self._pixels(place)[0]
            spots = np.clip(np.add([x0, y0], _NEARBY), _PIN, self._size - _PIN)
            free = [all(math.dist(s, other) > 2 * _PIN for other in taken) for s in spots]
            taken.append(spots[np.argmax(free)])
            x, y = taken[-1]
            self._parts.append(f'<path d="M{x0:.1f} {y0:.1f}L{x:.1f} {y:.1f}" stroke="{RED}"/>')
            heads += (
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{_PIN}" fill="{RED}"/><text x="{x:.1f}" '
                f'y="{y + 4:.1f}" text-anchor="middle" style="fill:#fff;font-size:12px">'
                f"{number}</text>"
            )
        self._parts.append(heads)

    def figure(self, title: str, caption: str) -> str:
        """`caption` is HTML."""
        width, height = self._size.tolist()
        room = width / 3 / self._scale
        unit = 10 ** math.floor(math.log10(room))
        metres = next(unit * n for n in (5, 2, 1) if unit * n <= room * 1.001)
        bar, foot = metres * self._scale, height + _FOOT
        drawing = (
            f'<rect width="{width}" height="{foot}" fill="#f7f7f7"/>'
            f'<g fill="none" stroke-linecap="round" stroke-linejoin="round">{"".join(self._parts)}'
            f'<path d="M10 {foot - 14}v5h{bar:.1f}v-5" stroke="{BLACK}"/></g>'
            f'<text x="{bar + 16:.0f}" y="{foot - 7}" style="font-size:12px">{metres:g} m</text>'
        )
        return figure(title, caption, f"0 0 {width} {foot}", drawing)
