"""The tracks over the scans that they were found in."""

import numpy as np

from csrc_mpc_ros.calibration.fleet import Fleet
from csrc_mpc_ros.calibration.report import page
from csrc_mpc_ros.calibration.report.plan import Plan
from csrc_mpc_ros.calibration.scanning import SNAPSHOTS, TRAIL, Snapshot
from csrc_mpc_ros.risk.directions import compass

_AROUND, _NEAR = 1.5, 4.0  # m shown round each track, and round each laser
_KEYS = [
    ("•", page.BLACK, "returns"),
    ("●", page.GREEN, "laser"),
    ("━", page.BLUE, "track"),
    ("━", page.ORANGE, "hidden track"),
]
_HOW = (
    f"These are the moments with the most motion, and each track's last {TRAIL:g} s. Tracks along "
    "walls point to a wrong mount or poor odometry. What moves and has no track is a wall to the "
    "controller, and no margin covers it."
)


def _figure(name: str, shot: Snapshot) -> str:
    seen, corners = shot.seen, np.array([[[-1.0, -1.0]], [[1.0, 1.0]]])
    extent = [*(shot.lasers + _NEAR * corners), *(seen.positions + _AROUND * corners), *shot.trails]
    plan = Plan(np.vstack(extent), 440, 340)
    for row, trail in enumerate(shot.trails):
        colour = page.ORANGE if seen.coasted is not None and seen.coasted[row] else page.BLUE
        if seen.sizes is not None and (size := np.fmax(*seen.sizes[row])) > 0:
            plan.area(trail[-1] + size / 2 * compass(24), colour)
        plan.line(trail, colour)
        plan.dots(trail[-1], colour, 3)
    plan.specks(shot.returns, page.BLACK)
    plan.dots(shot.lasers, page.GREEN, 5)
    return plan.figure(f"{name} at {shot.elapsed:.0f} s", page.legend(_KEYS))


def snapshots(fleet: Fleet) -> str:
    """Empty unless the tracks come from scans."""
    found = [(r.name, shot) for r in fleet.recordings if r.scans for shot in r.scans.snapshots]
    best = sorted(found, key=lambda one: -one[1].travel)[:SNAPSHOTS]
    figures = [_figure(*one) for one in sorted(best, key=lambda one: (one[0], one[1].elapsed))]
    if not figures:
        return ""
    return (
        page.heading("Tracks over the scans") + page.grid(figures) + page.paragraphs([_HOW], "note")
    )
