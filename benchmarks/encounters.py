"""Random encounters for the three shipped vehicles in turn, under four conditions.

python benchmarks/encounters.py [--episodes 1000] [--first-seed 1000]
"""

import argparse
from functools import partial
from multiprocessing import Pool

import numpy as np

from csrc_mpc_ros.sim.encounters import calibration_scenario, random_encounter
from csrc_mpc_ros.sim.episode import run_episode
from csrc_mpc_ros.sim.mujoco_plant import MujocoPlant
from csrc_mpc_ros.sim.recording import margins_for

VEHICLES = ("car", "golf_cart", "racer")
CONDITIONS = ("plain", "utm", "delay", "mujoco")


def drive(margins, condition, seed):
    vehicle = VEHICLES[seed % len(VEHICLES)]
    scenario = random_encounter(vehicle, seed, (690e3, 5334e3) if condition == "utm" else (0, 0))
    config = scenario.config(None, {"vehicle.actuator_delay": 0.2 * (condition == "delay")})
    plant = MujocoPlant(config.vehicle, scenario.start) if condition == "mujoco" else None
    return run_episode(scenario, config, margins[vehicle], seed, plant).outcome()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--conditions", nargs="+", choices=CONDITIONS, default=CONDITIONS)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.episodes)
    recorded = {vehicle: calibration_scenario(vehicle) for vehicle in VEHICLES}
    margins = {name: margins_for(s, s.config(), seed=2**31) for name, s in recorded.items()}
    for condition in args.conditions:
        with Pool() as pool:
            outcomes = dict(
                zip(seeds, pool.map(partial(drive, margins, condition), seeds), strict=True)
            )
        collided = [seed for seed, outcome in outcomes.items() if outcome.collided]
        late = [seed for seed, outcome in outcomes.items() if not outcome.arrived]
        print(
            f"{condition:7} {len(seeds)} episodes: {len(collided)} collided {collided}, "
            f"{1 - len(late) / len(seeds):.1%} stopped at the goal (not {late}), "
            f"median time {np.median([o.time for o in outcomes.values()]):.1f} s, "
            f"least clearance {min(o.least_clearance for o in outcomes.values()):.2f} m",
            flush=True,
        )


if __name__ == "__main__":
    main()
