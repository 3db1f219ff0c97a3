"""Five ways to set a margin, judged on real tracks that they have not seen.

    python benchmarks/real_tracks.py DATA

DATA holds the folders eth, ucy and dut. Each figure is a mean over random splits by track.
"""

import argparse
import contextlib
import io
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.stats import norm

from csrc_mpc_ros import CVaR, load_config
from csrc_mpc_ros.calibration.fleet import measure_fleet
from csrc_mpc_ros.cli import main as csrc_mpc
from csrc_mpc_ros.risk.calibrate import Method, TooFewTracks

MEASURE, LEAD, SPLITS, HELD_OUT = CVaR(0.9), 2.0, 200, 0.3
METHODS = ["no margin", "Gaussian fit", "conformal 90%", "`csrc`", "`certified`"]
FIRST_RELEASE = {"calibration.shape": "disc", "predictor.version": 1}
SCENES = {
    "ETH": ("eth/*obsmat.txt", "--columns=frame,id,x,_,y", "--frame-rate=15"),
    "UCY": ("ucy/*.txt", "--columns=frame,id,x,y", "--frame-rate=25"),
    "DUT": ("dut/*.csv", "--frame-rate=23.98"),
}


@contextlib.contextmanager
def imported(data, name):
    """A scene's tables as a temporary bag."""
    pattern, *options = SCENES[name]
    with tempfile.TemporaryDirectory() as folder:
        files, bag = map(str, sorted(data.glob(pattern))), f"{folder}/bag"
        with contextlib.redirect_stdout(io.StringIO()):
            if csrc_mpc(["import-tracks", *files, "-o", bag, *options]):
                raise SystemExit(2)
        yield bag


def scenes(data, leads):
    """Each scene's errors under the first release's predictor."""
    found, config = {}, load_config(overrides=FIRST_RELEASE)
    for name in SCENES:
        with imported(data, name) as bag:
            found[name] = measure_fleet([bag], config, np.array(leads))
    return found


def margins(errors, rows, random):
    """The baselines use all of `rows`, with the same weight for each track."""
    both = errors.samples(0, rows)
    mean = np.average(both.errors, weights=both.weights)
    spread = np.sqrt(np.average((both.errors - mean) ** 2, weights=both.weights))
    gaussian = mean + spread * norm.pdf(norm.ppf(MEASURE.alpha)) / (1 - MEASURE.alpha)
    found = [0.0, gaussian, float(both.quantile(0.9 * (1 + 1 / both.tracks)))]
    share = load_config().calibration.estimation_share
    aside = (random.permutation(len(errors.ends)) < share * len(errors.ends))[errors.track]
    parts = errors.samples(0, rows & ~aside), errors.samples(0, rows & aside)
    for name in ("csrc", "certified"):
        try:
            found.append(Method(MEASURE, name).margin(*parts).lambda_hat)
        except TooFewTracks:
            found.append(np.nan)
    return found


def risk_of(errors, rows=None):
    samples = errors.samples(0, rows)
    return MEASURE.risk(samples.errors, samples.weights)


@cache
def splits(errors):
    """The held-out risk in each split, then each method's margin."""
    random, tracks, runs = np.random.default_rng(0), len(errors.ends), []
    for _ in range(SPLITS):
        held = (random.permutation(tracks) < HELD_OUT * tracks)[errors.track]
        runs.append([risk_of(errors, held), *margins(errors, ~held, random)])
    return np.array(runs).T


def compare(source, target):
    held_out, *columns = splits(source)
    risk = held_out if target is source else risk_of(target)
    return [
        f"{np.nanmean(m):.2f} / {np.nanmean(risk - m):+.2f} / {np.mean(risk > m):.0%}"
        + (f" ({np.isnan(m).sum()} refused)" if np.isnan(m).any() else "")
        for m in columns
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    errors = {name: f.errors for name, f in scenes(parser.parse_args().data, [LEAD]).items()}
    print({name: f"{table.samples(0).tracks} tracks" for name, table in errors.items()})
    print("Margin (m) / realised CVaR of error - margin (m) / splits in which that is above 0")
    print("| calibrated → tested |", " | ".join(METHODS), "|\n" + "|---" * 6 + "|")
    for a, b in sorted(((a, b) for a in errors for b in errors), key=lambda p: p[0] != p[1]):
        print(f"| {a} → {b} |", " | ".join(compare(errors[a], errors[b])), "|")


if __name__ == "__main__":
    main()
