"""Measures the realised risk of other recordings against margins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from csrc_mpc_ros.calibration.errors import Errors, Rows
from csrc_mpc_ros.calibration.fleet import Fleet, measure_fleet
from csrc_mpc_ros.calibration.risks import class_warnings, realised
from csrc_mpc_ros.calibration.zoning import served_rows
from csrc_mpc_ros.config import PARAMETERS, Config, updated
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.messages.placing import perception_settings
from csrc_mpc_ros.obstacles.settings import calibrated_settings, recorded_perception
from csrc_mpc_ros.risk.directions import Misses
from csrc_mpc_ros.risk.drift import DriftMonitor, add_misses
from csrc_mpc_ros.risk.margins import Margins, earlier_tracker, measure_of, other_tracker
from csrc_mpc_ros.risk.verdict import FAILS, TOO_LITTLE, combined, judge

_MOMENTS = 200  # on a timeline, besides those at which the alarm changes


@dataclass(frozen=True)
class Check:
    """One margin against the errors that it serves. Distances are in metres."""

    class_name: str  # "" for the pooled margin
    lead_time: float
    margin: float  # θ + λ̂; for a zone, plus its mean reach
    risk: float  # for a zone, in its worst direction: the margin plus the risk of what passes it
    low: float
    high: float
    tracks: int
    verdict: str
    direction: str = ""  # for a zone, the worst one

    @property
    def exceeded(self) -> bool:
        return self.verdict == FAILS


@dataclass(frozen=True, eq=False)
class Evaluation:
    margins: Margins
    confidence: float
    checks: list[Check]
    fleet: Fleet

    @property
    def exceeded(self) -> list[Check]:
        return [check for check in self.checks if check.exceeded]

    @property
    def verdicts(self) -> dict[str, list[str]]:
        """For each class that was seen, at each lead time, including those that have no errors."""
        found = {(check.class_name, check.lead_time): check.verdict for check in self.checks}
        leads = self.fleet.errors.leads.tolist()
        return {name: [found.get((name, lead), TOO_LITTLE) for lead in leads] for name, _ in found}

    @property
    def verdict(self) -> str:
        return combined([verdict for row in self.verdicts.values() for verdict in row])


@dataclass(frozen=True)
class Moment:
    """The monitor after a track ended. By class, each list has a distance (m) per lead time."""

    time: float  # s of recording
    tracks: int
    alarm: bool
    excess: str
    risk: dict[str, list[float]]
    adapted: dict[str, list[float]]  # θ + λ̂


def settings_of(margins: Margins) -> dict[str, Any]:
    """The parameters under which the margins' errors were measured."""
    about = margins.provenance
    values = {
        name: value
        for name, value in about.items()
        if name in PARAMETERS and name.startswith(("predictor.", "perception.", "scan."))
    }
    values.setdefault("perception.ignored_classes", ["none"])  # margins that name none kept all
    values |= recorded_perception(about)
    if values.get("predictor.model") == "recorded":
        del values["predictor.model"]
    elif "predictor.model" in values:
        values["calibration.predicted_topic"] = "none"
        values |= calibrated_settings(margins)
    return values


def tracks_in_order(errors: Errors) -> Iterator[tuple[float, np.ndarray, list[str], Misses | None]]:
    """Each track as it ended: the time, its errors, the class of each frame, and their vectors."""
    detail, names = errors.detail, np.array(errors.classes, dtype=object)
    source = detail.source if detail else np.arange(len(errors.track))
    order = np.argsort(errors.track[source], kind="stable")
    counts = np.bincount(errors.track[source], minlength=len(errors.ends))
    stops = np.cumsum(counts)
    for track in np.argsort(errors.ends, kind="stable"):
        rows = source[kept := order[stops[track] - counts[track] : stops[track]]]
        misses, kinds = detail.misses.only(kept) if detail else None, names[errors.kind[rows]]
        yield float(errors.ends[track]), errors.values[rows], kinds.tolist(), misses


