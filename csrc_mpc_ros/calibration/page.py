"""Parts of a self-contained HTML page. Each takes plain text and escapes it.

Charts are written as SVG directly: every calibration draws some, and loading a plotting library
would take longer than calibrating a small bag.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

BLUE, ORANGE, GREEN, GREY, RED = "#0072b2", "#d55e00", "#009e73", "#666666", "#cc3355"
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 425, 10, 210
_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#222;max-width:920px;margin:2em auto;padding:0 1em;
overflow-wrap:anywhere}h2{margin-top:1.6em;border-bottom:1px solid #ddd}
table{border-collapse:collapse;font-size:14px}td,th{padding:2px 12px;text-align:right}
tr:nth-child(even){background:#f3f3f3}figure{display:inline-block;vertical-align:top;width:440px;
max-width:100%;margin:8px 12px 8px 0;font-size:13px}figure span{margin-right:1em;
display:inline-block}svg text{font-size:12px;fill:#444}
.warning{background:#fff1e0;border-left:4px solid #d55e00;padding:.5em 1em}
"""


@dataclass(frozen=True)
class Series:
    """A line; with `upper`, the area between `y` and that."""

    label: str
    colour: str
    x: ArrayLike
    y: ArrayLike
    upper: ArrayLike | None = None


def paragraphs(lines: Iterable[str], warning: bool = False) -> str:
    start = '<p class="warning">' if warning else "<p>"
    return "".join(f"{start}{escape(line)}</p>\n" for line in lines)


def table(rows: Sequence[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    return f"<table>{row(rows[0], 'th')}{''.join(row(cells, 'td') for cells in rows[1:])}</table>"


def _ticks(largest: float) -> np.ndarray:
    """Round numbers from 0 to at least `largest`."""
    largest = largest if largest > 1e-6 else 1.0
    unit = 10 ** math.floor(math.log10(largest / 6))
    step = next(unit * n for n in (1, 2, 5, 10) if 6.001 * unit * n >= largest)
    return step * np.arange(math.ceil(largest / step - 1e-9) + 1)


def _outline(series: Series) -> np.ndarray:
    points = np.column_stack([np.asarray(series.x, float), np.asarray(series.y, float)])
    if series.upper is None:
        return points[np.isfinite(points).all(axis=1)]
    top = np.column_stack([points[:, 0], np.asarray(series.upper, float)])
    known = np.isfinite(points + top).all(axis=1)
    return np.vstack([points[known], top[known][::-1]])


def chart(title: str, x_label: str, y_label: str, series: Sequence[Series]) -> str:
    """Both axes start at 0. Points that are not finite are left out."""
    drawn = [(one, points) for one in series if len(points := _outline(one))]
    xs, ys = map(_ticks, np.vstack([[0, 0], *(points for _, points in drawn)]).max(axis=0))
    scale = np.array([(_RIGHT - _LEFT) / xs[-1], (_TOP - _BOTTOM) / ys[-1]])

    def text(x: float, y: float, words: str, more: str = 'text-anchor="middle"') -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" {more}>{escape(words)}</text>'

    parts = [text(_LEFT + x * scale[0], _BOTTOM + 16, f"{x:g}") for x in xs]
    for y in ys:
        height = _BOTTOM + y * scale[1]
        parts.append(f'<path d="M{_LEFT} {height:.1f}H{_RIGHT}" stroke="#ddd"/>')
        parts.append(text(_LEFT - 6, height + 4, f"{y:g}", 'text-anchor="end"'))
    parts.append(text((_LEFT + _RIGHT) / 2, _BOTTOM + 34, x_label))
    parts.append(text(-110, 12, y_label, 'text-anchor="middle" transform="rotate(-90)"'))
    for one, points in drawn:
        places = points * scale + [_LEFT, _BOTTOM]
        path, colour = " ".join(f"{x:.1f},{y:.1f}" for x, y in places), one.colour
        if one.upper is not None:
            parts.append(f'<polygon points="{path}" fill="{colour}" opacity=".3"/>')
            continue
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        if len(places) <= 10:
            parts += [
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}"/>' for x, y in places
            ]
    legend = "".join(
        f'<span style="color:{one.colour}">{"━" if one.upper is None else "▒"} '
        f"{escape(one.label)}</span>"
        for one, _ in drawn
    )
    return (
        f"<figure><figcaption><b>{escape(title)}</b><br>{legend}</figcaption>"
        f'<svg viewBox="0 0 440 250" role="img">{"".join(parts)}</svg></figure>'
    )


def page(title: str, opening: str, sections: dict[str, str]) -> str:
    """`opening` and the sections' contents are HTML from the functions above."""
    body = "".join(f"<h2>{escape(name)}</h2>\n{html}\n" for name, html in sections.items())
    text = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{opening}{body}</body></html>\n"
    )
    return text.encode(errors="replace").decode()  # a file's name need not be UTF-8
