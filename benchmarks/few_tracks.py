"""Calibrates few tracks again and again, against a risk that is known.

    python benchmarks/few_tracks.py [--draws N]

It compares the starter's zones under a fixed bound with zones that are fitted to a fifth of the
tracks. Each cell has the mean margin (m) at a lead time of 1 s, and the share of calibrations whose
λ̂ was under the true risk of its own zone. Errors count in full there, also those beyond the bound.
"""

import argparse

import numpy as np

from csrc_mpc_ros import CVaR
from csrc_mpc_ros.calibration.few_tracks import loss_bounds
from csrc_mpc_ros.risk import directional, directions
from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.capped import fit_capped_margin
from csrc_mpc_ros.risk.directions import FRAMES, Misses, compass
from csrc_mpc_ros.risk.fitting import fit_weights
from csrc_mpc_ros.risk.margins import starter_margins

FRAMES_A_TRACK, LEAD = 5, 1.0
# The spread (m) of each track's errors. All are harder than the starter's zones allow for.
SPREADS = {
    "Gaussian": lambda random, tracks: np.full(tracks, 0.4),
    "lognormal": lambda random, tracks: random.lognormal(-1.1, 0.5, tracks),
    "3% hop": lambda random, tracks: np.where(random.random(tracks) < 0.03, 1.5, 0.3),
}


def draw(random, tracks, spread):
    """Walkers of any heading and pace, whose errors are alike within a track."""
    track = np.repeat(np.arange(tracks, dtype=np.int32), FRAMES_A_TRACK)
    notes, speed = (
        np.zeros((tracks, directions.NOTES), np.float32),
        random.uniform(0.5, 1.5, tracks),
    )
    notes[:, :2], notes[:, -2:] = compass(360)[random.integers(360, size=(2, tracks))]
    notes[:, 2:4], notes[:, 7], notes[:, 8] = 1, speed, speed
    shared, own = random.normal(size=(tracks, 2))[track], random.normal(size=(len(track), 2))
    vectors = spread(random, tracks)[track, None] * (0.8 * shared + 0.6 * own)
    return Misses(vectors[:, None].astype(np.float32), notes[track]), track


def true_risk(population, weights):
    units, axes = compass(16), population.axes(weights)
    return max(
        CVaR().risk(losses)
        for frame in FRAMES
        for losses in directions.overruns(population, 0, frame, units)
        - directions.reaches(population, axes, frame, units)
    )


def cell(results):
    if not results:
        return "no zone"
    margins, missed = np.mean(results, axis=0)
    return f"{margins:.2f} / {missed:.0%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    draws, starter = parser.parse_args().draws, starter_margins()
    shape = starter.zones[""].weights[:, list(starter.lead_times).index(LEAD)]
    bound, methods = (
        float(loss_bounds(np.array(LEAD))),
        [Method(CVaR(), n) for n in ("csrc", "certified")],
    )
    print("| errors | tracks | `csrc`, starter's | fitted | `certified`, starter's | fitted |")
    print("|---" * 6 + "|")
    for name, spread in SPREADS.items():
        random = np.random.default_rng(0)
        population = draw(random, 30_000, spread)[0].only(slice(None, None, FRAMES_A_TRACK))
        risk = true_risk(population, shape)
        for tracks in (30, 60, 150):
            results = [[], [], [], []]
            for _ in range(draws):
                misses, track = draw(random, tracks, spread)
                aside, own_risk = track < tracks // 5, None
                own = fit_weights(misses.only(aside), track[aside], np.ones(1), CVaR())[:, 0]
                for n, method in enumerate(methods):
                    fit = fit_capped_margin(method, misses, track, shape, bound)
                    results[2 * n].append((fit.mean_reach + fit.lambda_hat, fit.lambda_hat < risk))
                    if directional.enough_tracks(method, track, aside):
                        fit = directional.fit_margin(method, misses, track, aside, own)
                        own_risk = own_risk or true_risk(population, own)
                        found = fit.mean_reach + fit.lambda_hat, fit.lambda_hat < own_risk
                        results[2 * n + 1].append(found)
            print(f"| {name} | {tracks} | {' | '.join(map(cell, results))} |", flush=True)


if __name__ == "__main__":
    main()
