"""A small robot crosses recorded crowds (ETH, UCY, DUT) that its calibration did not see.

    python benchmarks/crowds.py DATA [--crossings 500] [--plot FILE]

DATA holds the folders eth, ucy and dut. Each scene is calibrated on its first half (DUT: on some
of its clips) and crossed in the other. Recorded people do not react, and appear where their track
starts. `--rehearse` crosses the calibration half instead, for trying out changes.
"""

import argparse
import math
import tempfile
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from csrc_mpc_ros import CVaR, Margins, load_config
from csrc_mpc_ros.bags.tables import read_table
from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.messages.sighting import merged
from csrc_mpc_ros.obstacles.predictor import lead_times
from csrc_mpc_ros.sim.episode import run_episode
from csrc_mpc_ros.sim.replay import obstacles_from
from csrc_mpc_ros.sim.scenario import Perception, Scenario

PARAMETERS = read_parameters(shipped("config", "vehicles", "pavement_robot.yaml"))
CONFIG = load_config(overrides=PARAMETERS)
LEADS = lead_times(CONFIG)
LENGTH, TIME_LIMIT = 8.0, 90.0  # m and s of a crossing
FIXED = (0.0, 0.25, 0.5, 1.0, 1.5)  # m


def dut_clip(folder, number):
    """Pedestrians and cars together, at every third video frame."""
    instants = {}
    for kind in ("ped", "veh"):
        path = folder / f"intersection_{number:02}_traj_{kind}_filtered.csv"
        for seen in read_table(path, None, 23.98):
            if round(seen.stamp * 23.98) % 3 == 0:
                named = replace(seen, ids=[kind + name for name in seen.ids])
                instants.setdefault(seen.stamp, []).append(named)
    return [merged(parts) for _, parts in sorted(instants.items())]


def load_scenes(data):
    """For each scene: its rate, the recordings to calibrate on, and those to cross."""
    scenes = {}
    for name, file, columns, frame_rate in (
        ("ETH", "eth/seq_eth_obsmat.txt", "frame,id,x,_,y", 15),
        ("UCY zara01", "ucy/crowds_zara01.txt", "frame,id,x,y", 25),
        ("UCY zara02", "ucy/crowds_zara02.txt", "frame,id,x,y", 25),
        ("UCY students", "ucy/students003.txt", "frame,id,x,y", 25),
    ):
        frames = read_table(data / file, columns.split(","), frame_rate)
        frames = [replace(seen, classes=["pedestrian"] * len(seen.ids)) for seen in frames]
        first, second = frames[: len(frames) // 2], frames[len(frames) // 2 :]
        crossed = {name for seen in second for name in seen.ids}
        first = [s.only(np.flatnonzero([i not in crossed for i in s.ids])) for s in first]
        scenes[name] = 2.5, [first], [second]
    clips = [
        [dut_clip(data / "dut", n) for n in numbers] for numbers in ((1, 3, 9, 11), (2, 10, 12))
    ]
    return scenes | {"DUT": (23.98 / 3, *clips)}


def calibrated(recordings):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(recordings))]
        for path, frames in zip(paths, recordings, strict=True):
            with BagWriter(path) as bag:
                for seen in frames:
                    bag.write_obstacles(
                        "/obstacles/observed", replace(seen, stamp=seen.stamp + 1), "map"
                    )
        return calibrate_bags(paths, CONFIG).margins


def appears_by(person, middle, half):
    """Whether a track begins beside the route in its first 30 s: the edge of the camera's view."""
    time, *place = person.path[0]
    along = np.clip((place - middle) @ half / (half @ half), -1, 1)
    return 0 < time < 30 and math.dist(place, middle + along * half) < (
        5 if person.kind == "car" else 2
    )


def crossing(rate, recordings, random):
    """In any direction, through a spot where somebody will be in 4 s. It starts clear of people."""
    while True:
        frames = recordings[random.integers(len(recordings))]
        first = random.integers(len(frames) - round(4 * rate))
        spare = frames[-1].stamp - frames[first].stamp
        ahead = frames[first + round(4 * rate)]
        if not len(ahead.positions) or spare < min(30, (frames[-1].stamp - frames[0].stamp) / 2):
            continue
        yaw, spot = random.uniform(-math.pi, math.pi), random.choice(ahead.positions)
        half = LENGTH / 2 * np.array([math.cos(yaw), math.sin(yaw)])
        room = np.where(np.array(frames[first].classes) == "car", 4.0, 1.5)
        if np.all(np.hypot(*(frames[first].positions - (spot - half)).T) > room):
            people = obstacles_from(frames, frames[first].stamp - frames[0].stamp, TIME_LIMIT)
            if any(appears_by(person, spot, half) for person in people):
                continue
            start, goal = (*(spot - half), yaw, 0.0, 0.0, 0.0), np.array([spot + half])
            return Scenario("crowd", TIME_LIMIT, start, goal, tuple(people), (), Perception(rate))


