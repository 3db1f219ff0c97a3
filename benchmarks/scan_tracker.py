"""The scan tracker's CPU time and memory, on a robot that circles among walkers in a hall.

python benchmarks/scan_tracker.py [--minutes 60] [--people 8] [--beams 720]
"""

import argparse
import cmath
import math
import resource
import time
from dataclasses import replace

import numpy as np

from csrc_mpc_ros import Scan, ScanTracker, load_config
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.scenario import Laser

RATE, LAP = 10, 30  # Hz, and the seconds after which the scene repeats
CORNERS = np.array([7 + 5j, -7 + 5j, -7 - 5j, 7 - 5j])


def lap_of_scans(people, beams):
    random, laser = np.random.default_rng(0), Laser(beams=beams)
    walls = np.column_stack([CORNERS, np.roll(CORNERS, 1)])
    posts = random.uniform((-6, -4, 0.02), (6, 4, 0.2), (12, 3))
    walks = random.uniform((-3, -1, 2, 0), (3, 1, 3.5, math.tau), (people, 4))
    for now in np.arange(RATE * LAP) / RATE:
        angle, discs = math.tau * now / LAP, [posts]
        for x, y, radius, phase in walks:
            arm = radius * cmath.exp(1j * (phase - 2 * angle))
            discs.append(legs_of(complex(x, y) + arm, -2j * math.tau / LAP * arm, now, phase))
        pose = 3 * math.cos(angle), 3 * math.sin(angle), angle + math.pi / 2
        ranges = ranges_of(laser, pose, np.vstack(discs), walls, random)
        yield Scan(now, pose, -math.pi, math.tau / beams, ranges, 0.1, laser.range, mount=(0, 0, 0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in ("minutes", 60), ("people", 8), ("beams", 720):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    scans = list(lap_of_scans(args.people, args.beams))
    tracker = ScanTracker(load_config(shipped("config", "vehicles", "indoor_robot.yaml")))
    times, tracks = np.ones(60 * RATE), np.ones(60 * RATE)
    for minute in range(args.minutes):
        for n in range(len(times)):
            scan = replace(scans[n % len(scans)], stamp=60 * minute + n / RATE)
            began = time.thread_time()
            tracks[n] = len(tracker.track(scan).positions)
            tracker.grid()
            times[n] = 1e3 * (time.thread_time() - began)
        if minute == 0 or (minute + 1) % 10 == 0 or minute + 1 == args.minutes:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(
                f"minute {minute + 1}: {tracks.mean():.1f} tracks, "
                f"median {np.median(times):.2f} ms, 99% within {np.percentile(times, 99):.2f} ms, "
                f"peak memory {peak:.1f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
