"""The sections that both reports have."""

import numpy as np

from csrc_mpc_ros.calibration.fleet import Fleet
from csrc_mpc_ros.calibration.report.charts import Series, chart, histogram
from csrc_mpc_ros.calibration.report.page import BLUE, ORANGE, grid, paragraphs, table
from csrc_mpc_ros.calibration.risks import spread
from csrc_mpc_ros.risk.margins import Margins, measure_of

_ZONES = (
    "A zone replaces the disc for each obstacle with an id. Its risk is that of how far the true "
    "outline passes the predicted one towards the vehicle. That "
    "holds for any direction kept from the heading, in the fixed frame or, where the sensor's "
    "place was recorded, from the line of sight. It is an average over all obstacles, and may be "
    "exceeded for one kind of them, such as those just seen."
)
_SCANS = (
    "The tracks are the scan tracker's own. Unless a topic of truth was recorded, the errors do "
    "not show a constant offset, such as that of a body from its legs."
)


def _promises(margins: Margins) -> str:
    about = margins.provenance
    if about.get("method") == "certified":
        promise = (
            f"For each margin taken alone, with confidence {about.get('confidence')}, the true "
            "risk is within the margin. This assumes independent tracks like the recorded ones, "
            "and counts an error beyond the bound as equal to it."
        )
    else:
        promise = (
            "These margins carry no stated confidence: the true risk may be somewhat above them. "
            "For a confidence, calibrate with --method certified."
        )
    return paragraphs(
        [
            f"Risk here is {measure_of(margins)} of the distance between a prediction and the "
            "later observation: an average that weighs the largest errors most, with each track "
            "counting once. The margin, θ + λ̂, is the room kept clear around a prediction.",
            *([_ZONES] if margins.zones else []),
            promise,
            *([_SCANS] if "scan.version" in about else []),
            "Single errors will exceed the margin. Nothing is promised for one encounter, for all "
            "lead times or obstacles at once, for a class that shares the pooled margin, for "
            "obstacles that perception misses, or for another predictor, sensor or kind of scene.",
        ]
    )


def _histograms(fleet: Fleet, margins: Margins) -> str:
    errors, charts = fleet.errors, []
    pooled = np.broadcast_to(margins.lambda_hat, len(errors.leads)) + margins.threshold
    for column in spread(len(errors.leads), 4):
        known = ~np.isnan(errors.values[:, column])
        if known.any():
            values, track = errors.values[known, column], errors.track[known]
            top = max(float(values.max()), 0.01)
            mass, edges = np.histogram(values, 50, (0, top), weights=1 / np.bincount(track)[track])
            shares = 100 * mass / mass.sum()
            series = [
                histogram("errors", BLUE, edges, shares),
                Series("pooled disc", ORANGE, [pooled[column]] * 2, [0, shares.max()]),
            ]
            title = f"At {errors.leads[column]:g} s; the largest is {values.max():.2f} m"
            charts.append(chart(title, "error (m)", "share (%)", series))
    return grid(charts)


def shared_sections(fleet: Fleet, margins: Margins) -> dict[str, str]:
    unknown = np.isnan(fleet.errors.values[:, -1]).mean()
    ended = (
        f"{unknown:.0%} of predictions could not be checked at {fleet.errors.leads[-1]:g} s, since "
        "the track or the prediction ended first. Their errors are unknown, and may be larger."
    )
    bags = [[r.name, r.truth_topic, r.digest[:23]] for r in fleet.recordings]
    return {
        "All errors": _histograms(fleet, margins),
        "What is and is not promised": _promises(margins),
        "What was dropped, and why": paragraphs([ended, *fleet.omissions()]),
        "Recordings": table([["bag", "measured against", "digest"], *bags], words=3),
    }