def saa_margins(rate, random):
    """CVaR 0.9 of the approach, from 100 samples of the error that the filter believes in."""
    noise, drift, dt = (
        CONFIG.predictor.position_noise**2,
        CONFIG.predictor.velocity_noise**2,
        1 / rate,
    )

    def grown(covariance, t):
        step = np.array([[1, t], [0, 1]])
        return step @ covariance @ step.T + drift * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])

    covariance = np.eye(2)
    for _ in range(30):
        covariance = grown(covariance, dt)
        covariance = covariance - np.outer(covariance[0], covariance[0]) / (
            covariance[0, 0] + noise
        )
    spreads = np.sqrt([grown(covariance, lead)[0, 0] for lead in LEADS])
    return lambda: Margins(LEADS, spreads * max(CVaR(0.9).risk(random.normal(size=100)), 0))


def drive(method, job):
    seed, scenario, margins = job
    hook = None
    if method == "SAA":
        draw = saa_margins(scenario.perception.rate, np.random.default_rng(seed))
        margins, hook = draw(), lambda controller, *_: controller.configure(CONFIG, draw())
    elif method != "calibrated":
        margins = Margins(LEADS, [method] * len(LEADS))
    outcome = run_episode(scenario, CONFIG, margins, seed, hook=hook).outcome()
    moving = outcome.contact_while_moving
    return moving, outcome.collided and not moving, outcome.arrived, outcome.time


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    titles = "contact while moving", "contact only at rest"
    for column, (axes, title) in enumerate(zip(figure.subplots(1, 2), titles, strict=True)):
        points = {
            method: (rows[:, 3].mean(), 100 * rows[:, column].mean())
            for method, rows in results.items()
        }
        axes.plot(
            *zip(*(points[m] for m in FIXED), strict=True), "o-", color="0.55", label="fixed margin"
        )
        for margin in FIXED:
            axes.annotate(
                f"{margin:g} m", points[margin], (4, 5), textcoords="offset points", fontsize=8
            )
        axes.plot(*points["SAA"], "s", color="#e08a1e", label="SAA")
        axes.plot(*points["calibrated"], "*", color="#1f6fb2", markersize=13, label="calibrated")
        axes.set(xlabel="mean travel time (s)", ylabel="crossings (%)", title=title)
        axes.margins(0.12)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_yscale("symlog", linthresh=1)
    figure.axes[0].set_yticks([0, 0.5, 1, 3, 10, 30], ["0", "0.5", "1", "3", "10", "30"])
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--crossings", type=int, default=500)
    parser.add_argument("--rehearse", action="store_true")
    parser.add_argument("--plot", metavar="FILE", help="also drive with fixed margins and SAA")
    args = parser.parse_args()
    scenes, jobs, names = load_scenes(args.data), [], []
    random = np.random.default_rng(1 if args.rehearse else 2)
    for name, (rate, seen, unseen) in scenes.items():
        margins = calibrated(seen)
        print(f"{name}: λ {margins.lambda_hat[-1]:.2f} m at {margins.lead_times[-1]:g} s")
        for _ in range(args.crossings // len(scenes)):
            jobs.append(
                (len(jobs), crossing(rate, seen if args.rehearse else unseen, random), margins)
            )
            names.append(name)
    results = {}
    for method in ("calibrated", *(("SAA", *FIXED) if args.plot else ())):
        with Pool() as pool:
            results[method] = rows = np.array(
                pool.map(partial(drive, method), jobs, 5), dtype=float
            )
        for name in (*(scenes if method == "calibrated" else ()), "all"):
            part = rows if name == "all" else rows[np.array(names) == name]
            moving, resting, arrived = part[:, :3].sum(axis=0)
            print(
                f"{method!s:10} {name:12} of {len(part)}: {moving:.0f} contacts moving, "
                f"{resting:.0f} only at rest, {arrived:.0f} arrived, "
                f"mean time {part[:, 3].mean():.1f} s",
                flush=True,
            )
    if args.plot:
        plot(results, args.plot)


if __name__ == "__main__":
    main()
