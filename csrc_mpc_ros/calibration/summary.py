"""A calibration as tables, sentences and figures."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from csrc_mpc_ros.calibration.advice import explanation, more_wanted, sufficiency
from csrc_mpc_ros.calibration.calibrate import Calibration
from csrc_mpc_ros.calibration.wanted import recorded_tracks
from csrc_mpc_ros.risk.margins import Margins

Table = list[list[str]]  # the first row is the header


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in table)


def mean_margins(margins: Margins, name: str) -> list[float]:
    """Of a zone, without θ, over directions and the tracks that fitted it."""
    zone = margins.zones[name]
    return [round(a + b, 4) for a, b in zip(zone.mean_reach, zone.lambda_hat, strict=True)]


def margins_table(calibration: Calibration) -> Table:
    margins = calibration.margins
    header = ["lead (s)", "λ̂ (m)", *(f"λ̂ {name}" for name in margins.by_class)]
    header += [f"zone {name}".strip() + " (m)" for name in margins.zones]
    zones = [mean_margins(margins, name) for name in margins.zones]
    table = [[*header, "risk (m)", "bound (m)", "tracks", "ended early"]]
    for n, fit in enumerate(calibration.fits):
        metres = [
            fit.lambda_hat,
            *(row[n] for row in margins.by_class.values()),
            *(row[n] for row in zones),
            fit.risk,
            fit.bound,
        ]
        lead = "any" if margins.stationary else f"{fit.lead_time:g}"
        table.append([lead, *(f"{x:.3f}" for x in metres), str(fit.tracks), f"{fit.unknown:.0%}"])
    return table


def description(calibration: Calibration) -> list[str]:
    """What was calibrated, in sentences."""
    method, about = calibration.method, calibration.margins.provenance
    level = f" at {100 * method.confidence:g}% confidence" if method.name == "certified" else ""
    source = about.get("predictor.topic") or f"the built-in {about['predictor.model']} predictor"
    truth = about["truth_topic"]
    if (scans := calibration.fleet.recordings[0].scans) and truth == scans.topic:
        truth = f"the scan tracker's tracks in {truth}"
    lines = [
        f"{method.measure} by {method.name}{level}, threshold {method.threshold:g} m, for "
        f"{source} against {truth}."
    ]
    if frames := about.get("zone_fit.frames"):
        lines.append(
            "Directional zones, whose mean margin is in the table; λ̂ is the disc for predictions "
            f"without ids. Directions are counted from the {' and the '.join(frames)}."
            + ("" if len(frames) > 2 else " No sensor's place is known, so no line of sight.")
        )
    pooled: Sequence[str] = about.get("pooled_classes", ())
    if pooled and len(calibration.fleet.errors.classes) > 1:
        lines.append(f"Too few tracks for their own, so the pooled λ̂ serves: {', '.join(pooled)}.")
    return lines


def summary(calibration: Calibration) -> str:
    first, *rest = description(calibration)
    lines = [first, as_text(margins_table(calibration)), *rest]
    lines += [*calibration.fleet.omissions(), *explanation(calibration), *sufficiency(calibration)]
    return "\n".join(lines).replace("λ̂", "λ")


def figures(calibration: Calibration) -> dict[str, Any]:
    margins, fleet, causes = calibration.margins, calibration.fleet, calibration.breakdowns
    return {
        "lead_times": list(margins.lead_times),
        "lambda_hat": list(margins.lambda_hat),
        "threshold": margins.threshold,
        "by_class": dict(margins.by_class),
        "zones": {
            name: {
                "mean_margin": mean_margins(margins, name),
                "fits": [asdict(fit) for fit in zoning.fits],
            }
            for name, zoning in calibration.zonings.items()
        },
        "fits": [asdict(fit) for fit in calibration.fits],
        "causes": [asdict(one) for one in causes],
        "tracks": recorded_tracks(fleet),
        "more_tracks": more_wanted(calibration),
        "provenance": dict(margins.provenance),
        "counts": dict(fleet.counts),
        "warnings": calibration.warnings,
    }
