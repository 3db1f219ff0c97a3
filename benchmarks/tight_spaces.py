"""A differential robot follows a grid planner's paths through tight places.

    python benchmarks/tight_spaces.py rooms [--count 90] [--first-seed 0] [--scans] [--plot PNG]
    python benchmarks/tight_spaces.py barn WORLDS_JSON [--count N] [--plot PNG]

tight/rooms.py and tight/barn.py have the rules. WORLDS_JSON maps each BARN world's number to its
"cylinders" and its reference "path", both lists of [x, y] in the challenge's frame.
"""

import argparse
from pathlib import Path

import numpy as np
from tight import barn, rooms
from tight.driving import Outcome, drive
from tight.pictures import MOST_PANELS, plot


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    kinds = parser.add_subparsers(dest="kind", required=True)
    in_rooms, in_barn = kinds.add_parser("rooms"), kinds.add_parser("barn")
    in_rooms.add_argument("--count", type=int, default=90)
    in_rooms.add_argument("--first-seed", type=int, default=0)
    in_rooms.add_argument("--tables", action="store_true", help="add the legs of tables and chairs")
    in_rooms.add_argument("--scans", action="store_true", help="--tables, and a laser for the map")
    in_barn.add_argument("worlds", type=Path, metavar="WORLDS_JSON")
    in_barn.add_argument("--count", type=int, help="drive only the first worlds")
    for kind in in_rooms, in_barn:
        kind.add_argument("--plot", metavar="PNG", help=f"draw up to {MOST_PANELS} drives")
    args = parser.parse_args()
    if args.count is not None and args.count < 1:
        parser.error("--count must be at least 1.")
    return args


def driven(task, scans=False):
    result = drive(task, scans)
    if result.outcome is not Outcome.ARRIVES:
        print(f"{task.seed}: {result.outcome.name.lower()} at {result.seconds:.1f} s", flush=True)
    return result


def report(results):
    outcomes = [result.outcome for result in results]
    print(f"of {len(results)}:", ", ".join(f"{outcomes.count(o)} {o.value}" for o in Outcome))
    if times := [result.seconds for result in results if result.outcome is Outcome.ARRIVES]:
        print(f"an arrival: mean {np.mean(times):.1f} s, median {np.median(times):.1f} s")
    cycles = 1e3 * np.concatenate([result.cycles for result in results])
    slowest = max(results, key=lambda result: result.cycles.max()).task.seed
    print(f"a cycle: median {np.median(cycles):.2f} ms, longest {cycles.max():.1f} ms in {slowest}")
    if scanners := [result.scanner for result in results if result.scanner]:
        seconds = np.concatenate([scanner.seconds for scanner in scanners])
        tracks = np.concatenate([scanner.tracks for scanner in scanners])
        print(f"a scan: {tracks.mean():.3f} tracks, set_map {1e3 * np.median(seconds):.2f} ms")


def main():
    args = arguments()
    if args.kind == "rooms":
        seeds = range(args.first_seed, args.first_seed + args.count)
        tasks = (rooms.room(seed, args.tables or args.scans) for seed in seeds)
        results = [driven(task, args.scans) for task in tasks]
        report(results)
    else:
        worlds = list(barn.read_worlds(args.worlds).items())[: args.count]
        results = [driven(barn.task_in(number, cylinders)) for number, (cylinders, _) in worlds]
        report(results)
        references = (reference for _, (_, reference) in worlds)
        print(f"score: {np.mean(list(map(barn.score, results, references))):.3f} of 0.5")
    if args.plot:
        plot(args.plot, results)


if __name__ == "__main__":
    main()
