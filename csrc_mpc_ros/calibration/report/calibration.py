"""The report of `calibrate`: how wide the margins are, why, and what would narrow them."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from csrc_mpc_ros.calibration import advice, summary
from csrc_mpc_ros.calibration.calibrate import Calibration
from csrc_mpc_ros.calibration.discs import columns_of, split_samples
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
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath, refuse_to_replace, write_atomically
from csrc_mpc_ros.risk.calibrate import Method, TooFewTracks
from csrc_mpc_ros.risk.samples import Samples

_COLOURS = {"csrc": BLUE, "certified": ORANGE}
_COPIES = (1, 2, 4, 8)
_MOST_COMPARED = 3_000_000  # errors; beyond this the other method is shown at fewer lead times
_GAPS = "A method is not drawn where it has too few tracks to give a margin."
_OUTLOOK = (
    "The chart for more tracks is a projection: it supposes that further tracks repeat these "
    "errors, under the same bound."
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


def _margin(method: Method, name: str, samples: tuple[Samples, Samples], copies: int = 1) -> float:
    try:
        return replace(method, name=name).margin(*samples, copies).lambda_hat + method.threshold
    except TooFewTracks:
        return math.nan


def _method_charts(calibration: Calibration) -> list[str]:
    """Both methods against the lead time, and at the last one against the number of tracks."""
    method, margins, errors = calibration.method, calibration.margins, calibration.fleet.errors
    columns = list(columns_of(errors, margins.stationary).values())
    other = "csrc" if method.name == "certified" else "certified"
    label = {"csrc": "csrc", "certified": f"certified at {100 * method.confidence:g}%"}
    leads, compared = np.array(margins.lead_times), {}
    for n in spread(len(columns), max(_MOST_COMPARED // len(errors.values), 3)):
        samples = None  # frees the last lead time's before the next is sorted
        samples = split_samples(errors, columns[n], calibration.estimation)
        compared[leads[n]] = _margin(method, other, samples)
    assert samples is not None
    own, last = np.add(margins.lambda_hat, margins.threshold), calibration.fits[-1]
    series = [
        Series(f"{label[method.name]} (saved)", _COLOURS[method.name], leads, own),
        Series(label[other], _COLOURS[other], list(compared), list(compared.values())),
        Series("recorded risk", GREY, leads, [fit.risk for fit in calibration.fits]),
    ]
    charts = [chart("All classes pooled", LEAD, "margin (m)", series)]
    for name, row in margins.by_class.items():
        lines = [Series("its own", GREEN, leads, np.add(row, margins.threshold))]
        lines.append(replace(series[0], label="pooled"))
        charts.append(chart(f"Class {name}", LEAD, "margin (m)", lines))
    tracks = [copies * last.tracks for copies in _COPIES]
    series = [
        Series(label[name], colour, tracks, [_margin(method, name, samples, n) for n in _COPIES])
        for name, colour in _COLOURS.items()
    ]
    series.append(Series("recorded risk", GREY, tracks, [last.risk] * len(tracks)))
    title = "With more tracks" + ("" if margins.stationary else f", at {last.lead_time:g} s")
    return [*charts, chart(title, "calibration tracks", "margin (m)", series)]


def calibration_report(calibration: Calibration) -> str:
    fleet, margins, found = calibration.fleet, calibration.margins, calibration.breakdowns
    selections = select(fleet.errors, margins, [(one.class_name, one.lead_time) for one in found])
    answer = advice.explanation(calibration)[:2] + advice.sufficiency(calibration)
    what, *more = summary.description(calibration)
    discs = grid(_method_charts(calibration)) + paragraphs([f"{_GAPS} {_OUTLOOK}"], "note")
    figures = table(summary.margins_table(calibration))
    return page(
        "Calibration report",
        paragraphs([what], "note") + box(answer, "answer") + box(calibration.warnings, "warning"),
        {
            "Why the margin is this wide": why_so_wide(calibration),
            "The worst errors": worst_errors(fleet, margins, selections),
            "The tracks": traffic(fleet, margins, selections),
            "Zones": gallery(calibration) if calibration.zonings else "",
            "Margins as discs" if calibration.zonings else "Margins": discs,
            **shared_sections(fleet, margins),
            "Figures": paragraphs(more) + folded("The margins at each lead time", figures),
        },
    )
