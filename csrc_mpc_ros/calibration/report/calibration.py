"""The report of `calibrate`: how wide the margins are, why, and what would narrow them."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from csrc_mpc_ros.calibration import advice, summary
from csrc_mpc_ros.calibration.calibrate import Calibration
from csrc_mpc_ros.calibration.discs import columns_of, fit_disc, split_samples
from csrc_mpc_ros.calibration.report.charts import LEAD, Series, chart
from csrc_mpc_ros.calibration.report.gallery import gallery
from csrc_mpc_ros.calibration.report.page import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    box,
    folded,
    grid,
    page,
    paragraphs,
    table,
)
from csrc_mpc_ros.calibration.report.shared import shared_sections
from csrc_mpc_ros.calibration.report.traffic import traffic
from csrc_mpc_ros.calibration.report.why import why_so_wide
from csrc_mpc_ros.calibration.report.worst import select, worst_errors
from csrc_mpc_ros.calibration.risks import spread
from csrc_mpc_ros.calibration.wanted import projected_margin, recorded_tracks
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath, refuse_to_replace, write_atomically
from csrc_mpc_ros.risk.calibrate import TooFewTracks

_COLOURS = {"csrc": BLUE, "certified": ORANGE}
_TIMES = (1, 1.5, 2, 3, 4, 6, 8)  # the recorded tracks
_MOST_COMPARED = 3_000_000  # errors; beyond this the other method is shown at fewer lead times
_GAPS = "A method is not drawn where it has too few tracks to give a margin."
_OUTLOOK = (
    "This is a projection: it supposes that further tracks err as these do, under the same bound."
)


def report_path(output: StrPath) -> Path:
    """Where the report of a margins file goes by default: beside it."""
    stem, suffix = os.path.splitext(output)
    return Path(f"{stem if suffix in ('.yaml', '.yml') else os.fspath(output)}.html")


def save_with_report(
    calibration: Calibration, output: StrPath, report: StrPath | None = None
) -> Path:
    """Write the margins and their report, and return the report's path."""
    path = Path(report or report_path(output))
    refuse_to_replace(path, [output])
    if os.path.isdir(output):  # said now, while there is no report of margins that were not saved
        raise InputError(f"{output} is a folder. Give the name of a file.")
    write_atomically(path, calibration_report(calibration))  # a failure costs no earlier margins
    calibration.margins.save(output)
    return path


def _disc(calibration: Calibration, name: str, column: int | None) -> float:
    """The pooled disc by the method `name`, from one lead time's errors alone."""
    errors, method = calibration.fleet.errors, replace(calibration.method, name=name)
    try:
        samples = split_samples(errors, column, calibration.estimation)
        return fit_disc(method, 0.0, samples, errors.values.size).lambda_hat + method.threshold
    except TooFewTracks:
        return math.nan


def _more_tracks(calibration: Calibration) -> str:
    """The margin that serves most tracks, projected as the advice projects it."""
    if not calibration.breakdowns:
        return ""
    one, method = calibration.breakdowns[0], calibration.method
    tracks = [times * recorded_tracks(calibration.fleet) for times in _TIMES]
    least = [projected_margin(method, one, math.inf)] * 2
    series = [
        Series("projected", BLUE, tracks, [projected_margin(method, one, n) for n in _TIMES]),
        Series("with endlessly many", GREY, [tracks[0], tracks[-1]], least),
    ]
    title = advice.subject(one, not calibration.margins.by_class) + " now"
    drawn = grid([chart(title, "recorded tracks", "margin (m)", series)])
    return paragraphs([advice.sufficiency(calibration)]) + drawn + paragraphs([_OUTLOOK], "note")


def _method_charts(calibration: Calibration) -> list[str]:
    """Both methods against the lead time, and each class beside the pool."""
    method, margins, errors = calibration.method, calibration.margins, calibration.fleet.errors
    columns = list(columns_of(errors, margins.stationary).values())
    other = "csrc" if method.name == "certified" else "certified"
    label = {"csrc": "csrc", "certified": f"certified at {100 * method.confidence:g}%"}
    leads, compared = np.array(margins.lead_times), {}
    for n in spread(len(columns), max(_MOST_COMPARED // len(errors.values), 3)):
        compared[leads[n]] = _disc(calibration, other, columns[n])
    own = np.add(margins.lambda_hat, margins.threshold)
    risks = [fit.risk if fit.tracks else math.nan for fit in calibration.fits]
    series = [
        Series(f"{label[method.name]} (saved)", _COLOURS[method.name], leads, own),
        Series(label[other], _COLOURS[other], list(compared), list(compared.values())),
        Series("recorded risk", GREY, leads, risks),
    ]
    charts = [chart("All classes pooled", LEAD, "margin (m)", series)]
    for name, row in margins.by_class.items():
        lines = [Series("its own", GREEN, leads, np.add(row, margins.threshold))]
        lines.append(replace(series[0], label="pooled"))
        charts.append(chart(f"Class {name}", LEAD, "margin (m)", lines))
    return charts


def calibration_report(calibration: Calibration) -> str:
    fleet, margins, found = calibration.fleet, calibration.margins, calibration.breakdowns
    selections = select(fleet.errors, margins, [(one.class_name, one.lead_time) for one in found])
    answer = [
        summary.verdict(calibration),
        *summary.meaning(calibration),
        *advice.explanation(calibration)[1:],
    ]
    opening = (
        paragraphs([summary.caption(calibration)])
        + table(summary.short_table(calibration), words=1)
        + box(answer, "answer")
        + paragraphs([summary.description(calibration)], "note")
    )
    discs = grid(_method_charts(calibration)) + paragraphs([_GAPS], "note")
    figures = table(summary.margins_table(calibration))
    return page(
        "Calibration report",
        opening + box(calibration.warnings, "warning"),
        {
            "Why the margin is this wide": why_so_wide(calibration),
            "With more tracks": _more_tracks(calibration),
            "The worst errors": worst_errors(fleet, margins, selections),
            "The tracks": traffic(fleet, margins, selections),
            "Zones": gallery(calibration) if calibration.zonings else "",
            "Margins as discs" if calibration.zonings else "Margins": discs,
            **shared_sections(fleet, margins),
            "Figures": paragraphs(summary.details(calibration))
            + folded("The margins at each lead time", figures),
        },
    )
