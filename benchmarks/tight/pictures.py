"""Draws drives from above, one to a panel."""

import math

from matplotlib.figure import Figure

from tight.driving import RATE, Outcome
from tight.shapes import CELL

MOST_PANELS, _COLUMNS = 20, 5
_KEY = "Dashed: the first path. Green: the start. Red: the goal. Orange: in reverse."


def plot(path, results):
    """Failures come first, so that they are among those shown."""
    shown = sorted(results, key=lambda result: result.outcome is Outcome.ARRIVES)[:MOST_PANELS]
    columns = min(len(shown), _COLUMNS)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(max(4 * columns, 7), 4.3 * rows + 0.3), layout="constrained")
    for number, result in enumerate(shown, 1):
        _draw(figure.add_subplot(rows, columns, number), result)
    figure.supxlabel(_KEY)
    figure.savefig(path, dpi=90)


def _draw(axes, result):
    task, states = result.task, result.states
    height, width = (CELL * cells for cells in task.occupied.shape)
    axes.imshow(task.occupied, cmap="Greys", origin="lower", extent=(0, width, 0, height))

    def outline(pose, colour, line_width):
        corners = task.body.corners(pose)
        front = (corners[0] + corners[3]) / 2
        axes.fill(corners.real, corners.imag, fill=False, color=colour, linewidth=line_width)
        axes.plot(front.real, front.imag, ".", color=colour, markersize=5 * line_width)

    for state in (*states[:: RATE // 2], states[-1]):
        outline(state, "tab:orange" if state[3] < -0.02 else "tab:blue", 0.5)
    outline(task.start, "tab:green", 1.5)
    if task.goal[2] is not None:
        outline(task.goal, "tab:red", 1.5)
    axes.plot(*task.goal[:2], "+", color="tab:red")
    axes.plot(*task.planner.path_from(task.start).T, "--", color="grey", linewidth=1)
    axes.plot(*states[:, :2].T, color="navy", linewidth=1)
    axes.set_title(f"{task.seed}: {result.outcome.name.lower()}, {result.seconds:.1f} s")
