"""Margins of earlier releases get the matcher that they were made with.

`matched.json` is what this file printed when it was run as a program with the second release.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from csrc_mpc_ros import Margins, Observations, Predictor, load_config

HERE = Path(__file__).parent
CASES = [f"{release} {ids}" for release in ("first", "second") for ids in ("none", "fleeting")]


def outcome(margins, ids):
    """Of walkers and cars among clutter: a digest of all ids, and sums of all predictions."""
    predictor, random = Predictor(load_config(), margins), np.random.default_rng(0)
    kinds = np.array(["pedestrian"] * 6 + ["car"] * 3 + [""] * 3)
    starts = random.uniform(-4, 4, (12, 2))
    velocities = random.normal(size=(12, 2)) * np.where(kinds == "car", 15, 1)[:, None]
    names, sums = [], np.zeros(2)
    for frame in range(60):
        places = starts + velocities * frame / 10 + random.normal(0, 0.1, (12, 2))
        places[-2:] = random.uniform(-10, 10, (2, 2))
        rows = np.flatnonzero(random.random(12) > 0.15)
        given = None if ids == "none" else (12 * frame + rows).tolist()
        seen = predictor.predict(Observations(frame / 10, places[rows], given, list(kinds[rows])))
        names += seen.ids
        sums += seen.positions[:, -1].sum(axis=0)
    return [hashlib.sha256(" ".join(names).encode()).hexdigest()[:16], *sums.round(3).tolist()]


def outcome_of(case):
    release, ids = case.split()
    return outcome(Margins.load(HERE / release / "margins.yaml"), ids)


@pytest.mark.parametrize("case", CASES)
def test_earlier_margins_get_the_tracks_that_their_release_gave(case):
    then = json.loads((HERE / "matched.json").read_text())[case]
    assert outcome_of(case) == then
    assert outcome(None, case.split()[1])[0] != then[0]


if __name__ == "__main__":
    print(json.dumps({case: outcome_of(case) for case in CASES}, indent=1))
