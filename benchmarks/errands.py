"""The indoor robot runs errands of 10 m in four buildings, among people who give way more or less.

    python benchmarks/errands.py [--each 8] [--kinds mixed] [--plot docs/images/errands.png]

For each kind of people, margins from a bag of 20 errands stand beside the starter margins under a
sweep of `controller.heedless_share`. docs/people.md has the rules.
"""

import argparse
from multiprocessing import Pool

import numpy as np
from errand.driving import Result, calibrated, errand
from errand.people import BUILDINGS, KINDS
from matplotlib.figure import Figure

from csrc_mpc_ros import Margins, load_config
from csrc_mpc_ros.files import shipped

SHARES = 0.15, 0.4, 0.7, 1.0  # The first is the starter margins' own.
STARTER = Margins.load(shipped("config", "laser_margins.yaml"))


def config_with(share):
    settings = {"mppi.threads": 1, "controller.heedless_share": share or "auto"}
    return load_config(shipped("config", "vehicles", "indoor_robot.yaml"), settings)


def mean_result(kind, share, seeds):
    """With no `share`, it calibrates first. Also gives the share that it drove on."""
    config = config_with(share)
    margins = STARTER if share else calibrated(config, STARTER, kind, 20)
    rows = [errand(config, margins, name, kind, seed)[0] for name in BUILDINGS for seed in seeds]
    result, used = Result(*np.mean(rows, axis=0)), share or margins.heedless_share
    print(
        f"{kind:9} {'fixed' if share else 'calibrated':10} {used:.2f}: {result.touched:4.0%} "
        f"touched, {result.into:3.0%} into somebody, {result.arrived:4.0%} arrive, "
        f"{result.time:4.1f} s, {result.turned:3.0f}°, {result.by_wall:3.0%} by a wall, "
        f"{result.emergencies:.1%} of cycles an emergency",
        flush=True,
    )
    return result, used


def plot(path, results):
    kinds = list(dict.fromkeys(kind for kind, _ in results))
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    panels = figure.subplots(1, len(kinds), sharex=True, sharey=True, squeeze=False)[0]
    for axes, kind in zip(panels, kinds, strict=True):
        rows = [results[kind, share][0] for share in (*SHARES, None)]
        *sweep, own = [(row.time, 100 * row.touched) for row in rows]
        axes.plot(*np.transpose(sweep), ".-", color="0.55", label="fixed shares", clip_on=False)
        for share, point in zip(SHARES, sweep, strict=True):
            style = {"textcoords": "offset points", "color": "0.4", "size": 8, "rotation": 90}
            axes.annotate(f"{share:g}", point, (-3, 9), **style)
        label = f"calibrated: {results[kind, None][1]:.2f}"
        axes.plot(*own, "*", color="#1f6fb2", markersize=14, label=label, clip_on=False)
        axes.set(title=f"{kind} people", xlabel="mean time (s)", ylim=(0, 100))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    panels[0].set_ylabel("errands with a contact (%)")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--each", type=int, default=8, help="errands in each building")
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--plot", metavar="PNG")
    args = parser.parse_args()
    errand(config_with(None), STARTER, "hall", "mixed", 0)  # It compiles for the whole pool.
    runs = [(kind, share) for kind in args.kinds for share in (None, *SHARES)]
    seeds = range(args.first_seed, args.first_seed + args.each)
    with Pool() as pool:
        results = pool.starmap(mean_result, [(*run, seeds) for run in runs], chunksize=1)
    if args.plot:
        plot(args.plot, dict(zip(runs, results, strict=True)))


if __name__ == "__main__":
    main()
