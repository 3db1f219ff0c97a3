"""Directional zones against the first release's discs, on real tracks that neither has seen.

    python benchmarks/zones.py DATA TARTU_BAG...

DATA holds the folders eth, ucy and dut. Each figure is a mean over random splits by track.
"""

import argparse
import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from real_tracks import FIRST_RELEASE, SCENES, imported

from csrc_mpc_ros import CVaR, load_config
from csrc_mpc_ros.calibration.calibrate import calibrate_fleet
from csrc_mpc_ros.calibration.discs import split_samples
from csrc_mpc_ros.calibration.errors import Detail, Errors
from csrc_mpc_ros.calibration.fleet import measure_fleet
from csrc_mpc_ros.calibration.risks import realised
from csrc_mpc_ros.risk.calibrate import Method, TooFewTracks
from csrc_mpc_ros.risk.directional import mean_reach
from csrc_mpc_ros.risk.model import DIRECTED, FEATURES, FIRST_FEATURE

LEADS, SHOWN, HELD_OUT = np.arange(1, 21) / 10, (1.0, 2.0), 0.3


def measured(bags, leads=LEADS):
    """Under the first release's predictor, and under today's."""
    return [
        measure_fleet(bags, load_config(overrides=values | {"calibration.jobs": 1}), leads)
        for values in (FIRST_RELEASE, {})
    ]


def only(errors, tracks):
    rows, detail = tracks[errors.track], None
    if errors.detail:
        kept = rows[errors.detail.source]
        source = (rows.cumsum() - 1)[errors.detail.source[kept]]
        detail = Detail(errors.detail.misses.only(kept), source)
    track = (tracks.cumsum() - 1)[errors.track[rows]].astype(np.int32)
    table = errors.values[rows], track, errors.kind[rows], errors.classes
    return Errors(errors.leads, *table, errors.origins[tracks], errors.ends[tracks], detail)


def track_mean(values, track):
    return np.average(values, weights=1 / np.bincount(track)[track])


def released_margin(train, test, column):
    """Algorithm 1 for each class of 100 tracks and for the pool, averaged over the test tracks."""
    estimation, method = train.estimation_rows(0.2, 0), Method(CVaR())
    pooled = method.margin(*split_samples(train, column, estimation)).lambda_hat
    margins = np.full(len(test.track), pooled)
    for name in set(train.classes) - {""}:
        if len(np.unique(train.track[rows := train.of_class(name)])) >= 100:
            with contextlib.suppress(TooFewTracks):
                samples = split_samples(train, column, estimation, rows)
                margins[test.of_class(name)] = method.margin(*samples).lambda_hat
    known = ~np.isnan(test.values[:, column])
    return track_mean(margins[known], test.track[known])


def judged(test, margins, column, rows):
    """The mean margin, and the worst direction's risk of overrun - margin with its standard error.

    Each row of margins is judged apart, and the figures are averaged by their tracks.
    """
    (misses, source), figures = test.detail, []
    own = {name: test.of_class(name) for name in margins.by_class}
    for name, served in {"": ~np.any([rows & False, *own.values()], axis=0), **own}.items():
        found = realised(test, margins, name, column, rows & served)
        if found and (worst := found.risks[found.worst]).tracks >= 5:
            margin = found.margin
            if zone := margins.zones.get(name):
                known = misses.known(column) & (rows & served)[source]
                reach = mean_reach(
                    misses.only(known), test.track[source[known]], zone.weights[:, column]
                )
                margin += reach - zone.mean_reach[column]
            figures.append((margin, worst.risk - found.margin, worst.standard_error, worst.tracks))
    table = np.array(figures).reshape(-1, 4)
    return np.average(table[:, :3], axis=0, weights=table[:, 3]) if figures else [np.nan] * 3


def groups(test):
    """All frames; those of a track's first second; and older ones, standing and moving."""
    misses, source = test.detail
    new = misses.notes[:, FIRST_FEATURE + FEATURES.index("young")] > np.exp(-0.99 / 1.5)
    moving = misses.notes[:, DIRECTED] >= 1
    for chosen in (new | ~new, new, ~new & ~moving, ~new & moving):
        yield np.bincount(source[chosen], minlength=len(test.track)) > 0


def one_split(old, new, seed):
    """For each lead time shown: the released margin, then `judged` for each group."""
    held = [fleet.errors.random_tracks(HELD_OUT, 1000 + seed) for fleet in (old, new)]
    train, test = only(new.errors, ~held[1]), only(new.errors, held[1])
    margins = calibrate_fleet(replace(new, errors=train), load_config()).margins
    before = only(old.errors, ~held[0]), only(old.errors, held[0])
    return [
        [released_margin(*before, column)]
        + [x for rows in groups(test) for x in judged(test, margins, column, rows)]
        for column in np.searchsorted(train.leads, SHOWN)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("tartu", nargs="+")
    parser.add_argument("--splits", type=int, default=5)
    args = parser.parse_args()
    print("Margin (m) / risk of overrun - margin in the worst direction ± its standard error (m)")
    print("| | lead | disc | share | all | new | standing | moving |\n" + "|---" * 8 + "|")
    for name in [*SCENES, "Tartu"]:
        if name in SCENES:
            with imported(args.data, name) as bag:
                fleets = measured([bag])
        else:
            fleets = measured(args.tartu)
        runs = np.nanmean([one_split(*fleets, seed) for seed in range(args.splits)], axis=0)
        for lead, row in zip(SHOWN, runs, strict=True):
            cells = [f"{m:.2f} / {r:+.2f} ± {e:.2f}" for m, r, e in row[1:].reshape(-1, 3)]
            start = f"| {name} | {lead:g} s | {row[0]:.2f} | {row[1] / row[0]:.0%} |"
            print(start, " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
