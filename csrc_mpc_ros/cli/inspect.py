"""`csrc-mpc inspect`."""

import argparse
from contextlib import suppress
from typing import Any

from tqdm import tqdm

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.reader import Bag, input_files
from csrc_mpc_ros.bags.scans import ScanTopics, scan_names
from csrc_mpc_ros.bags.storage import Topic
from csrc_mpc_ros.calibration.measure import measure_bag
from csrc_mpc_ros.calibration.report import tracks_report
from csrc_mpc_ros.calibration.topics import Choice, choose_topics
from csrc_mpc_ros.cli import common
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import refuse_to_replace, write_atomically
from csrc_mpc_ros.messages import markers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG")
    parser.add_argument("--report", metavar="FILE", help="draw the tracks over the scans, as HTML")
    common.add_parameters(parser, common.READING_FLAGS)
    common.add_json(parser)


def _verdict(bag: Bag, choice: Choice) -> str:
    observed, truth, note = choice.observed.name, choice.truth.name, ""
    if isinstance(choice.observed, ScanTopics):
        observed = f"the scan tracker's tracks in {observed} ({choice.observed.placing})"
        truth = "their later positions" if choice.truth == choice.observed else truth
    elif scans := ",".join(scan_names(bag)):
        note = f" To track the scans instead, give --observed-topic {scans}."
    source = choice.predicted.name if choice.predicted else f"the built-in predictor on {observed}"
    return f"Calibration would measure {source} against {truth}.{note}"


def _unused_markers(bag: Bag, topic: Topic) -> list[str]:
    if topic.type != markers.TYPE:
        return []
    decoder, unused = Decoder(topic), markers.UnusedMarkers(topic.name)
    for _, _, data in bag.records([topic.name]):
        with suppress(InputError):  # Calibration reports the messages that cannot be read.
            for sighting in decoder.sightings(data):
                unused.take(sighting)
        if unused.found_obstacle:
            break
    return unused.warnings()


def _report(args: argparse.Namespace, config: Config) -> tuple[str, list[str]]:
    """Write it, and give a line on the tracks, and warnings."""
    refuse_to_replace(args.report, [*input_files([args.bag]), *filter(None, [args.config])])
    recording = measure_bag(args.bag, config)
    if recording.scans is None:
        raise InputError(
            f"--report draws scans, but {args.bag} is read as detections. Name its scans with "
            "--observed-topic, or see the report of `csrc-mpc calibrate`."
        )
    line = f"Tracks in {recording.duration:.0f} s of scans: {len(recording.errors.ends)}."
    write_atomically(args.report, tracks_report(recording, line))
    return f"{line} Wrote {args.report}.", recording.losses


def run(args: argparse.Namespace) -> int:
    config = common.config_from(args)
    with Bag(args.bag) as bag:
        first, last = 2**63, 0
        total = sum((bag.declared or {}).values()) or None
        for _, time, _ in tqdm(bag.records(), total=total, unit="msg", disable=None, leave=False):
            first, last = min(first, time), max(last, time)
        counts, losses = bag.counts, bag.losses(sorted({*bag.topics, *(bag.declared or ())}))
        use: dict[str, Any]
        try:
            choice = choose_topics(bag, config)
            use = {role: topic and topic.name for role, topic in vars(choice).items()}
            verdict = _verdict(bag, choice)
            losses += _unused_markers(bag, choice.observed)
        except InputError as error:
            use, verdict = {"refusal": str(error)}, f"Calibration would refuse: {error}"

    if args.report:
        line, warnings = _report(args, config)
        verdict, losses = f"{verdict}\n{line}", list(dict.fromkeys(losses + warnings))
    topics = [
        {"name": n, "type": t.type, "messages": counts[n]} for n, t in sorted(bag.topics.items())
    ]
    figures = {
        "messages": sum(counts.values()),
        "declared_messages": None if bag.declared is None else sum(bag.declared.values()),
        "duration": max(last - first, 0) * 1e-9,
        "topics": topics,
        "calibration": use,
        "warnings": losses,
    }
    lines = [f"{figures['messages']} messages over {figures['duration']:.1f} s"]
    lines += ["{messages:9}  {name}  ({type})".format(**topic) for topic in topics]
    return common.show(args, figures, "\n".join([*lines, verdict]), losses)
