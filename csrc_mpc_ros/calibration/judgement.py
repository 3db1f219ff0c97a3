"""An evaluation as tables and sentences."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from csrc_mpc_ros.calibration.evaluate import Check, Evaluation, Moment
from csrc_mpc_ros.calibration.giving_way import described
from csrc_mpc_ros.calibration.wanted import recorded_tracks
from csrc_mpc_ros.calibration.wording import Table, listed, row_label, shown_columns
from csrc_mpc_ros.risk.interval import FEWEST_TRACKS
from csrc_mpc_ros.risk.margins import Margins, measure_of
from csrc_mpc_ros.risk.verdict import FAILS, HOLDS, SHORTFALL, TOO_LITTLE, combined, tracks_to_hold

_MOST_NAMED = 5  # bags or classes in a sentence
_MOST_SPANS = 3  # of lead times in a sentence


def identity(margins: Margins, source: str) -> dict[str, Any]:
    """Which margins these are. What a file written by hand does not say is None, or empty."""
    about = margins.provenance
    bags = about.get("bags", [])
    return {
        "file": source,
        "shape": "directional" if margins.zones else "disc",
        "classes": list(margins.by_class),
        "measure": str(measure_of(margins)),
        "method": about.get("method"),
        "predictor": about.get("predictor.topic") or about.get("predictor.model"),
        "bags": list(map(str, bags if isinstance(bags, list | tuple) else [bags])),
    }


def description(evaluation: Evaluation, source: str) -> str:
    """Which margins were judged, and on what."""
    fleet, margins = evaluation.fleet, evaluation.margins
    bags = (
        fleet.recordings[0].name if len(fleet.recordings) == 1 else f"{len(fleet.recordings)} bags"
    )
    return (
        f"Judged {source or 'the margins'} ({'zones' if margins.zones else 'discs'}, "
        f"{measure_of(margins)}) against {recorded_tracks(fleet)} tracks in {bags}."
    )


def origin(margins: Margins) -> str:
    about = identity(margins, "")
    parts = {"by": about["method"], "for the predictor": about["predictor"]}
    parts["on"] = listed(about["bags"], _MOST_NAMED)
    made = "".join(f" {word} {value}" for word, value in parts.items() if value)
    return f"They were calibrated{made}." if made else "They do not say how they were made."


def by_class(checks: Iterable[Check]) -> dict[str, list[Check]]:
    rows: dict[str, list[Check]] = {}
    for check in checks:
        rows.setdefault(check.class_name, []).append(check)
    return rows


def worst(checks: Iterable[Check]) -> Check:
    return max(checks, key=lambda check: check.risk - check.margin)


def tightest(evaluation: Evaluation) -> Check:
    """The judged margin whose risk is largest beside it."""
    return max(
        evaluation.checks, key=lambda c: (c.tracks >= FEWEST_TRACKS, c.risk / max(c.margin, 1e-3))
    )


def _rows(evaluation: Evaluation) -> dict[str, list[str]]:
    """The verdicts in the order of the tables, which end with the pooled margin."""
    return dict(sorted(evaluation.verdicts.items(), key=lambda row: not row[0]))


def caption(evaluation: Evaluation) -> str:
    zones = "; a zone's mean margin, and its worst direction" if evaluation.margins.zones else ""
    return f"Risk / margin (m{zones}) by lead time:"


def short_table(evaluation: Evaluation) -> Table:
    """A few lead times of each margin, and the verdict on all of its lead times."""
    leads, checks = evaluation.fleet.errors.leads.tolist(), by_class(evaluation.checks)
    shown = [leads[n] for n in shown_columns(leads)]
    table = [["class", "tracks", *(f"{lead:g} s" for lead in shown), "verdict"]]
    for name, verdicts in _rows(evaluation).items():
        cells = {c.lead_time: f"{c.risk:.2f}/{c.margin:.2f}" for c in checks[name]}
        start = row_label(name, evaluation.margins), str(max(c.tracks for c in checks[name]))
        table.append([*start, *(cells.get(lead, "-") for lead in shown), combined(verdicts)])
    return table


def checks_table(evaluation: Evaluation) -> Table:
    interval = f"{100 * evaluation.confidence:g}% interval"
    table = [["class", "lead (s)", "margin (m)", "risk (m)", interval, "tracks", "verdict"]]
    for c in evaluation.checks:
        span = f"{c.low:.3f} to {c.high:.3f}" if c.tracks >= FEWEST_TRACKS else "-"
        start = row_label(c.class_name, evaluation.margins), f"{c.lead_time:g}"
        table.append([*start, f"{c.margin:.3f}", f"{c.risk:.3f}", span, str(c.tracks), c.verdict])
    return table


def verdict(evaluation: Evaluation) -> str:
    if evaluation.verdict == FAILS:
        return "The margins do not hold. The risk is above them by more than chance explains."
    if evaluation.verdict == HOLDS:
        return (
            "The margins hold. No risk is above its margin by more than chance explains, and "
            f"there are enough tracks to rule out a margin that is {SHORTFALL:.0%} too small."
        )
    return "Too little data. No margin was shown to fail, but not all were shown to hold."


def _spans(leads: Sequence[float], verdicts: Sequence[str], wanted: str) -> str:
    """The lead times that have one verdict, such as "0.2 s and 1 to 3 s"."""
    groups = groupby(zip(leads, verdicts, strict=True), lambda pair: pair[1] == wanted)
    runs = [[lead for lead, _ in run] for chosen, run in groups if chosen]
    if len(runs) > _MOST_SPANS:
        return f"{verdicts.count(wanted)} lead times from {runs[0][0]:g} to {runs[-1][-1]:g} s"
    return listed([f"{r[0]:g} to {r[-1]:g} s" if r[1:] else f"{r[0]:g} s" for r in runs])


def _doubts(leads: Sequence[float], verdicts: Sequence[str], checks: Sequence[Check]) -> str:
    """What is to be said of a margin that fails nowhere; nothing if it plainly holds."""
    above = [check.risk - check.margin for check in checks if check.risk > check.margin + 0.005]
    where = (
        f"at {len(above)} of {len(leads)} lead times, by up to {max(above, default=0):.2f} m, "
        "which may be chance."
    )
    if TOO_LITTLE not in verdicts:
        return f"is under the risk seen {where}" if above else ""
    elsewhere = ", and holds elsewhere" if HOLDS in verdicts else ""
    seen = f" It is under the risk seen {where}" if above else ""
    return f"has too little data at {_spans(leads, verdicts, TOO_LITTLE)}{elsewhere}.{seen}"


def reasons(evaluation: Evaluation) -> list[str]:
    """A sentence for each margin that fails, is in doubt, or was not tried at all."""
    leads, checks, lines = evaluation.fleet.errors.leads.tolist(), by_class(evaluation.checks), []
    for name, verdicts in _rows(evaluation).items():
        whose = f"The margin of {name}" if name else "The margin"
        whose += " of the other classes" if evaluation.margins.by_class and not name else ""
        if FAILS in verdicts:
            c = worst(check for check in checks[name] if check.exceeded)
            lines.append(
                f"{whose} is too small at {_spans(leads, verdicts, FAILS)}: at {c.lead_time:g} s "
                f"the risk is {c.risk:.2f} m against {c.margin:.2f} m."
            )
        elif said := _doubts(leads, verdicts, checks[name]):
            lines.append(f"{whose} {said}")
    if absent := [name for name in evaluation.margins.by_class if name not in checks]:
        lines.append(f"Not judged, as no track used them: the margins of {listed(absent)}.")
    return lines + _giving_way(evaluation)


def _giving_way(evaluation: Evaluation) -> list[str]:
    found, share = evaluation.fleet.errors.giving_way, evaluation.margins.heedless_share
    if not found.encounters and share == 1:
        return []
    too_few = ", which is too few: calibrate here" if found.exceeds(share) else ""
    seen = described(found) if found.encounters else "Nobody here meets the vehicle."
    return [f"{seen} The margins take {share:.0%} not to give way{too_few}."]


def next_step(evaluation: Evaluation) -> str:
    if evaluation.verdict == FAILS:
        return "Calibrate again, on recordings like these."
    if evaluation.verdict == HOLDS:
        return "Drive with them. Check again when the site, the sensor or the predictor changes."
    fewest = tracks_to_hold(measure_of(evaluation.margins), evaluation.confidence)
    return (
        f"Record more, and give all the bags together. A margin takes at least {fewest} tracks "
        "that last to its lead time, and hundreds if its risk is close to it."
    )


def alarm_lines(moments: Sequence[Moment]) -> list[str]:
    """Each time that the monitor's alarm changed."""
    lines = [
        f"After {now.time:.0f} s and {now.tracks} tracks the monitor's alarm "
        + (f"is raised. {now.excess}" if now.alarm else "clears.")
        for before, now in zip([False, *(m.alarm for m in moments)], moments, strict=False)
        if now.alarm != before
    ]
    return lines or ["The monitor raises no alarm."]
