"""Small obstacle bags whose prediction errors are known."""

import numpy as np

from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.obstacles.types import Observations, Predictions

OBSERVED, PREDICTED, TRUTH = "/obstacles/observed", "/obstacles/predicted", "/obstacles/truth"


def walkers(tracks=100, frames=15, speed=1.0, seed=0, start=100.0):
    """Exact observations at 10 Hz of straight tracks, 20 m apart, and their velocities."""
    heading = np.random.default_rng(seed).uniform(0, 2 * np.pi, tracks)
    velocities = speed * np.column_stack([np.cos(heading), np.sin(heading)])
    origins = 20.0 * np.column_stack(np.divmod(np.arange(tracks), 10))
    ids = [str(track) for track in range(tracks)]
    times = 0.1 * np.arange(frames)
    return [Observations(start + t, origins + velocities * t, ids) for t in times], velocities


def shifted(frames, offset):
    """`frames` as a perception with a constant offset would see them."""
    return [Observations(seen.stamp, seen.positions + offset, seen.ids) for seen in frames]


def forecasts(frames, velocities, leads, drift=(0.0, 0.0), offset=(0.0, 0.0)):
    """Predictions that are wrong by `offset + drift * lead`."""
    ahead = (velocities + drift)[:, None] * np.asarray(leads)[:, None] + offset
    return [
        Predictions(seen.stamp, leads, seen.positions[:, None] + ahead, 0.3, ids=seen.ids)
        for seen in frames
    ]


def write_bag(path, topics, frame="map"):
    """Write `topics`, a list of observations or predictions by name, in the order of the stamps."""
    messages = [(name, item) for name, items in topics.items() for item in items]
    with BagWriter(path) as bag:
        for name, item in sorted(messages, key=lambda message: message[1].stamp):
            bag.write_obstacles(name, item, frame)
    return path


def drifting_bag(path, seed=0, leads=(0.2, 0.5, 1.0)):
    """100 tracks with recorded predictions whose error is 0.5 m for each second of lead time."""
    frames, velocities = walkers(seed=seed)
    predicted = forecasts(frames, velocities, leads, drift=(0.3, 0.4))
    return write_bag(path, {OBSERVED: frames, PREDICTED: predicted})
