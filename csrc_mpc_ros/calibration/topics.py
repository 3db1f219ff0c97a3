"""Which of a bag's topics hold observations, predictions and the truth."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.odometry import odometry_listing, odometry_topics
from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.bags.scans import scan_names, scan_topics
from csrc_mpc_ros.bags.storage import Topic
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native, odometry
from csrc_mpc_ros.messages.adapters import ADAPTERS, FALLBACKS, PREDICTING
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.obstacles.types import Floats

_PROBED = 200  # messages with obstacles in them
_OF_OBSTACLES = re.compile(
    r"people|person|pedestrian|human|leg|obstacle|object|track|detect|agent|actor", re.IGNORECASE
)


@dataclass(frozen=True)
class Choice:
    """With no `predicted`, the built-in predictor runs on `observed`."""

    observed: Topic
    predicted: Topic | None
    truth: Topic  # what errors are measured against; usually `observed`


def _samples(bag: Bag, topic: Topic, config: Config) -> Iterator[Sighting]:
    decoder = Decoder(topic, config.calibration.msg_paths)
    for _, _, data in bag.records([topic.name]):
        try:
            yield from (s for s in decoder.sightings(data) if len(s.poses))
        except InputError:
            continue  # reading the topic in full reports it


def _has_messages(bag: Bag, topic: Topic) -> bool:
    return bool((bag.declared or {}).get(topic.name) or next(bag.records([topic.name]), None))


def _role(bag: Bag, topic: Topic, config: Config) -> str:
    if topic.type != native.TYPE:
        return "predicted" if topic.type in PREDICTING else "observed"
    if (name := topic.name.rsplit("/", 1)[-1]) in ("observed", "predicted", "truth"):
        return name
    first = next(_samples(bag, topic, config), None) if topic.encoding in ("cdr", "ros1") else None
    return "" if first is None else "predicted" if first.lead_times[-1] > 0 else "observed"


def _listing(topics: list[Topic]) -> str:
    return ", ".join(f"{topic.name} ({topic.type})" for topic in topics[:20]) or "none"


def _odometry_advice(bag: Bag, role: str) -> str:
    """Odometry is never picked unasked, since nothing in it says whose it is."""
    if role == "predicted" or not any(t.type == odometry.TYPE for t in bag.topics.values()):
        return ""
    return (
        f" If obstacles report their own odometry ({odometry_listing(bag)}), list their topics as "
        f"--{role}-topic A,B or as a pattern with *."
    )


def _pick(bag: Bag, config: Config, role: str, fitting: list[Topic]) -> Topic | None:
    name = getattr(config.calibration, f"{role}_topic")
    if not name:
        if len(fitting) > 1:
            raise InputError(
                f"{bag.path} has several {role} topics: {_listing(fitting)}. "
                f"Choose one with --{role}-topic."
            )
        return fitting[0] if fitting else None
    supported = [topic for topic in bag.topics.values() if topic.type in ADAPTERS]
    for topic in supported:
        if topic.name.lstrip("/") == name.lstrip("/"):
            return topic
    if role != "predicted" and (bodies := odometry_topics(bag, name, config)):
        return bodies
    if role == "observed":
        supported += [bag.topics[name] for name in scan_names(bag)]
    raise InputError(
        f"{bag.path} has no obstacle topic {name}. Choose among: {_listing(supported)}."
        + _odometry_advice(bag, role)
    )


def _prefers_scans(bag: Bag, fitting: list[Topic]) -> bool:
    """Scans yield to detections, but not to drawings such as Nav2's, nor to our own tracks."""
    if any(name.rsplit("/", 1)[-1] == "scan_grid" for name in bag.topics):
        return True
    return all(t.type in FALLBACKS[-1] and not _OF_OBSTACLES.search(t.name) for t in fitting)


def choose_topics(bag: Bag, config: Config) -> Choice:
    settings = config.calibration
    roles: dict[str, list[Topic]] = {"observed": [], "predicted": [], "truth": [], "": []}
    for topic in bag.topics.values():
        if topic.type in ADAPTERS and _has_messages(bag, topic):
            roles[_role(bag, topic, config)].append(topic)
    lasers = None
    if settings.observed_topic or _prefers_scans(bag, roles["observed"] + roles["predicted"]):
        lasers = scan_topics(bag, settings.observed_topic, config)
    predicted = None
    # Recorded predictions are of another tracker's tracks than those now found in the scans.
    if settings.predicted_topic != "none" and (settings.predicted_topic or not lasers):
        predicted = _pick(bag, config, "predicted", roles["predicted"])
    truth = _pick(bag, config, "truth", roles["truth"])

    fitting = [topic for topic in roles["observed"] if topic != truth]
    carriers = [
        t for t in ([predicted] if predicted else roles["predicted"]) if t.type in PREDICTING
    ]
    if predicted in carriers:  # its ids are those of the same stack's tracker
        fitting = [topic for topic in fitting if topic.type.endswith("/TrackedObjects")]
    fallbacks = [[topic for topic in fitting if topic.type in group] for group in FALLBACKS]
    fused = [topic for topic in fitting if not any(topic in group for group in fallbacks)]
    fitting = next(filter(None, (fused, carriers, *fallbacks)), [])
    observed = lasers or _pick(bag, config, "observed", fitting) or truth
    if observed is None and predicted is not None:
        leads = recorded_leads(bag, predicted, config)
        observed = predicted if len(leads) > 1 and leads[0] == 0 else None
    if observed is None and (observed := scan_topics(bag, "", config)):
        predicted = predicted if settings.predicted_topic else None
    if observed is None:
        raise InputError(
            f"{bag.path} has no observations of obstacles. Its topics: "
            f"{_listing(list(bag.topics.values()))}. Record a laser's scans, or one of the types "
            f"in docs/perception.md.{_odometry_advice(bag, 'observed')}"
        )
    return Choice(observed, predicted, truth or observed)


def recorded_leads(bag: Bag, topic: Topic, config: Config) -> Floats:
    """The lead times of the furthest-reaching of a topic's first predictions."""
    grids = [s.lead_times for s in islice(_samples(bag, topic, config), _PROBED)]
    if not grids:
        raise InputError(
            f"{topic.name} in {bag.path} has no readable prediction. Check it, or calibrate the "
            "built-in predictor with --predicted-topic none."
        )
    return np.round(max(grids, key=lambda grid: grid[-1]), 6)
