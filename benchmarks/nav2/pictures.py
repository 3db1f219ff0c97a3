"""Some drives, seen from above: a column for each goal and a row for each driver."""

import re

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from nav2.scores import SITES

_SECOND, _AROUND = 20, 1.6  # steps, and m shown round the drives
_NEARBY = 1.5  # m from the robot, within which a person's way is drawn darker


def _draw(axes, drive):
    corners = SITES[drive.site].outlines()
    axes.add_collection(PolyCollection(np.dstack([corners.real, corners.imag]), color="0.3"))
    track, crowd = drive.track[drive.track[:, 0] >= 0], drive.crowd[drive.crowd[:, 0] >= 0]
    for number in np.unique(crowd[:, 1]):
        steps, _, x, y, _ = crowd[crowd[:, 1] == number].T
        robot = track[steps.astype(int)]
        far = np.hypot(x - robot[:, 1], y - robot[:, 2]) > _NEARBY
        axes.plot(x, y, color="0.88", linewidth=0.7, zorder=0)
        axes.plot(np.ma.array(x, mask=far), y, color="#e08a1e", linewidth=1)
    axes.plot(*track[:, 1:3].T, ".-", color="#1f6fb2", markevery=_SECOND, markersize=5)
    axes.plot(*track[0, 1:3], "o", color="#1f6fb2")
    axes.plot(*drive.contacts[:, 1:3].T, "x", color="#c62828", markersize=10, markeredgewidth=2.5)


def plot(path, runs, pattern):
    names = set.intersection(*map(set, runs.values()))
    names = sorted(name for name in names if re.search(pattern, name))
    figure = Figure(figsize=(3.6 * len(names), 2.2 * len(runs)), layout="constrained")
    grid = figure.subplots(len(runs), len(names), squeeze=False)
    for column, name in zip(grid.T, names, strict=True):
        places = np.vstack([run[name].track[:, 1:3] for run in runs.values()])
        low, high = places.min(axis=0) - _AROUND, places.max(axis=0) + _AROUND
        for axes, (driver, run) in zip(column, runs.items(), strict=True):
            _draw(axes, drive := run[name])
            end = f"{drive.time:.1f} s" if drive.arrived else "no arrival"
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
            axes.set(xticks=[], yticks=[])
            axes.set_title(f"{driver}, {name}: {end}", size=10)
    figure.savefig(path, dpi=90)
