"""The report of `evaluate`: which margins were judged, and where they fail."""

import numpy as np

from csrc_mpc_ros.calibration import judgement
from csrc_mpc_ros.calibration.evaluate import Check, Evaluation, Moment
from csrc_mpc_ros.calibration.report.charts import LEAD, Series, chart
from csrc_mpc_ros.calibration.report.page import (
    BLUE,
    GREEN,
    ORANGE,
    RED,
    box,
    folded,
    grid,
    page,
    paragraphs,
    table,
)
from csrc_mpc_ros.calibration.report.shared import shared_sections
from csrc_mpc_ros.calibration.report.traffic import traffic
from csrc_mpc_ros.calibration.report.worst import Selection, select, worst_errors
from csrc_mpc_ros.risk.verdict import FAILS, HOLDS, TOO_LITTLE

_TONES = {HOLDS: "answer", TOO_LITTLE: "unsure", FAILS: "failure"}
_READING = (
    "A margin does not hold where the risk is above it by more than chance explains, in all the "
    "margins together. An interval is for its own lead time alone, so it can lie just above a "
    "margin that is not marked, or reach just below one that is."
)
_ZONES = "For a zone the charts show the mean margin, and the risk in its worst direction."
_MONITOR = "What the drift monitor would have shown, with the recordings one after another."


def _title(name: str) -> str:
    return f"Class {name}" if name else "Pooled margin"


def _by_lead(evaluation: Evaluation, checks: list[Check]) -> str:
    leads, failed = [c.lead_time for c in checks], [c for c in checks if c.exceeded]
    level = f"{100 * evaluation.confidence:g}% interval"
    top = 2 * max(max(c.risk, c.margin) for c in checks)  # few tracks give huge intervals
    highs = [min(c.high, top) for c in checks]
    series = [
        Series(level, BLUE, leads, [c.low for c in checks], highs, opacity=0.25),
        Series("realised risk", BLUE, leads, [c.risk for c in checks]),
        Series("margin", ORANGE, leads, [c.margin for c in checks]),
        Series(FAILS, RED, [c.lead_time for c in failed], [c.risk for c in failed], crosses=True),
    ]
    cut = f" (interval cut at {top:.3g} m)" if any(c.high > top for c in checks) else ""
    return chart(_title(checks[0].class_name) + cut, LEAD, "distance (m)", series)


def _by_time(evaluation: Evaluation, moments: list[Moment], checks: list[Check]) -> str:
    """At the lead time whose risk is largest beside its margin."""
    name = checks[0].class_name
    worst, margins = max(checks, key=lambda c: c.risk / max(c.margin, 1e-3)), evaluation.margins
    column = 0 if margins.stationary else list(margins.lead_times).index(worst.lead_time)
    times = [moment.time for moment in moments]
    risk = [moment.risk[name][column] for moment in moments]
    adapted = [moment.adapted[name][column] for moment in moments]
    alarm = np.repeat([m.alarm for m in moments], 2)[:-1] * np.nanmax([*risk, *adapted])
    series = [
        Series("alarm", RED, np.repeat(times, 2)[1:], 0 * alarm, alarm, opacity=0.15),
        Series("latest risk", BLUE, times, risk),
        Series("adapted", GREEN, times, adapted),
        Series("calibrated", ORANGE, times, [worst.margin] * len(times)),
    ]
    when = "" if margins.stationary else f" at {worst.lead_time:g} s"
    return chart(_title(name) + when, "recording (s)", "distance (m)", series)


def _selections(evaluation: Evaluation) -> list[Selection]:
    """For each row of margins that fails, at its worst lead time; else for the tightest margin."""
    errors, failed = evaluation.fleet.errors, evaluation.exceeded
    chosen = [judgement.worst(c) for c in judgement.by_class(failed).values()]
    return select(
        errors,
        evaluation.margins,
        [(c.class_name, c.lead_time) for c in chosen or [judgement.tightest(evaluation)]],
    )


def evaluation_report(evaluation: Evaluation, moments: list[Moment], source: str = "") -> str:
    """`source` is the margins file's name."""
    fleet, margins = evaluation.fleet, evaluation.margins
    rows, selections = judgement.by_class(evaluation.checks).values(), _selections(evaluation)
    failed = [check.exceeded for check in evaluation.checks]
    short = judgement.short_table(evaluation)
    answer = [
        judgement.verdict(evaluation),
        *judgement.reasons(evaluation),
        f"Next: {judgement.next_step(evaluation)}",
    ]
    opening = (
        box(answer, _TONES[evaluation.verdict])
        + paragraphs([judgement.caption(evaluation)])
        + table(short, [row[-1] == FAILS for row in short[1:]], words=1)
        + paragraphs(
            [f"{judgement.description(evaluation, source)} {judgement.origin(margins)}"], "note"
        )
    )
    notes = [_READING, _ZONES] if margins.zones else [_READING]
    return page(
        f"Evaluation of {source}" if source else "Evaluation report",
        opening + box(fleet.warnings, "warning"),
        {
            "Risk against margin": grid(_by_lead(evaluation, checks) for checks in rows)
            + paragraphs(notes, "note"),
            "The worst errors": worst_errors(fleet, margins, selections),
            "The tracks": traffic(fleet, margins, selections),
            "The drift monitor": paragraphs([_MONITOR, *judgement.alarm_lines(moments)])
            + grid(_by_time(evaluation, moments, checks) for checks in rows),
            **shared_sections(fleet, margins),
            "Figures": folded(
                "Each margin at each lead time", table(judgement.checks_table(evaluation), failed)
            ),
        },
    )
