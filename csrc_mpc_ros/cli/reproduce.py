"""`csrc-mpc reproduce`."""

import argparse
from pathlib import Path

from tqdm import tqdm

from csrc_mpc_ros.cli import common
from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.files import write_atomically
from csrc_mpc_ros.sim.paper import figures
from csrc_mpc_ros.sim.paper.dynamic import dynamic_study
from csrc_mpc_ros.sim.paper.runs import measures
from csrc_mpc_ros.sim.paper.setup import load_setup
from csrc_mpc_ros.sim.paper.stationary import stationary_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="out/reproduction", metavar="FOLDER")
    parser.add_argument("--episodes", type=int, default=1000, help="of the dynamic study")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--choices", metavar="FILE", help="in place of config/reproduction.yaml")
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    episodes = Parameter(1, "", kind=int, at_least=1, at_most=10_000).validate(
        "--episodes", args.episodes
    )
    seed = Parameter(0, "", kind=int, at_least=0).validate("--seed", args.seed)
    setup, few = load_setup(args.choices), max(episodes // 10, 1)
    with tqdm(total=3 * (few + episodes), unit="run", disable=None, leave=False) as bar:
        still = stationary_study(setup, few, seed, bar.update)
        moving = dynamic_study(setup, episodes, seed, bar.update)

    margins = (f"{still.measures[name]}: {value:.2f} m" for name, value in still.margins.items())
    text = (
        f"Stationary study, {few} runs each. Margins: {'; '.join(margins)}.\n\n"
        f"{figures.table(still.runs, {})}\n\n"
        f"Dynamic study (Table I), {episodes} runs each. Margins: "
        f"{moving.margins.lambda_hat[0]:.2f} to {moving.margins.lambda_hat[-1]:.2f} m.\n\n"
        f"{figures.table(moving.runs, figures.PUBLISHED)}\n"
    )
    for name, content in [*figures.pictures(still, moving), ("tables.md", text.encode())]:
        write_atomically(Path(args.output, name), content)
    found = {
        "stationary": {
            "lambda_hat": still.margins,
            **{n: measures(r) for n, r in still.runs.items()},
        },
        "dynamic": {
            "lambda_hat": moving.margins.lambda_hat,
            **{name: measures(runs) for name, runs in moving.runs.items()},
        },
        "published": figures.PUBLISHED,
    }
    return common.show(args, found, f"{text}\nWrote the tables and four figures to {args.output}.")
