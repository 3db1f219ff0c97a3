"""A small robot crosses crowds: 8 m in at most 40 s. docs/crowds.md has the rules.

    python benchmarks/crowds.py DATA [--crossings 1000] [--robot indoor_robot] [--path]
    python benchmarks/crowds.py DATA --compare --plot docs/images/crowds.png
    python benchmarks/crowds.py --reacting [--compare]

DATA holds the folders eth and ucy. `--rehearse` crosses the parts that were calibrated on, for
trying out changes. People who react, and the ORCA robot, need the extra `benchmark`.
"""

import argparse
from pathlib import Path

import numpy as np
from crowd.crossing import Result, cross_all, prepared, summary
from crowd.drivers import FIXED, method_of
from crowd.people import Reacting, recorded_scenes
from crowd.pictures import animate, plot

from csrc_mpc_ros import load_config
from csrc_mpc_ros.files import shipped

DENSITIES = 0.05, 0.15, 0.3  # people per m²
METHODS = "zones", "discs", "adaptive", "standing", "orca", "future", *map(str, FIXED)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--reacting", action="store_true")
    parser.add_argument("--rehearse", action="store_true")
    parser.add_argument("--robot", default="pavement_robot", help="of config/vehicles/")
    parser.add_argument("--path", action="store_true", help="send a straight path, not a goal")
    parser.add_argument("--crossings", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=200_000)
    parser.add_argument("--methods", nargs="+", default=METHODS[:1], help="or a fixed margin")
    parser.add_argument("--compare", dest="methods", action="store_const", const=METHODS)
    parser.add_argument("--plot", metavar="PNG")
    parser.add_argument("--animation", metavar="GIF", help="draw the last scene's first crossing")
    args = parser.parse_args()
    if args.reacting == bool(args.data):
        parser.error("Give either DATA or --reacting.")
    config = load_config(shipped("config", "vehicles", f"{args.robot}.yaml"), {"mppi.threads": 1})
    scenes = list(
        map(Reacting, DENSITIES) if args.reacting else recorded_scenes(args.data, args.rehearse)
    )
    frames, results = {scene.name: scene.calibration() for scene in scenes}, {}
    seeds = args.first_seed + np.arange(args.crossings // len(scenes))
    for name in (name for name in args.methods if not (args.reacting and name == "future")):
        results[name] = []
        for scene in scenes:
            method = method_of(name, frames[scene.name], config)
            rows = cross_all(config, scene, method, args.path, seeds)
            print(f"{name:8} {scene.name:12}", summary(rows), flush=True)
            results[name] += rows
        print(f"{name:8} {'all':12}", summary(results[name]), flush=True)
        if args.animation and name == "zones":
            first = prepared(config, scene, method, args.path, args.first_seed)
            animate(args.animation, config.vehicle, *first, method[1])
    if args.plot:
        plot(args.plot, {name: Result(*np.mean(rows, axis=0)) for name, rows in results.items()})


if __name__ == "__main__":
    main()
