"""Why a margin is as wide as it is, and what to do about it, in words."""

import math

from csrc_mpc_ros.calibration.calibrate import Calibration
from csrc_mpc_ros.calibration.causes import CARRIED, DOUBTFUL, FEW, NEW, REST, THRESHOLD, Breakdown
from csrc_mpc_ros.calibration.wanted import (
    SMALLEST_GAIN,
    WORTHWHILE,
    more_tracks,
    recorded_tracks,
    tracks_wanted,
)

LABELS = {
    NEW: "new tracks",
    DOUBTFUL: "doubtful matches",
    FEW: "too few tracks",
    CARRIED: "other lead times",
    THRESHOLD: "a high threshold",
    REST: "ordinary errors",
}
_CURES = {
    NEW: "Knowing how new tracks move",
    DOUBTFUL: "Tracks that do not jump",
    FEW: "More tracks",
    THRESHOLD: "A lower threshold",
}


def subject(one: Breakdown, alone: bool) -> str:
    """`alone` if no class has margins of its own."""
    whose = f"margin of {one.class_name}" if one.class_name else "pooled margin"
    when = f" at {one.lead_time:g} s" if one.lead_time else ""
    verb = "averages" if one.shape == "directional" else "is"
    return f"The {'margin' if alone else whose}{when} {verb} {one.margin:.2f} m"


def shown_parts(one: Breakdown) -> dict[str, float]:
    rare = CARRIED, THRESHOLD
    return {k: part for k, part in one.parts.items() if k not in rare or part >= SMALLEST_GAIN}


def metres(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{round(value, 2) + 0.0:.2f} m"


def label(one: Breakdown, cause: str) -> str:
    """A part that cannot be measured stays in the rest."""
    unmeasured = cause == REST and any(map(math.isnan, one.parts.values()))
    return "the rest" if unmeasured else LABELS[cause]


def account(one: Breakdown, alone: bool) -> str:
    known = {cause: part for cause, part in shown_parts(one).items() if not math.isnan(part)}
    parts = ", ".join(f"{label(one, cause)} {metres(part)}" for cause, part in known.items())
    return f"{subject(one, alone)}: {parts}."


def worthwhile(one: Breakdown) -> list[str]:
    """The causes whose remedy would gain enough to be worth it, the best first."""
    least = max(WORTHWHILE * one.margin, SMALLEST_GAIN)
    return sorted(
        (k for k, gain in one.gains.items() if gain >= least), key=lambda k: -one.gains[k]
    )


def remedy(calibration: Calibration, cause: str) -> str:
    recorded = calibration.margins.provenance["predictor.model"] == "recorded"
    matched = any(recording.association for recording in calibration.fleet.recordings)
    if cause in (NEW, DOUBTFUL) and calibration.fleet.recordings[0].scans:
        return (
            "Look at the tracks over the scans in the report. A laser that is faster, finer or "
            "sees all round keeps tracks longer, and mixes fewer up."
        )
    if cause == NEW and recorded:
        return "Have your tracker estimate a velocity before it reports an object."
    if cause == NEW:
        return "Record objects that come with a velocity, or your own tracker's predictions."
    if cause == DOUBTFUL and matched:
        return (
            "Record a tracker's output, with lasting ids, in place of detections that have to be "
            "matched by position."
        )
    if cause == DOUBTFUL:
        return "Find out why the tracks jump: swapped ids, merged objects or a jumping frame."
    if cause == THRESHOLD:
        return "Lower --threshold, which alone is more than these errors need."
    if cause == FEW:
        return "Record more tracks. Each counts once, however long it lasts."
    discs = " Or use zones (--shape directional)." if not calibration.zonings else ""
    if calibration.margins.stationary:
        discs = " Or calibrate each lead time, from predictions and without --stationary."
    return f"Use a better predictor or sensor, or accept a milder risk measure.{discs}"


def recommendation(calibration: Calibration, one: Breakdown) -> str:
    causes = [cause for cause in worthwhile(one) if cause != FEW or more_wanted(calibration)]
    if not causes:
        return f"Ordinary errors set the margin. {remedy(calibration, REST)}"
    best = causes[0]
    if best == FEW and _has_gaps(calibration):  # The gain would leave out those lead times.
        return "More tracks would narrow the margins."
    gain = f"{_CURES[best]} would narrow the margin by up to {metres(one.gains[best])}."
    return gain if best == FEW else f"{gain} {remedy(calibration, best)}"


def _has_gaps(calibration: Calibration) -> bool:
    """Whether some lead time had too few tracks for its pooled disc, or for its zone."""
    pooled, fits = calibration.zonings.get(""), calibration.fits
    if pooled and pooled.is_starters:
        return False
    lacks_zones = len(pooled.fits) < len(fits) if pooled else bool(calibration.fallbacks)
    return lacks_zones or not all(fit.tracks for fit in fits)


def more_wanted(calibration: Calibration) -> int:
    fleet, found = calibration.fleet, calibration.breakdowns
    more = tracks_wanted(fleet, calibration.method, found[0])[0] if found else 0
    return max(more, recorded_tracks(fleet) if _has_gaps(calibration) else 0)


def sufficiency(calibration: Calibration) -> str:
    """Whether more tracks are wanted, for the margin that serves most."""
    fleet, main = calibration.fleet, calibration.breakdowns[0]
    more, gain = tracks_wanted(fleet, calibration.method, main)
    if (wanted := more_wanted(calibration)) > more:
        return (
            "Some lead times have too few tracks. Record at least "
            f"{more_tracks(fleet, wanted)}, or stop at a shorter --horizon."
        )
    if not more:
        return f"There are enough tracks: more would gain at most {metres(main.gains[FEW])}."
    return f"Record about {more_tracks(fleet, more)} to gain about {metres(gain)}."


def explanation(calibration: Calibration) -> list[str]:
    """The parts of the margin that serves most tracks, and what would narrow it."""
    if not (found := calibration.breakdowns):
        return []
    remedies = f"{recommendation(calibration, found[0])} {sufficiency(calibration)}"
    return [account(found[0], not calibration.margins.by_class), remedies]
