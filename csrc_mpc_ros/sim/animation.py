"""Drives as an animated GIF, one above the other."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from PIL import Image

from csrc_mpc_ros.files import StrPath, write_atomically
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.zones import MarginZones, Shapes, at_lead_times, outlines
from csrc_mpc_ros.sim.trace import Trace
from csrc_mpc_ros.sim.world import corners

_MOST_FRAMES = 120
_NO_MARGINS = Margins([0.0], [0.0])
_FAST_OCTREE = getattr(Image, "Quantize", Image).FASTOCTREE  # Pillow 9.0 has no Quantize
_NO_DITHER = getattr(Image, "Dither", Image).NONE
_SCAN = "#ff3d81"
_BLUE, _ORANGE, _RED, _GREY = "#1f6fb2", "#e08a1e", "#c62828", "#4a4a4a"


def _backdrop(axes: Any, trace: Trace, points: np.ndarray) -> None:
    scenario = trace.world.scenario
    border = max(0.12 * np.ptp(points, axis=0).max(), 1.5 * trace.world.config.vehicle.length, 1.0)
    border = 0.3 if trace.scans and scenario.walls else border
    (left, low), (right, high) = points.min(axis=0) - border, points.max(axis=0) + border
    spare = max(1.3 * (high - low) - (right - left), 0) / 2  # wide enough for both titles
    left, right = left - spare, right + spare
    axes.set(xlim=(left, right), ylim=(low, high), aspect="equal", ylabel="y (m)")
    axes.plot(*scenario.route.T, color="0.75", linestyle="--", linewidth=1)
    axes.plot(*scenario.route[-1], marker="*", color="#2e7d32", markersize=13)
    for x0, y0, x1, y1 in scenario.walls:
        axes.plot([x0, x1], [y0, y1], color="black", linewidth=2)


def _shapes(trace: Trace) -> list[Shapes | None]:
    """Each step's zones, from the messages in the order that the controller got them."""
    zones = MarginZones(trace.margins or _NO_MARGINS)
    return [None if seen is None else zones.shapes(seen) for seen in trace.predictions]


def _leads(trace: Trace) -> np.ndarray:
    """The lead times to draw. A robot that checks only its next moments gets the near ones."""
    checked = trace.world.config.mppi.checked_time
    return np.arange(3) / 2 if checked and checked < 1 else np.arange(4.0)


def _kept_clear(trace: Trace, index: int, shapes: Shapes | None) -> list[Polygon]:
    """The predictions at each of `_leads`, each grown by its zone."""
    seen = trace.predictions[index]
    if seen is None or shapes is None or not len(seen.lead_times):
        return []
    leads = _leads(trace)[_leads(trace) <= seen.lead_times[-1] + 1e-6]
    columns = np.abs(seen.lead_times[:, None] - leads).argmin(axis=0)
    axes = at_lead_times(shapes.axes, (trace.margins or _NO_MARGINS).lead_times, leads)
    yaws = None if seen.yaws is None else seen.yaws[:, columns]
    around = outlines(Shapes(shapes.headings, axes), seen.radii, seen.sizes, yaws)
    return [Polygon(points) for row in around + seen.positions[:, columns, None] for points in row]


