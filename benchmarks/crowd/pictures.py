"""The comparisons as plots, and a crossing as an animation."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from PIL import Image
from scipy.stats import binomtest

from crowd.crossing import Result, cross
from crowd.people import DT, RADIUS
from csrc_mpc_ros import MarginZones
from csrc_mpc_ros.sim.world import corners

_BLUE, _ORANGE, _GREEN, _GREY = "#1f6fb2", "#e08a1e", "#2e7d32", "#4a4a4a"
_MARKS = {
    "zones": ("calibrated zones", "*", _BLUE, 15),
    "discs": ("calibrated discs", "o", _BLUE, 7),
    "adaptive": ("adaptive conformal bounds", "s", _ORANGE, 7),
    "standing": ("everybody stands still", "X", "#c62828", 8),
    "orca": ("ORCA", "^", "#7b1fa2", 8),
    "future": ("the true future", "D", _GREEN, 7),
}


def plot(path, results):
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    sweep = {name: result for name, result in results.items() if name not in _MARKS}
    shares = {"not clean": lambda r: 1 - r.clean, "with a contact while moving": lambda r: r.moving}
    for axes, (title, share) in zip(
        figure.subplots(1, 2, sharey=True), shares.items(), strict=True
    ):
        points = {name: (result.time, 100 * share(result)) for name, result in results.items()}
        if sweep:
            axes.plot(
                *np.transpose([points[name] for name in sweep]),
                ".-",
                color="0.55",
                label="fixed margins",
            )
        for name in sweep:
            axes.annotate(
                f"{name} m", points[name], (-14, 7), textcoords="offset points", size=8, color="0.4"
            )
        for name, (label, marker, colour, size) in _MARKS.items():
            if name in points:
                axes.plot(
                    *points[name], marker, color=colour, markersize=size, label=label, clip_on=False
                )
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set_yticks(ticks := [0, 1, 3, 10, 30, 100], map(str, ticks))
        axes.set(xlabel="mean time (s)", title=f"Crossings {title} (%)", ylim=(0, 100))
        axes.margins(x=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[1].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
    figure.savefig(path, dpi=100)


def plot_sensors(path, results):
    """`results` has the crossings of each kind of margin, for each sensor."""
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0]
    marks = {"calibrated": ("*", _BLUE, 15), "starter": ("D", _ORANGE, 7)}
    for axes, (title, runs) in zip(panels, results.items(), strict=True):
        sweep = []
        for name, rows in runs.items():
            mean, spoilt = Result(*np.mean(rows, axis=0)), sum(not row.clean for row in rows)
            point, (marker, colour, size) = (
                (mean.time, 100 * (1 - mean.clean)),
                marks.get(name, ("o", "0.55", 4)),
            )
            interval = 100 * np.array(binomtest(spoilt, len(rows)).proportion_ci())
            axes.vlines(mean.time, *interval, color=colour, linewidth=0.8)
            label = f"{name} margins" if name in marks else None
            axes.plot(*point, marker, color=colour, markersize=size, label=label, zorder=3)
            if name not in marks:
                sweep.append(point)
                axes.annotate(
                    f"{name} m", point, (4, 5), textcoords="offset points", size=8, color="0.4"
                )
        axes.plot(*np.transpose(sweep), color="0.55", label="fixed margins")
        axes.set(xlabel="mean time (s)", title=title)
        axes.margins(x=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set(ylabel="crossings not clean (%), with 95% intervals", ylim=(0, None))
    panels[-1].legend(frameon=False, fontsize=9)
    figure.savefig(path, dpi=100)


def _outlines(zones, predictions, lead):
    """Of what is kept clear at one lead time: the envelope of each zone's supporting lines."""
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    out, along = np.c_[np.cos(angles), np.sin(angles)], np.c_[-np.sin(angles), np.cos(angles)]
    column = np.abs(predictions.lead_times - lead).argmin()
    reach = zones.reach(predictions, out)[:, column, :, None] + RADIUS
    slope = (np.roll(reach, -1, axis=1) - np.roll(reach, 1, axis=1)) / (2 * angles[1])
    return predictions.positions[:, column, None] + reach * out + slope * along


def animate(path, vehicle, people, driver, goal, margins):
    """Drawn so that the robot crosses from left to right."""
    x, y, yaw = driver.state[:3]
    turn, zones = (
        np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]]),
        MarginZones(margins),
    )
    figure, frames, way = Figure(figsize=(8, 5), dpi=85, layout="constrained"), [], []
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()

    def placed(points):
        return (np.asarray(points) - (x, y)) @ turn

    def draw(step):
        way.append(driver.state[:2])
        outlines = _outlines(zones, driver.predictions, 1.0)
        if step % 2:
            return
        axes.clear()
        axes.set(xlim=(-2, 10), ylim=(-3.2, 3.8), aspect="equal", xticks=[], yticks=[])
        axes.set_xlabel(
            "grey: recorded people      orange: their zones one second ahead      star: the goal"
        )
        axes.add_collection(PolyCollection(placed(outlines), color=_ORANGE, alpha=0.2, linewidth=0))
        circles = [Circle(place, RADIUS) for place in placed(people.at(step)[1])]
        axes.add_collection(PatchCollection(circles, color=_GREY))
        body = corners((*driver.state[:3], vehicle.length / 2, vehicle.width / 2))
        axes.add_patch(Polygon(placed(body), color=_BLUE, zorder=3))
        axes.plot(*placed(way).T, color=_BLUE, linewidth=1.2)
        axes.plot(*placed(driver.command.states[:, :2]).T, color=_GREEN, linewidth=1.5)
        axes.plot(*placed(goal), "*", color=_GREEN, markersize=14)
        canvas.draw()
        frames.append(
            Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(32, 2)
        )

    cross(vehicle, people, driver, goal, draw)
    lengths = [round(2000 * DT)] * (len(frames) - 1) + [1200]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=lengths, loop=0)