def timeline(evaluation: Evaluation, config: Config) -> list[Moment]:
    """What the drift monitor would have shown over the recordings, one after another."""
    errors, monitor = evaluation.fleet.errors, DriftMonitor(evaluation.margins, config)
    names, total = {check.class_name for check in evaluation.checks}, len(errors.ends)
    moments: list[Moment] = []
    for number, (time, values, classes, misses) in enumerate(tracks_in_order(errors), 1):
        before = monitor.alarm
        add_misses(monitor, values, classes, misses)
        if monitor.alarm != before or (total - number) % (total // _MOMENTS + 1) == 0:
            now = monitor.margins
            risk = {name: monitor.risk(name).tolist() for name in names}
            rows = {name: now.by_class.get(name, now.lambda_hat) for name in names}
            for name in names & set(now.zones) if errors.detail else ():
                rows[name] = np.add(now.zones[name].mean_reach, now.zones[name].lambda_hat).tolist()
            adapted = {name: [x + now.threshold for x in row] for name, row in rows.items()}
            excess = str(monitor.excess or "")
            moments.append(Moment(time, monitor.tracks, monitor.alarm, excess, risk, adapted))
    return moments


def _served(errors: Errors, margins: Margins) -> dict[str, Rows]:
    """The rows that each row of margins serves, where there are any."""
    return {n: rows for n, rows in served_rows(errors, margins.by_class).items() if rows.any()}


def _differences(margins: Margins, used: dict[str, Any]) -> list[str]:
    about = calibrated_settings(margins) | dict(margins.provenance)
    return [
        f"{name} is {value} here, but the margins were calibrated with {about[name]}."
        for name, value in used.items()
        if about.get(name, value) != value
    ]


def _warnings(margins: Margins, fleet: Fleet) -> list[str]:
    about, first = margins.provenance, fleet.recordings[0]
    used = first.predictor | {"truth_topic": first.truth_topic}
    warnings = [
        f"{recording.name} was used in calibration, so it flatters the margins. Use other bags."
        for recording in fleet.recordings
        if recording.digest in about.get("digests", ())
    ]
    used.pop("scan.version", None)
    warnings += filter(None, [other_tracker(margins, bool(first.scans)), earlier_tracker(margins)])
    warnings += _differences(margins, used)
    return warnings + class_warnings(fleet.errors, margins)


def evaluate_fleet(margins: Margins, fleet: Fleet, confidence: float) -> Evaluation:
    errors, checks = fleet.errors, []
    found = [
        (name, lead, risks)
        for name, rows in _served(errors, margins).items()
        for column, lead in enumerate(errors.leads.tolist())
        if (risks := realised(errors, margins, name, column, rows))
    ]
    cases = [(row.margin, row.risks) for _, _, row in found]
    rulings, side = judge(cases, measure_of(margins), confidence), (1 - confidence) / 2
    for (name, lead, row), ruling in zip(found, rulings, strict=True):
        e = row.risks[ruling.direction]
        figures = row.margin, e.risk, e.low(side), e.high(side), e.tracks
        checks.append(Check(name, lead, *figures, *ruling))
    warnings = fleet.warnings + _warnings(margins, fleet)
    return Evaluation(margins, confidence, checks, replace(fleet, warnings=warnings))


def evaluate_bags(margins: Margins, paths: Sequence[StrPath], config: Config) -> Evaluation:
    leads = None if margins.stationary else np.array(margins.lead_times)
    shape = "directional" if margins.zones else "disc"
    config = updated(config, {"calibration.shape": shape, "calibration.stationary": False})
    fleet = measure_fleet(paths, config, leads, margins.zone_interval)
    used = {f"perception.{name}": value for name, value in perception_settings(config).items()}
    fleet = replace(fleet, warnings=fleet.warnings + _differences(margins, used))
    return evaluate_fleet(margins, fleet, config.calibration.confidence)
