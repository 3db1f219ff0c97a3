"""`csrc-mpc evaluate`."""

import argparse
from dataclasses import asdict

from csrc_mpc_ros.bags.reader import input_files
from csrc_mpc_ros.calibration import judgement
from csrc_mpc_ros.calibration.evaluate import evaluate_bags, settings_of, timeline
from csrc_mpc_ros.calibration.report import evaluation_report
from csrc_mpc_ros.calibration.wording import as_text, brief_omissions, screen, wrapped_warnings
from csrc_mpc_ros.cli import common
from csrc_mpc_ros.config import PARAMETERS, Config, updated
from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import refuse_to_replace, write_atomically
from csrc_mpc_ros.risk.interval import FEWEST_TRACKS
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.verdict import FAILS, TOO_LITTLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("margins", metavar="MARGINS", help="a margins file")
    parser.add_argument("bags", nargs="+", metavar="BAG", help="a bag, or a folder of bags")
    parser.add_argument("--report", metavar="FILE", help="write an HTML report")
    parser.add_argument(
        "--strict", action="store_true", help="exit with 3, not 0, if there is too little data"
    )
    flags = {"--confidence": "calibration.confidence"}
    common.add_parameters(parser, flags | common.READING_FLAGS | common.FLEET_FLAGS)
    common.add_json(parser)


def _config(args: argparse.Namespace, margins: Margins) -> Config:
    """The settings of the calibration, except where the user gives others."""
    config = common.config_from(args)
    given = {*common.overrides_from(args), *(read_parameters(args.config) if args.config else ())}
    inherited = settings_of(margins)
    kept = {name: inherited[name] for name in PARAMETERS if name in inherited.keys() - given}
    try:
        return updated(config, kept)
    except InputError as error:
        raise InputError(
            f"{args.margins} was calibrated with a setting that cannot be used here. {error} "
            "Calibrate again, or install the version that made it."
        ) from error


def run(args: argparse.Namespace) -> int:
    margins = Margins.load(args.margins)
    config = _config(args, margins)
    if args.report:
        inputs = input_files(args.bags)
        refuse_to_replace(args.report, [*inputs, args.margins, args.config or args.margins])
    evaluation = evaluate_bags(margins, args.bags, config)
    fleet = evaluation.fleet
    if all(check.tracks < FEWEST_TRACKS for check in evaluation.checks):
        raise InputError(f"Fewer than {FEWEST_TRACKS} tracks cannot judge a margin. Record more.")
    closing = [f"Next: {judgement.next_step(evaluation)}"]
    if args.report:
        moments = timeline(evaluation, config)
        write_atomically(args.report, evaluation_report(evaluation, moments, args.margins))
        closing += [judgement.alarm_lines(moments)[0], f"Wrote {args.report}."]
    text = screen(
        [judgement.description(evaluation, args.margins), *brief_omissions(fleet.omissions())],
        [judgement.caption(evaluation), *as_text(judgement.short_table(evaluation))],
        [f"Verdict: {judgement.verdict(evaluation)}", *judgement.reasons(evaluation)],
        closing,
    )
    figures = {
        "margins": judgement.identity(margins, args.margins),
        "verdict": evaluation.verdict,
        "exceeded": bool(evaluation.exceeded),
        "confidence": evaluation.confidence,
        "threshold": margins.threshold,
        "checks": [asdict(check) | {"exceeded": check.exceeded} for check in evaluation.checks],
        "heedless_share": margins.heedless_share,
        "giving_way": fleet.errors.giving_way._asdict(),
        "counts": dict(fleet.counts),
        "omissions": fleet.omissions(),
        "warnings": fleet.warnings,
    }
    common.show(
        args, figures, text, fleet.warnings if args.json else wrapped_warnings(fleet.warnings)
    )
    return {FAILS: 1, TOO_LITTLE: 3 if args.strict else 0}.get(evaluation.verdict, 0)
