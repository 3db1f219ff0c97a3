"""`csrc-mpc inspect`."""

import argparse
from typing import Any

from tqdm import tqdm

from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.calibration.topics import choose_topics
from csrc_mpc_ros.cli import common
from csrc_mpc_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG")
    common.add_parameters(parser, common.READING_FLAGS)
    common.add_json(parser)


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
            source = use["predicted"] or f"the built-in predictor on {use['observed']}"
            verdict = f"Calibration would measure {source} against {use['truth']}."
        except InputError as error:
            use, verdict = {"refusal": str(error)}, f"Calibration would refuse: {error}"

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
