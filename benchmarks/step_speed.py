"""A whole `Controller.step` beside three other MPPIs, each driving the same scenes in one run.

    pip install -e '.[benchmark]' && python benchmarks/step_speed.py [--plot FILE]

The cost is the paper's, summed over what the vehicle really did, as a share of standing still.
"""

import argparse
import math
import platform
import time

import numpy as np
from peers import CONFIG, DT, GOAL, KEEP_OUT, PEERS, WEIGHTS

from csrc_mpc_ros import Controller, Margins, Predictions, load_config
from csrc_mpc_ros.sim.plant import Plant

SIZES = ((1024, 10, 2), (2048, 56, 10), (8192, 56, 50))
CYCLES, START = 40, (0.0, 0.0, 0.0, 5.0, 0.0, 0.0)
OURS = {"ours, as shipped": "route", "ours, paper's costs": "paper"}


def scene(obstacles, seed):
    """Slow obstacles over 50 m × 40 m ahead of the vehicle, the first of them in its way."""
    random = np.random.default_rng(seed)
    places = random.uniform((12, -20), (62, 20), (obstacles, 2))
    places[0] = 20, random.uniform(-1, 1)
    return places, random.normal(0, 0.4, (obstacles, 2))


def ours(samples, steps, seed, formulation):
    settings = {"batch_size": samples, "time_steps": steps, "formulation": formulation}
    config = load_config(overrides={"mppi": settings, "vehicle": {"length": 0, "width": 0}})
    controller = Controller(config, Margins([0.0], [KEEP_OUT - 1.0]), seed)
    controller.set_route([GOAL])
    return controller


def drive(solver, steps, obstacles, seed):
    """The time of each step, the cost of the drive, and how often it was inside a margin."""
    (places, velocities), plant = scene(obstacles, seed), Plant(CONFIG.vehicle, START)
    leads, times, cost, inside = DT * np.arange(steps + 1), [], 0.0, 0
    for cycle in range(CYCLES):
        now = cycle * DT
        paths = places[:, None] + velocities[:, None] * (now + leads)[:, None]
        predictions = Predictions(now, leads, paths, np.ones(obstacles))
        centres = np.ascontiguousarray(paths[:, 1:].swapaxes(0, 1))
        started = time.perf_counter()
        if isinstance(solver, Controller):
            command = solver.step(now, plant.state, predictions)
            rate, jerk = command.steering_rate, command.jerk
        else:
            rate, jerk = solver(plant.state, centres)
        times.append(time.perf_counter() - started)
        plant.command(rate, jerk, DT)
        plant.advance_to(now + DT)
        cost += WEIGHTS[0] * math.dist(plant.state[:2], GOAL) + WEIGHTS[1] * (rate**2 + jerk**2)
        inside += np.hypot(*(centres[0] - plant.state[:2]).T).min() < KEEP_OUT
    return times[2:], cost / (CYCLES * WEIGHTS[0] * GOAL[0]), inside


def measure(make, size, setting, seeds):
    runs = [drive(make(*size[:2], seed, setting), *size[1:], seed) for seed in range(seeds)]
    time.sleep(0.3)  # let a peer's threads stop spinning
    times, costs, inside = zip(*runs, strict=True)
    return 1e3 * float(np.median(times)), float(np.mean(costs)), int(np.sum(inside))


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 2.6), layout="constrained")
    for axes, (size, rows) in zip(figure.subplots(1, 3, sharey=True), results.items(), strict=True):
        times = [row[0] for row in rows.values()]
        bars = axes.barh(
            list(rows), times, color=["#1f6fb2" if n in OURS else "0.65" for n in rows]
        )
        axes.bar_label(bars, [f"{t:.3g}" for t in times], padding=3)
        axes.set(
            xlim=(0, 1.25 * max(times)), xlabel="ms per step", title=" × ".join(map(str, size))
        )
        axes.spines[["top", "right"]].set_visible(False)
    axes.invert_yaxis()
    figure.suptitle("samples × steps × obstacles", fontsize=10)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--plot", metavar="FILE")
    args, results = parser.parse_args(), {}
    print(
        f"{platform.machine()}, Python {platform.python_version()}; medians of {args.seeds} drives"
    )
    for size in SIZES:
        rows = {name: measure(ours, size, form, args.seeds) for name, form in OURS.items()}
        for name, (make, settings) in PEERS.items():
            rows[name] = min(measure(make, size, setting, args.seeds) for setting in settings)
        fastest, results[size] = min(rows[name][0] for name in PEERS), rows
        print(" × ".join(map(str, size)))
        for name, (ms, cost, inside) in rows.items():
            line = f"  {name:20} {ms:8.3f} ms  cost {cost:.3f}  inside a margin {inside:2}"
            if name in OURS:
                line += f"  {fastest / ms:5.1f}× the fastest peer"
                line += f", {rows['pytorch_mppi'][0] / ms:5.1f}× pytorch_mppi"
            print(line)
    if args.plot:
        plot(results, args.plot)


if __name__ == "__main__":
    main()
