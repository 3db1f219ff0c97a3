"""What was recorded: a map of the tracks, their speeds, and the count in each class."""

from collections.abc import Sequence
from html import escape

import numpy as np

from csrc_mpc_ros.calibration.fleet import Fleet
from csrc_mpc_ros.calibration.report import page
from csrc_mpc_ros.calibration.report.charts import Series, chart, histogram
from csrc_mpc_ros.calibration.report.plan import Plan
from csrc_mpc_ros.calibration.report.scans import MAP_KEYS, draw_scans, snapshots
from csrc_mpc_ros.calibration.report.worst import Selection, start_of
from csrc_mpc_ros.calibration.survey import Case, Survey
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.measures import Floats

_PALETTE = page.BLUE, page.GOLD, page.GREEN, page.PURPLE, page.SKY, page.ORANGE
_MOST_MAPS = 4
_UNNAMED, _OTHERS = "(no class)", "(others)"
_HOW = (
    "A track's speed is its mean, in steps of about a second. A track counts in each class that it "
    "was given. If the speeds or the scale look wrong, check the units and the frame."
)


def _moving(survey: Survey, tracks: np.ndarray) -> Floats:
    speeds: Floats = survey.speeds[tracks]
    return speeds[~np.isnan(speeds)]


def _counts(survey: Survey, margins: Margins, members: dict[str, np.ndarray]) -> str:
    rows = [["class", "tracks", "median duration (s)", "median speed (m/s)", "top speed (m/s)"]]
    for name, tracks in members.items():
        speeds = _moving(survey, tracks)
        rows.append(
            [
                name or _UNNAMED,
                str(len(tracks)),
                f"{np.median(survey.durations[tracks]):.1f}",
                *(f"{pick(speeds):.1f}" if len(speeds) else "-" for pick in (np.median, np.max)),
            ]
        )
    own = [f"Classes with margins of their own: {', '.join(margins.by_class) or 'none'}."]
    return page.table(rows, words=1) + page.paragraphs(own if any(members) else [], "note")


def _speeds(survey: Survey, members: dict[str, np.ndarray], colours: dict[str, str]) -> str:
    speeds = {name: _moving(survey, members[name]) for name in colours}
    if others := [tracks for name, tracks in members.items() if name not in colours]:
        speeds[_OTHERS] = _moving(survey, np.concatenate(others))
    if not len(everything := np.concatenate(list(speeds.values()))):
        return ""
    edges, series = np.linspace(0, max(everything.max(), 0.1), 41), list[Series]()
    below = np.zeros(len(edges) - 1)
    for name, own in speeds.items():
        counts = np.histogram(own, edges)[0]
        bars = histogram(
            name or _UNNAMED, colours.get(name, page.GREY), edges, below + counts, below
        )
        series.append(bars)
        below = below + counts
    return chart("Speeds", "speed (m/s)", "tracks", series)


def _map(
    fleet: Fleet, survey: Survey, bag: int, pins: dict[int, Case], colours: dict[str, str]
) -> str:
    sketch, recording = survey.sketches[bag], fleet.recordings[bag]
    places = {number: start_of(case) for number, case in pins.items() if case.bag == bag}
    scans = recording.scans if recording.scans and recording.scans.route else None
    route = [np.array(scans.route)] if scans else []
    plan = Plan(
        np.vstack([*(line for _, line in sketch.lines), *places.values(), *route]), 440, 300
    )
    if scans:
        draw_scans(plan, scans)
    for name, line in sketch.lines:
        plan.line(line, colours.get(name, page.GREY), 1.5, 'opacity=".55"')
    plan.pins(places)
    some = f"A sample of {sketch.shown} of " if sketch.shown < sketch.tracks else ""
    frame = f" in the frame '{recording.frame}'" if recording.frame else ""
    drawn = {name for name, _ in sketch.lines}
    keys = [("━", colour, name or _UNNAMED) for name, colour in colours.items() if name in drawn]
    keys += [("━", page.GREY, _OTHERS)] if drawn - colours.keys() else []
    keys += MAP_KEYS if scans else []
    keys += [("●", page.RED, "worst errors")] if places else []
    caption = escape(f"{some}{sketch.tracks} tracks{frame}; x is right and y up.")
    return plan.figure(f"Map of {recording.name}", f"{caption}<br>{page.legend(keys)}")


def traffic(fleet: Fleet, margins: Margins, selections: Sequence[Selection]) -> str:
    """Bags need not share a place, so each map is of one: first those with the worst errors."""
    errors, survey = fleet.errors, fleet.errors.survey
    if survey is None:
        return ""
    found = {
        n: np.flatnonzero(np.bincount(errors.track[errors.of_class(n)])) for n in errors.classes
    }
    members = {name: found[name] for name in sorted(found, key=lambda n: (-len(found[n]), n))}
    colours = dict(zip(members, _PALETTE, strict=False))  # the rarer classes share grey
    pins = {number: case for one in selections for number, case in one.cases.items()}
    busiest = sorted(range(len(survey.sketches)), key=lambda bag: -survey.sketches[bag].tracks)
    order = dict.fromkeys([*(case.bag for case in pins.values()), *busiest])
    bags = [bag for bag in order if survey.sketches[bag].lines][:_MOST_MAPS]
    note = _HOW
    if len(bags) < len(order):
        note += f" Only {len(bags)} of the {len(order)} bags are mapped."
    maps = [_map(fleet, survey, bag, pins, colours) for bag in bags]
    return (
        _counts(survey, margins, members)
        + page.grid([maps[0], _speeds(survey, members, colours), *maps[1:]])
        + page.paragraphs([note], "note")
        + snapshots(fleet.recordings)
    )
