"""The step that runs once per bag: from its messages to the errors of its tracks."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.calibration.errors import Errors, ErrorsBuilder
from csrc_mpc_ros.calibration.overlap import Fingerprints, Prints
from csrc_mpc_ros.calibration.plausibility import Plausibility
from csrc_mpc_ros.calibration.scanning import ScanViews
from csrc_mpc_ros.calibration.survey import Surveyor
from csrc_mpc_ros.calibration.timeline import Instant, Timeline
from csrc_mpc_ros.calibration.topics import Choice, choose_topics, recorded_leads
from csrc_mpc_ros.calibration.viewpoint import UNKNOWN, Notes, Place
from csrc_mpc_ros.config import Config, updated
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.forecaster import Forecaster, lead_times
from csrc_mpc_ros.obstacles.pairing import Pairer, Piece
from csrc_mpc_ros.obstacles.scans import scan_settings
from csrc_mpc_ros.obstacles.settings import predictor_settings
from csrc_mpc_ros.obstacles.tracker import Tracker
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions
from csrc_mpc_ros.obstacles.union import united
from csrc_mpc_ros.risk.model import INTERVAL

Progress = Callable[[int | None], Callable[[], object]]  # given a total, gives a step counter

_PAIRING = ""  # among the doubts by topic: that about the ids of two topics meaning the same


@dataclass(frozen=True, eq=False)
class Recording:
    """What calibration keeps of one bag."""

    name: str
    digest: str
    predictor: dict[str, Any]  # what made the predictions, by dotted name
    truth_topic: str
    frame: str
    association: str  # why detections were matched by position, if they were
    counts: dict[str, int]
    losses: list[str]
    errors: Errors
    fingerprints: Prints = field(default_factory=lambda: Fingerprints().values())
    scans: ScanViews | None = None  # if the tracks were found in scans
    duration: float = 0.0  # s


def wants_zones(config: Config) -> bool:
    """One margin for all lead times is a disc."""
    return config.calibration.shape == "directional" and not config.calibration.stationary


class _Doubt(Exception):
    """The ids failed part-way, so what was measured with them is void."""


class _Run:
    """Tracks, predicts and pairs from one start of the clock to the next."""

    def __init__(
        self,
        config: Config,
        choice: Choice,
        leads: Floats,
        doubts: dict[str, str],
        plausibility: Plausibility,
        interval: float,
    ) -> None:
        self._plausibility = plausibility
        self._config, self._choice, self._doubts = config, choice, doubts
        names = {choice.truth.name} | (set() if choice.predicted else {choice.observed.name})
        self._trackers = {name: Tracker(config, doubts.get(name, "")) for name in names}
        self._predictor, self._pairer = Forecaster(config, leads), Pairer(config, leads)
        self._pairer.by_position = _PAIRING in doubts
        self._two_sources = bool(choice.predicted) or len(names) > 1
        self._counts: Counter[str] = Counter()
        self._notes = Notes(interval) if wants_zones(config) else None

    def _expect(self, predictions: Predictions, sensor: Place) -> None:
        notes = self._notes.of(predictions, sensor) if self._notes else None
        self._pairer.expect(predictions, notes)

    def _seen(self, name: str, instant: Instant) -> Observations:
        parts = [sighting.observations(transform) for sighting, transform in instant[name]]
        seen, tracker = united(parts, self._config), self._trackers[name]
        self._counts["duplicates"] += len(seen.positions) < sum(len(p.positions) for p in parts)
        trusted = not tracker.why and tracker.counts["detections"] > 0
        seen = tracker.identify(seen)
        if tracker.why:
            self._doubts[name] = tracker.why
            if trusted:
                raise _Doubt
            self._pairer.by_position = self._two_sources
        return seen

    def take(self, instant: Instant, sensor: Place) -> list[Piece]:
        choice = self._choice
        seen = {name: self._seen(name, instant) for name in self._trackers if name in instant}
        pieces = []
        if truth := seen.get(choice.truth.name):
            self._plausibility.take(truth)
            pieces = self._pairer.observe(truth)
        if choice.predicted:
            for sighting, transform in instant.get(choice.predicted.name, [])[:1]:
                self._expect(sighting.predictions(self._config, transform), sensor)
        elif choice.observed.name in seen:
            pace = self._trackers[choice.observed.name].pace
            self._expect(self._predictor.predict(seen[choice.observed.name], pace), sensor)
        return pieces

    def finish(self, builder: ErrorsBuilder, counts: Counter[str]) -> None:
        builder.add(self._pairer.close())
        builder.restart()
        if self._two_sources and self._pairer.ids_disagree:
            why = f"{self._choice.truth.name} uses the predictions' ids for other objects"
            if self._config.perception.identity == "ids":
                raise InputError(f"perception.identity is 'ids', but {why}. Set it to 'auto'.")
            if not self._pairer.by_position:
                self._doubts[_PAIRING] = why
                raise _Doubt
        counts.update(self._counts + self._pairer.counts)
        for tracker in self._trackers.values():
            counts.update(tracker.counts)


def _leads(bag: Bag, choice: Choice, config: Config) -> Floats:
    if choice.predicted:
        leads = recorded_leads(bag, choice.predicted, config)
    else:
        furthest = config.calibration.horizon or config.predictor.horizon
        leads = lead_times(updated(config, {"predictor.horizon": furthest}))
    leads = leads[leads > 0] if leads[-1] > 0 else leads
    horizon = config.calibration.horizon or np.inf
    if leads[0] > horizon + TICK:
        raise InputError(f"The first lead time is {leads[0]:g} s. Give a horizon of at least that.")
    return leads[leads <= horizon + TICK]


def measure_bag(
    path: StrPath,
    config: Config,
    leads: Floats | None = None,
    progress: Progress | None = None,
    interval: float = INTERVAL,
) -> Recording:
    """Errors at `leads`; by default, at the lead times of the predictions.

    `interval` is the `zone_interval` of the margins that the errors are for.
    """
    with Bag(path) as bag:
        choice = choose_topics(bag, config)
        leads = _leads(bag, choice, config) if leads is None else leads
        doubts: dict[str, str] = {}
        while True:
            try:
                return _measure(bag, choice, config, leads, doubts, progress, interval)
            except _Doubt:
                continue


def _measure(
    bag: Bag,
    choice: Choice,
    config: Config,
    leads: Floats,
    doubts: dict[str, str],
    progress: Progress | None,
    interval: float,
) -> Recording:
    topics = {choice.truth, choice.predicted or choice.observed}
    names = [name for topic in topics for name in topic.name.split(",")]
    total = bag.declared and sum(bag.declared.get(name, 0) for name in names)
    timeline = Timeline(bag, topics, config, progress(total or None) if progress else lambda: None)
    builder = ErrorsBuilder(leads, Surveyor(leads, config.perception.gate))
    counts, zones = Counter[str](), wants_zones(config)
    plausibility, prints = Plausibility(config), Fingerprints()
    run = _Run(config, choice, leads, doubts, plausibility, interval)
    for instant in timeline:
        if instant is None:
            run.finish(builder, counts)
            run = _Run(config, choice, leads, doubts, plausibility, interval)
        else:
            for sighting, _ in instant.get(choice.truth.name, ()):
                prints.take(sighting.poses[:, 0, :2])
            builder.add(run.take(instant, timeline.sensor(instant) if zones else UNKNOWN))
    run.finish(builder, counts)
    counts.update(timeline.counts)
    dropped = counts["unreadable"] + counts["no_transform"]
    if timeline.first_fault and 4 * dropped > counts["messages"]:
        raise InputError(f"{bag.path}: {timeline.first_fault}")
    losses = bag.losses(timeline.names) + plausibility.warnings(counts)
    losses += [text for unused in timeline.unused_markers.values() for text in unused.warnings()]
    if timeline.first_fault:
        losses.append(f"{dropped} messages were left out. The first: {timeline.first_fault}")
    if timeline.scans:
        losses += timeline.scans.doubts()
    elif timeline.fixed_frame == "":
        losses.append("The obstacles name no frame, and are taken to be in a fixed one.")
    errors = builder.build()
    if zones and errors.detail is None and len(errors.track):
        losses.append("The predictions have no ids, which zones need, so discs are used instead.")

    predictor = predictor_settings(config)
    if choice.predicted:
        predictor = {
            "predictor.model": "recorded",
            "predictor.topic": choice.predicted.name,
            "predictor.type": choice.predicted.type,
        }
    if timeline.scans:
        predictor |= scan_settings(config)
    return Recording(
        name=bag.path.resolve().name,
        digest=timeline.digest,
        predictor=predictor,
        truth_topic=choice.truth.name,
        frame=timeline.fixed_frame or "",
        association=next(iter(doubts.values()), ""),
        counts=dict(+counts),
        losses=losses,
        errors=errors,
        fingerprints=prints.values(),
        scans=timeline.scans.views if timeline.scans else None,
        duration=timeline.duration,
    )
