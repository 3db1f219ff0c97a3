"""The section that splits each margin by cause, and ranks the remedies."""

import math

from csrc_mpc_ros.calibration import advice
from csrc_mpc_ros.calibration.calibrate import Calibration
from csrc_mpc_ros.calibration.causes import CARRIED, DOUBTFUL, FEW, NEW, REST, THRESHOLD, Breakdown
from csrc_mpc_ros.calibration.report import page
from csrc_mpc_ros.calibration.survey import SETTLING

_COLOURS = {
    NEW: page.GOLD,
    DOUBTFUL: page.PURPLE,
    FEW: page.GREEN,
    CARRIED: page.SKY,
    THRESHOLD: page.ORANGE,
    REST: "#aaa",
}
_MEANINGS = {
    NEW: f"predictions in a track's first {SETTLING:g} s, when little is known of its motion.",
    DOUBTFUL: "predictions across or just after a jump in the track, as when two objects are "
    "confused. A violent swerve looks the same, and a smooth mix-up is not noticed.",
    FEW: "the method's allowance for errors that so few tracks may not have shown. One large "
    "error raises it, through the bound.",
    CARRIED: "what is added because no margin may fall as the lead time grows.",
    THRESHOLD: "how far the threshold θ, under which no margin lies, passes the risk.",
    REST: "what remains: how far the predictor misses settled tracks.",
}
_METHOD = [
    "The parts of new tracks and of doubtful matches are how far the margin for endlessly many "
    "tracks falls when their errors are left out; a zone is shaped anew for that. Where the two "
    "overlap, their parts share the difference, while each gain is that of one remedy alone. A "
    "negative part means that those errors are no larger than the others. A part is "
    "unknown if too few tracks remain without its errors.",
    "A gain supposes a perfect remedy, and is an estimate from these tracks. It is no margin: "
    "those errors do happen, so mend their cause, record again and calibrate again.",
]


def _bar(one: Breakdown) -> str:
    parts = {cause: part for cause, part in advice.shown_parts(one).items() if part > 0}
    total = sum(parts.values())
    pieces = "".join(
        f'<div style="width:{100 * part / total:.1f}%;background:{_COLOURS[cause]}"></div>'
        for cause, part in parts.items()
    )
    keys = page.legend(("■", _COLOURS[cause], advice.label(one, cause)) for cause in parts)
    return f'<div class="bar">{pieces}</div><div class="note">{keys}</div>'


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{round(100 * share)}%"


def _parts(one: Breakdown) -> str:
    rows = [["cause", "part", "share of the margin", "share of predictions"]]
    for cause, part in advice.shown_parts(one).items():
        share = "" if math.isnan(part) or not one.margin else _percent(part / one.margin)
        touched = _percent(one.touched[cause]) if cause in one.touched else ""
        rows.append([advice.label(one, cause), advice.metres(part), share, touched])
    return page.table(rows, words=1)


def _remedies(calibration: Calibration, one: Breakdown) -> str:
    lines = [
        f"{advice.LABELS[cause].capitalize()}: about {advice.metres(one.gains[cause])} to gain. "
        + advice.remedy(calibration, cause)
        for cause in advice.worthwhile(one)
    ]
    return page.numbered([*lines, f"Ordinary errors. {advice.remedy(calibration, REST)}"])


def _scope(one: Breakdown, alone: bool) -> str:
    text = f"It serves {one.tracks} of the recorded tracks."
    if not (one.class_name or alone):
        text += " Their classes have no margin of their own. It is calibrated on all tracks."
    if one.shape == "directional":
        text += " It is a zone, so this is its mean over obstacles and directions."
    if one.last_measured:
        text += " Later it is extrapolated or falls back to the disc, as the warnings above say."
    return text


def why_so_wide(calibration: Calibration) -> str:
    found, alone = calibration.breakdowns, not calibration.margins.by_class
    if not found:
        return ""
    shown = {cause for one in found for cause in advice.shown_parts(one)}
    html = page.paragraphs(
        [
            "The margin is the room kept clear round a predicted obstacle. It grows with the lead "
            "time, which is how far ahead the prediction looks. It has these parts:"
        ]
    )
    html += page.terms({advice.LABELS[k]: text for k, text in _MEANINGS.items() if k in shown})
    for one in found:
        html += page.heading(advice.subject(one, alone))
        html += page.paragraphs([_scope(one, alone)]) + _bar(one) + _parts(one)
        remedies, label = _remedies(calibration, one), "What would narrow it"
        first = one is found[0]
        html += page.paragraphs([f"{label}:"]) + remedies if first else page.folded(label, remedies)
    return html + page.paragraphs(_METHOD, "note")
