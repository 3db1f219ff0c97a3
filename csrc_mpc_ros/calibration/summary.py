"""A calibration as tables, sentences and figures."""

from dataclasses import asdict
from typing import Any

from csrc_mpc_ros.calibration.advice import explanation, more_wanted
from csrc_mpc_ros.calibration.calibrate import Calibration
from csrc_mpc_ros.calibration.fitness import KEEP, TOO_WIDE, comparison
from csrc_mpc_ros.calibration.giving_way import described
from csrc_mpc_ros.calibration.wanted import recorded_tracks
from csrc_mpc_ros.calibration.wording import (
    Table,
    as_text,
    brief_omissions,
    listed,
    row_label,
    screen,
    shown_columns,
)
from csrc_mpc_ros.calibration.zoning import served_rows
from csrc_mpc_ros.risk.margins import Margins


def mean_margins(margins: Margins, name: str) -> list[float]:
    """Of a zone, without θ, over directions and the tracks that fitted it."""
    zone = margins.zones[name]
    return [round(a + b, 4) for a, b in zip(zone.mean_reach, zone.lambda_hat, strict=True)]


def margins_in_use(margins: Margins, name: str) -> list[float]:
    """The room (m) that a class gets at each lead time: its zone's mean, or else its disc."""
    disc = margins.by_class.get(name, margins.lambda_hat)
    row = mean_margins(margins, name) if name in margins.zones else disc
    return [margin + margins.threshold for margin in row]


def margins_table(calibration: Calibration) -> Table:
    """Every lead time, with the discs, the zones and what stands behind them."""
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


def short_table(calibration: Calibration) -> Table:
    """A few lead times of each margin in use. A star marks one that is extrapolated."""
    margins, errors = calibration.margins, calibration.fleet.errors
    columns, served = shown_columns(margins.lead_times), served_rows(errors, margins.by_class)
    leads = ["any lead time" if margins.stationary else f"{t:g} s" for t in margins.lead_times]
    table = [["class", "tracks", *(f"{leads[n]} " for n in columns)]]
    for name in [*margins.by_class, ""]:
        row, last = margins_in_use(margins, name), calibration.discs[name].last_measured
        last = len(row) if _extrapolated_after(calibration) is None else last
        cells = [f"{row[n]:.2f}{'*' if n > last else ' '}" for n in columns]
        tracks = recorded_tracks(calibration.fleet, served[name])
        table.append([row_label(name, margins), str(tracks), *cells])
    return table


def caption(calibration: Calibration) -> str:
    """What the figures of `short_table` are."""
    shape = "mean over the zone" if calibration.zonings else "radius of the disc"
    star = "; * is extrapolated" if _extrapolated_after(calibration) is not None else ""
    return f"Margin round a predicted obstacle (m, {shape}) by lead time{star}:"


def _extrapolated_after(calibration: Calibration) -> float | None:
    if (
        "zone_fit.shape_from" in calibration.margins.provenance
    ):  # Its bound serves where no track does.
        return None
    last = min(discs.last_measured for discs in calibration.discs.values())
    return calibration.fits[last].lead_time if last < len(calibration.fits) - 1 else None


def verdict(calibration: Calibration) -> str:
    """Whether to drive on the margins, and how far they can be relied on."""
    method, fitness = calibration.method, calibration.fitness
    if fitness.decision == KEEP:
        return (
            f"Keep {fitness.other} for now. The new ones would drive worse, and are wider only "
            "for want of tracks."
        )
    if fitness.decision == TOO_WIDE:
        return f"Too wide to drive well. {fitness.excess} Look at the worst errors in the report."
    after = _extrapolated_after(calibration)
    ready = "Ready to use" if after is None else f"Ready to use up to {after:g} s ahead"
    care = ", but read the warnings" if calibration.fleet.warnings else ""
    promise = (
        f"Each margin covers the risk with {100 * method.confidence:g}% confidence, if no error "
        "to come is beyond its bound."
        if method.name == "certified"
        else "The margins cover the recorded risk, with no stated confidence."
    )
    return f"{ready} in traffic like this{care}. {promise}"


def meaning(calibration: Calibration) -> list[str]:
    """What the margins mean for driving, beside those in use."""
    found, about_people = calibration.fleet.errors.giving_way, bool(calibration.fitness.corridor)
    share = [described(found)] if found.encounters or about_people else []
    return [*comparison(calibration.fitness), *share]


def description(calibration: Calibration) -> str:
    """What was calibrated."""
    method, about = calibration.method, calibration.margins.provenance
    source = about.get("predictor.topic") or f"the built-in {about['predictor.model']} predictor"
    truth = about["truth_topic"]
    if (scans := calibration.fleet.recordings[0].scans) and truth == scans.topic:
        truth = f"the scan tracker's tracks in {truth}"
    threshold = f", threshold {method.threshold:g} m," if method.threshold else ""
    return (
        f"Calibrated {method.measure}{threshold} by {method.name} on "
        f"{recorded_tracks(calibration.fleet)} tracks, for {source} against {truth}."
    ) + " The zones have the starter's shape." * ("zone_fit.shape_from" in about)


def details(calibration: Calibration) -> list[str]:
    """What goes with `margins_table`."""
    about, lines = calibration.margins.provenance, []
    if frames := about.get("zone_fit.frames"):
        lines.append(
            "A zone's figure is its mean margin, and λ̂ is the disc for predictions without ids. "
            f"Directions are counted from the {' and the '.join(frames)}."
            + ("" if len(frames) > 2 else " No sensor's place is known, so no line of sight.")
        )
    pooled = about.get("pooled_classes", ())
    if pooled and len(calibration.fleet.errors.classes) > 1:
        lines.append(
            f"The pooled margin serves these, which have too few tracks: {listed(pooled)}."
        )
    return lines


def summary(calibration: Calibration) -> str:
    """One screen. The report and `figures` have the rest."""
    why = explanation(calibration)
    return screen(
        [description(calibration), *brief_omissions(calibration.fleet.omissions())],
        [caption(calibration), *as_text(short_table(calibration))],
        [f"Verdict: {verdict(calibration)}", *meaning(calibration), *why],
    )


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
        "verdict": verdict(calibration),
        "fitness": asdict(calibration.fitness),
        "heedless_share": margins.heedless_share,
        "giving_way": fleet.errors.giving_way._asdict(),
        "omissions": fleet.omissions(),
        "warnings": calibration.warnings,
    }
