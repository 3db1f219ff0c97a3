"""What calibration is worth: the indoor robot follows a path through crowds, with three sensors.

    python benchmarks/crowd_sensors.py DATA [--crossings 200] [--plot docs/images/sensors.png]

For each sensor, margins that were calibrated through it stand beside a sweep of fixed margins.
DATA holds the folders eth and ucy. docs/crowds.md has the rules.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from crowd.crossing import cross_all, summary
from crowd.drivers import Ours, calibrated_through, fixed
from crowd.people import recorded_scenes
from crowd.pictures import plot_sensors
from crowd.sensors import SENSORS

from csrc_mpc_ros import Margins, load_config
from csrc_mpc_ros.files import shipped

FIXED = "0.1", "0.3", "0.6", "1.0"  # m


def margins_of(name, sensor, scene, config):
    if name == "calibrated":
        return calibrated_through(sensor(config, seed=0), scene, config)
    if name == "starter":
        return Margins.load(shipped("config", "laser_margins.yaml"))
    return fixed(config, float(name))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sensors", nargs="+", choices=SENSORS, default=list(SENSORS))
    parser.add_argument("--rehearse", action="store_true", help="cross the calibration parts")
    parser.add_argument("--crossings", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=300_000)
    parser.add_argument("--plot", metavar="PNG")
    args = parser.parse_args()
    config = load_config(shipped("config", "vehicles", "indoor_robot.yaml"), {"mppi.threads": 1})
    scenes, results = list(recorded_scenes(args.data, args.rehearse)), {}
    seeds = args.first_seed + np.arange(args.crossings // len(scenes))
    for kind in args.sensors:
        sensor = SENSORS[kind]
        for name in ("calibrated", *["starter"] * (kind == "laser"), *FIXED):
            rows = results.setdefault(sensor.title, {})[name] = []
            for scene in scenes:
                method = partial(Ours, sensor=sensor), margins_of(name, sensor, scene, config)
                rows += cross_all(config, scene, method, True, seeds)
            print(f"{kind:7} {name:11}", summary(rows), flush=True)
    if args.plot:
        plot_sensors(args.plot, results)


if __name__ == "__main__":
    main()