def _scene(
    axes: Any, trace: Trace, time: float, touched: bool, zones: list[Shapes | None]
) -> list[Any]:
    index = min(int(np.searchsorted(trace.times, time)), len(trace.times) - 1)
    world, states = trace.world, np.array(trace.states[: index + 1])
    truth, shapes = world.truth(trace.times[index]), list[Any]()
    assert truth.sizes is not None and truth.yaws is not None and truth.classes is not None
    for (x, y), (length, width), yaw, kind in zip(
        truth.positions, truth.sizes, truth.yaws, truth.classes, strict=True
    ):
        if math.isnan(width):
            shapes.append(Circle((x, y), world.radius(kind, length)))
        else:
            shapes.append(Polygon(np.array(corners((x, y, yaw, length / 2, width / 2)))))
    colour = _RED if touched else _BLUE
    drawn = [
        axes.add_collection(
            PatchCollection(_kept_clear(trace, index, zones[index]), color=_ORANGE, alpha=0.2)
        ),
        axes.add_collection(PatchCollection(shapes, color=_GREY)),
        axes.add_patch(Polygon(np.array(corners(world.body(states[-1]))), color=colour, zorder=3)),
        *axes.plot(
            *states.T[:2], color=colour, linewidth=1.2, marker="o", markevery=[-1], markersize=3
        ),
    ]
    if scans := [scan for scan in trace.scans if scan.stamp <= trace.times[index]]:
        scan, ranges = scans[-1], np.nan_to_num(scans[-1].ranges, posinf=np.nan)
        angles = scan.pose[2] + scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        x, y = scan.pose[0] + ranges * np.cos(angles), scan.pose[1] + ranges * np.sin(angles)
        drawn += axes.plot(x, y, ".", color=_SCAN, markersize=2.5, zorder=4)
    if command := trace.commands[index]:
        drawn += axes.plot(*command.states.T[:2], color="#2e7d32", linewidth=1.2)
    return drawn


def _with_one_palette(frames: list[Image.Image]) -> list[Image.Image]:
    """What stands still then keeps its colours, and is stored only once."""
    sample = np.vstack([np.asarray(frame) for frame in frames[:: -(len(frames) // 8 + 1)]])
    palette = Image.fromarray(sample).quantize(48, _FAST_OCTREE)
    return [frame.quantize(palette=palette, dither=_NO_DITHER) for frame in frames]


def save_animation(path: StrPath, traces: Mapping[str, Trace]) -> None:
    """Grey is where obstacles are, orange what the controller keeps clear; red is after contact."""
    points = np.vstack(
        [[s[:2] for s in t.states] + t.world.scenario.route.tolist() for t in traces.values()]
    )
    has_laser = any(trace.scans for trace in traces.values())
    if has_laser:
        ends = [wall for trace in traces.values() for wall in trace.world.scenario.walls]
        points = np.vstack([points, np.reshape(ends, (-1, 2))])
    width, height = (
        np.ptp(points, axis=0) + (not has_laser) * 0.3 * np.ptp(points, axis=0).max() + 1
    )
    tall = min(max(7.4 * height / width, 1.5), 5.0) + 0.6
    figure = Figure(figsize=(8, tall * len(traces) + 0.3), dpi=90, layout="constrained")
    canvas, panels = FigureCanvasAgg(figure), figure.subplots(len(traces), squeeze=False)[:, 0]
    for axes, (title, trace) in zip(panels, traces.items(), strict=True):
        _backdrop(axes, trace, points)
        axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    panels[-1].set_xlabel(
        f"x (m)      grey: obstacles      {'pink: the scan      ' * has_laser}"
        f"orange: kept clear, now and up to {_leads(trace)[-1]:g} s ahead"
    )
    canvas.draw()
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:  # matplotlib 3.5
        figure.set_constrained_layout(False)  # type: ignore[attr-defined]

    gaps = [trace.clearances() for trace in traces.values()]
    zones = [_shapes(trace) for trace in traces.values()]
    start, end = min(t.times[0] for t in traces.values()), max(t.times[-1] for t in traces.values())
    period, frames = max(0.12, (end - start) / _MOST_FRAMES), []
    for time in np.arange(start, end + period, period):
        drawn = []
        for axes, trace, (times, clearances, _), shapes in zip(
            panels, traces.values(), gaps, zones, strict=True
        ):
            least = clearances[times <= max(time, times[0])].min()
            drawn += _scene(axes, trace, float(time), least < 0, shapes)
            verdict = (
                "collision"
                if least < 0
                else f"least clearance {least:.1f} m"
                if least < math.inf
                else ""
            )
            axes.set_title(verdict, loc="right", fontsize=11, color=_RED if least < 0 else "black")
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        for artist in drawn:
            artist.remove()
    frames = _with_one_palette(frames)
    gif, lengths = io.BytesIO(), [round(1000 * period)] * (len(frames) - 1) + [1500]
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=lengths, loop=0)
    write_atomically(path, gif.getvalue())
