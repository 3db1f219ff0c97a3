"""The tracks over the scans that they were found in."""

from collections.abc import Sequence

import numpy as np

from csrc_mpc_ros.calibration.measure import Recording
from csrc_mpc_ros.calibration.report import page
from csrc_mpc_ros.calibration.report.plan import Plan
from csrc_mpc_ros.calibration.scan_views import SNAPSHOTS, TRAIL, ScanViews, Snapshot
from csrc_mpc_ros.risk.directions import compass

_AROUND, _NEAR = 1.5, 4.0  # m shown round each track, and round each laser
_CORNERS = np.array([[[-1.0, -1.0]], [[1.0, 1.0]]])
_RETURNS = "#b4b4b4"
MAP_KEYS = [("•", _RETURNS, "returns"), ("┄", page.BLACK, "the laser's path")]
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


def draw_scans(plan: Plan, scans: ScanViews) -> None:
    """Some returns of the whole bag, and the laser's path."""
    plan.specks(np.vstack(scans.returns), _RETURNS)
    plan.line(np.array(scans.route), page.BLACK, 1.5, 'stroke-dasharray="2 4"')


def _figure(name: str, shot: Snapshot) -> str:
    seen = shot.seen
    extent = [
        *(shot.lasers + _NEAR * _CORNERS),
        *(seen.positions + _AROUND * _CORNERS),
        *shot.trails,
    ]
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


def snapshots(recordings: Sequence[Recording]) -> str:
    """Empty unless the tracks come from scans."""
    found = [(r.name, shot) for r in recordings if r.scans for shot in r.scans.snapshots]
    best = sorted(found, key=lambda one: -one[1].travel)[:SNAPSHOTS]
    figures = [_figure(*one) for one in sorted(best, key=lambda one: (one[0], one[1].elapsed))]
    if not figures:
        return ""
    return (
        page.heading("Tracks over the scans") + page.grid(figures) + page.paragraphs([_HOW], "note")
    )


def tracks_report(recording: Recording, summary: str) -> str:
    """One bag's tracks, however few they are."""
    scans, survey, overview = recording.scans, recording.errors.survey, ""
    if scans and scans.route:
        lines = [line for _, line in survey.sketches[0].lines] if survey else []
        around = np.array(scans.route) + _NEAR * _CORNERS
        plan = Plan(np.vstack([*lines, *around]), 900, 600)
        draw_scans(plan, scans)
        for line in lines:
            plan.line(line, page.BLUE, 1.5, 'opacity=".55"')
        legend = page.legend([("━", page.BLUE, "track"), *MAP_KEYS])
        overview = plan.figure(f"Map of {recording.name}", legend)
    opening = page.box([summary], "answer") + page.box(recording.losses, "warning")
    sections = {"The tracks": overview + snapshots([recording])}
    return page.page(f"Tracks in {recording.name}", opening, sections)
