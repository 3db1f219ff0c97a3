"""What path, footprint and grid add to a step, and how a step grows with each of its sizes.

python benchmarks/step_scaling.py [--threads N]
"""

import argparse
import time

import numpy as np

from csrc_mpc_ros import Controller, Margins, Predictions, load_config
from csrc_mpc_ros.sim.plant import Plant
from csrc_mpc_ros.sim.scenario import Scenario

USUAL = {"samples": 2048, "steps": 56, "obstacles": 10}
ALONG = np.linspace(0, 500, 500)
PATH = np.column_stack([ALONG, 4 - 4 * np.cos(ALONG / 12)])
WALLS = tuple(
    (*(PATH[n] + (0, side)), *(PATH[n + 10] + (0, side)))
    for n in range(0, 120, 10)
    for side in (-9, 9)
)
GRID = Scenario("", 0, (0.0,) * 6, PATH[:120], walls=WALLS).grid()


def step_ms(samples, steps, obstacles, threads, full=False):
    """The median over three drives of 4 s, among obstacles on 50 m × 40 m ahead."""
    settings = {"mppi": {"batch_size": samples, "time_steps": steps, "threads": threads}}
    config = load_config(
        overrides=settings | ({} if full else {"vehicle": {"length": 0, "width": 0}})
    )
    leads, times = 0.1 * np.arange(steps + 1), []
    for seed in range(3):
        random = np.random.default_rng(seed)
        places = random.uniform((12, -20), (62, 20), (obstacles, 1, 2))
        velocities = random.normal(0, 0.4, (obstacles, 1, 2))
        controller, plant = (
            Controller(config, Margins([0], [0.5]), seed),
            Plant(config.vehicle, (0, 0, 0, 5, 0, 0)),
        )
        controller.set_route(PATH if full else [[500, 0]])
        if full:
            controller.set_map(*GRID)
        for now in 0.1 * np.arange(40):
            plant.advance_to(now)
            seen = Predictions(now, leads, places + velocities * (now + leads)[:, None], 1.0)
            started = time.perf_counter()
            command = controller.step(now, plant.state, seen)
            times.append(time.perf_counter() - started)
            plant.command(command.steering_rate, command.jerk, command.duration)
    return 1e3 * np.median(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, help="default: as the controller chooses")
    threads = parser.parse_args().threads
    for size in ((1024, 10, 2), (2048, 56, 10), (8192, 56, 50)):
        bare, full = step_ms(*size, threads), step_ms(*size, threads, full=True)
        print(
            f"{size}: point and goal {bare:.3f} ms, all on {full:.3f} ms, {full / bare:.2f} times"
        )
    usual = step_ms(**USUAL, threads=threads)
    for name, count in USUAL.items():
        ratios = [step_ms(**USUAL | {name: k * count}, threads=threads) / usual for k in (2, 5, 10)]
        print(
            f"2, 5 and 10 times the {name}: {', '.join(f'{r:.1f}' for r in ratios)} times the time"
        )


if __name__ == "__main__":
    main()
