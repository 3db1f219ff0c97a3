"""The paper's four result figures and its table, from our runs."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from csrc_mpc_ros.sim.paper import dynamic, stationary
from csrc_mpc_ros.sim.paper.runs import Run, measures
from csrc_mpc_ros.sim.paper.setup import CVAR, GOAL, RADIUS, STEPS

PUBLISHED = {
    "SAA-MPC": {"violations": 52.9, "success": 67.5, "solve_ms": 104.9},
    "CSRC-MPC": {"violations": 6.0, "success": 100.0, "solve_ms": 49.9},
}
PUBLISHED_MARGINS = {"CSRC-MPC, CVaR": 2.25, "CSRC-MPC, Wang": 2.36}
_COLUMNS = {
    "violations": "violations (%)",
    "success": "success (%)",
    "arrivals": "arrivals (%)",
    "solve_ms": "solve time (ms)",
}
_BLUE, _GREEN, _RED, _ORANGE = "#1f6fb2", "#2e7d32", "#c62828", "#e08a1e"


def table(runs: dict[str, list[Run]], published: dict[str, dict[str, float]]) -> str:
    """Markdown, with 95% intervals in brackets."""
    lines = [["controller", *_COLUMNS.values()], ["---"] * (1 + len(_COLUMNS))]
    for name, found in ((name, measures(each)) for name, each in runs.items()):
        if name in published:
            lines.append(
                [f"{name}, published", *(str(published[name].get(key, "-")) for key in _COLUMNS)]
            )
        digits = {key: 3 if key == "solve_ms" else 1 for key in _COLUMNS}
        lines.append(
            [
                name,
                *(
                    "{1:.{0}f} [{2:.{0}f}, {3:.{0}f}]".format(d, *found[k])
                    for k, d in digits.items()
                ),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _losses(study: stationary.Stationary) -> Figure:
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    for axes, (name, margin) in zip(
        figure.subplots(1, 2, sharey=True), study.margins.items(), strict=True
    ):
        losses = study.test_errors - margin
        axes.hist(losses, bins=18, color=_BLUE, alpha=0.7)
        axes.axvline(0, color=_RED, label="threshold θ")
        axes.axvline(
            study.measures[name].risk(losses), color="0.35", linestyle="--", label="test risk"
        )
        title = f"{study.measures[name]}: λ = {margin:.2f} m (published {PUBLISHED_MARGINS[name]})"
        axes.set(xlabel="loss (m)", title=title)
    figure.axes[0].set_ylabel("test samples")
    figure.axes[0].legend(frameon=False, loc="upper left")
    return figure


def _typical(runs: list[Run]) -> int:
    """The first episode with the most common outcome."""
    outcomes = [(run.avoided, run.violated, run.arrived) for run in runs]
    return outcomes.index(max(outcomes, key=outcomes.count))


def _stationary_paths(study: stationary.Stationary) -> Figure:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.subplots()
    for centre in stationary.OBSTACLES:
        axes.add_patch(Circle(centre, RADIUS, color="0.4"))
        axes.add_patch(Circle(centre + stationary.BIAS, RADIUS, fill=False, linestyle=":"))
    for (name, runs), colour in zip(study.runs.items(), (_RED, _BLUE, _ORANGE), strict=True):
        axes.plot(*runs[_typical(runs)].path[: STEPS + 1].T, color=colour, label=name)
    axes.plot(*GOAL, "*", color=_GREEN, markersize=13)
    axes.set(
        xlabel="x (m)", ylabel="y (m)", title="True obstacles (grey) and mean estimates (dotted)"
    )
    axes.set_aspect("equal", "datalim")
    figure.legend(frameon=False, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 0.14))
    return figure


def _risk_by_lead(study: dynamic.Dynamic) -> Figure:
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    axes, losses = figure.subplots(), study.test.errors - np.array(study.margins.lambda_hat)
    axes.boxplot(np.apply_along_axis(CVAR.risk, 1, losses), flierprops={"markersize": 2})
    pooled = [CVAR.risk(column) for column in losses.reshape(-1, losses.shape[-1]).T]
    axes.plot(
        np.arange(len(pooled)) + 1, pooled, "D", color=_BLUE, markersize=4, label="all test tracks"
    )
    axes.axhline(0, color=_RED, label="threshold θ")
    axes.set(
        xlabel="prediction step", ylabel="CVaR of the loss (m)", title="Risk of each test track"
    )
    axes.legend(frameon=False, loc="upper left", ncol=2)
    return figure


def _moment(axes: Any, study: dynamic.Dynamic, name: str, episode: int, step: int) -> None:
    run, truth = study.runs[name][episode], study.test.truth[episode]
    margins = np.array(study.margins.lambda_hat) * (name != "SAA-MPC")
    for centre, margin in zip(study.test.predicted[episode, step], margins, strict=True):
        axes.add_patch(
            Circle(centre, RADIUS + margin, fill=False, color=_RED, alpha=0.35, linewidth=0.7)
        )
    axes.add_patch(Circle(truth[step], RADIUS, color=_BLUE, alpha=0.5))
    axes.plot(*truth[: step + 1].T, color=_BLUE)
    axes.plot(*run.plans[step].T, color=_GREEN)
    axes.plot(*run.path[: step + 1].T, color="black", marker="o", markevery=[-1], markersize=4)
    axes.set_title(f"{name}, step {step}", fontsize=10)
    axes.set_aspect("equal")


def _dynamic_paths(study: dynamic.Dynamic) -> Figure:
    figure, baseline = Figure(figsize=(9, 4.0), layout="constrained"), study.runs["SAA-MPC"]
    episode = next((n for n, run in enumerate(baseline) if not run.avoided), 0)
    path = baseline[episode].path
    nearest = int(np.hypot(*(path - study.test.truth[episode, : len(path)]).T).argmin())
    panels = figure.subplots(len(study.runs), 3, sharex=True, sharey=True)
    for row, name in zip(panels, study.runs, strict=True):
        for axes, step in zip(
            row, np.clip(nearest + np.array([-11, -5, 0]), 0, STEPS - 1), strict=True
        ):
            _moment(axes, study, name, episode, step)
    figure.suptitle(
        "Blue: the obstacle. Red: predictions, with margins. Green: the plan. In metres.",
        fontsize=10,
    )
    return figure


def pictures(still: stationary.Stationary, moving: dynamic.Dynamic) -> Iterator[tuple[str, bytes]]:
    """Each figure's file name and PNG."""
    for name, figure in (
        ("stationary_losses", _losses(still)),
        ("stationary_paths", _stationary_paths(still)),
        ("dynamic_risk", _risk_by_lead(moving)),
        ("dynamic_paths", _dynamic_paths(moving)),
    ):
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=90)
        yield f"{name}.png", png.getvalue()
