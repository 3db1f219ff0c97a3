"""Whether margins hold on recorded errors. docs/guarantees.md says what each verdict means."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.risk.evidence import minorant
from csrc_mpc_ros.risk.interval import Estimate
from csrc_mpc_ros.risk.measures import Measure

HOLDS, FAILS, TOO_LITTLE = "holds", "does not hold", "too little data"
SHORTFALL = 0.3  # A margin holds only if the data rules out that it is this share too small.
_ROUNDING = 1e-6  # m. Errors are stored in single precision, so a micrometre is no excess.


class Ruling(NamedTuple):
    verdict: str
    direction: str  # the one with the largest risk, among those that fail if any does


def tracks_to_hold(measure: Measure, confidence: float) -> int:
    """With fewer tracks, none may come from the tail that the measure weighs most (Wilks)."""
    return math.ceil(math.log1p(-confidence) / math.log1p(-minorant(measure)[0]))


def _largest_significant(p_values: Sequence[float], level: float) -> float:
    """By Benjamini and Hochberg's procedure; negative if no p-value is significant.

    Errors at neighbouring lead times and directions are nearly the same, so dividing the level by
    their number, as Bonferroni does, would waste most of the power.
    """
    ordered = np.sort(p_values)
    limits = level * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
    return float(ordered[ordered <= limits].max(initial=-1.0))


def judge(
    cases: Sequence[tuple[float, Mapping[str, Estimate]]], measure: Measure, confidence: float
) -> list[Ruling]:
    """Each case is a margin (m) and its risk in each direction. All are tested together."""
    level, fewest = 1 - confidence, tracks_to_hold(measure, confidence)
    p_values = [
        {way: risk.p_value(margin + _ROUNDING) for way, risk in risks.items()}
        for margin, risks in cases
    ]
    significant = _largest_significant([p for case in p_values for p in case.values()], level)
    rulings = []
    for (margin, risks), case in zip(cases, p_values, strict=True):
        failed = [way for way, p in case.items() if p <= significant]
        highest = max(risk.high(level) for risk in risks.values())
        enough = max(risk.tracks for risk in risks.values()) >= fewest
        if failed:
            verdict = FAILS
        elif enough and (1 - SHORTFALL) * highest <= margin + _ROUNDING:
            verdict = HOLDS
        else:
            verdict = TOO_LITTLE
        rulings.append(Ruling(verdict, max((risks[way].risk, way) for way in failed or risks)[1]))
    return rulings


def combined(verdicts: Sequence[str]) -> str:
    """Several margins hold only if each does, and fail if any does."""
    if FAILS in verdicts:
        return FAILS
    return HOLDS if set(verdicts) == {HOLDS} else TOO_LITTLE
