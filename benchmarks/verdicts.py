"""How often `evaluate` gives each verdict, to margins that are exact and that are 30% too small.

    python benchmarks/verdicts.py [DATA]

Each recording is drawn from a population of tracks, so the true risk is the population's. The exact
margin is the least that covers it. DATA holds the folders eth, ucy and dut, and adds ETH's tracks.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from real_tracks import imported

from csrc_mpc_ros import CVaR, Margins, load_config
from csrc_mpc_ros.calibration.errors import Detail, Errors
from csrc_mpc_ros.calibration.evaluate import evaluate_fleet
from csrc_mpc_ros.calibration.fleet import Fleet, measure_fleet
from csrc_mpc_ros.calibration.measure import Recording
from csrc_mpc_ros.calibration.risks import realised
from csrc_mpc_ros.risk.directional import mean_reach
from csrc_mpc_ros.risk.directions import NOTES, Misses, compass
from csrc_mpc_ros.risk.fitting import fit_weights
from csrc_mpc_ros.risk.model import ZoneModel
from csrc_mpc_ros.risk.verdict import FAILS, HOLDS, SHORTFALL, TOO_LITTLE

LEADS, FRAMES, POPULATION = np.arange(1, 7) / 2, 5, 20_000
# Each track has a scale of its own, which all its errors share. The errors are otherwise Gaussian.
SCALES = {
    "Gaussian": lambda random, count: np.ones(count),
    "lognormal": lambda random, count: random.lognormal(0, 0.6, count),
    "Student's t, 3": lambda random, count: (random.chisquare(3, count) / 3) ** -0.5,
}


def synthetic(scales, tracks=POPULATION):
    """Errors that grow with the lead time as those of a wrong velocity do, with some wandering."""
    random, rows = np.random.default_rng(0), tracks * FRAMES
    track = np.repeat(np.arange(tracks, dtype=np.int32), FRAMES)
    velocities = random.normal(size=(tracks, 1, 2))[track] + random.normal(size=(rows, 1, 2))
    velocities = velocities + 0.5 * random.normal(size=(rows, len(LEADS), 2)).cumsum(axis=1)
    vectors = 0.1 * scales(random, tracks)[track, None, None] * velocities.cumsum(axis=1)
    notes = np.zeros((rows, NOTES), np.float32)
    notes[:, :2], notes[:, 2:4] = compass(360)[random.integers(360, size=tracks)][track], 1
    notes[:, -2:] = np.nan  # There is no line of sight.
    detail = Detail(Misses(vectors.astype(np.float32), notes), np.arange(rows))
    values, ends = np.linalg.norm(vectors, axis=2).astype(np.float32), np.zeros(tracks)
    return Errors(LEADS, values, track, 0 * track, [""], np.zeros((tracks, 3)), ends, detail)


def risks(errors, margins):
    everything = np.ones(len(errors.track), bool)
    return [realised(errors, margins, "", n, everything) for n in range(len(errors.leads))]


def exact_margins(population, shape):
    """A zone is fitted as calibration fits it, and then given the least λ̂ that holds."""
    margins = Margins(LEADS, 0 * LEADS)
    if shape == "disc":
        return Margins(LEADS, [row.risks[""].risk for row in risks(population, margins)])
    misses, track = population.detail.misses, population.track[population.detail.source]
    weights = fit_weights(misses, track, LEADS, CVaR())
    reach = np.array([mean_reach(misses, track, weights[:, n]) for n in range(len(LEADS))])
    margins = replace(margins, zones={"": ZoneModel.of(weights, 0 * LEADS, reach)})
    excess = [row.risks[row.worst].risk - row.margin for row in risks(population, margins)]
    return replace(margins, zones={"": ZoneModel.of(weights, np.array(excess), reach)})


def shrunk(margins):
    share = 1 - SHORTFALL
    zones = {
        name: ZoneModel.of(
            share * zone.weights, *share * np.array([zone.lambda_hat, zone.mean_reach])
        )
        for name, zone in margins.zones.items()
    }
    return replace(margins, lambda_hat=share * np.array(margins.lambda_hat), zones=zones)


def recordings(population, tracks, draws):
    """Tracks are drawn with replacement, so they are independent."""
    random, (misses, source) = np.random.default_rng(1), population.detail
    order = np.argsort(population.track[source], kind="stable")
    frames = np.split(order, np.cumsum(np.bincount(population.track[source]))[:-1])
    for _ in range(draws):
        chosen = [frames[n] for n in random.integers(len(frames), size=tracks)]
        rows = np.concatenate(chosen)
        track = np.repeat(np.arange(tracks, dtype=np.int32), [len(one) for one in chosen])
        detail = Detail(misses.only(rows), np.arange(len(rows)))
        values = population.values[source[rows]]
        yield replace(population, values=values, track=track, kind=0 * track, detail=detail)


def shares(population, margins, tracks, draws):
    """Of each verdict on all the lead times together."""
    counts = Counter()
    for errors in recordings(population, tracks, draws):
        fleet = Fleet(errors, [Recording("drawn", "", {}, "", "", "", {}, [], errors)], [])
        counts[evaluate_fleet(margins, fleet, 0.95).verdict] += 1
    return {verdict: counts[verdict] / draws for verdict in (HOLDS, TOO_LITTLE, FAILS)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--tracks", type=int, default=200)
    parser.add_argument("--draws", type=int, default=300)
    args = parser.parse_args()
    populations = {name: synthetic(scales) for name, scales in SCALES.items()}
    if args.data:
        with imported(args.data, "ETH") as bag:
            populations["ETH"] = measure_fleet([bag], load_config(), LEADS).errors
    print(f"Shares of the verdicts {HOLDS} / {TOO_LITTLE} / {FAILS}, with {args.tracks} tracks")
    print("| errors | shape | exact margins | 30% too small |\n|---|---|---|---|")
    for name, population in populations.items():
        for shape in ("disc", "zone"):
            exact = exact_margins(population, shape)
            found = [shares(population, m, args.tracks, args.draws) for m in (exact, shrunk(exact))]
            cells = [" / ".join(f"{share:.0%}" for share in one.values()) for one in found]
            print(f"| {name} | {shape} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
