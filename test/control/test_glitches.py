"""No glitch does lasting harm: random sequences of them, in closed loop, for every preset.

On every cycle, `step` raises nothing and reports no internal error, the limits hold, and no wall is
touched. A blind vehicle stops. Once the glitches end, the vehicle arrives, and passes a post and a
cyclist with its usual room.

The run is seeded and short. For fresh randomness, give the minutes that all vehicles share:

    GLITCH_MINUTES=10 pytest test/control/test_glitches.py

A failure prints its steps, from `state = Glitches()` to `state.teardown()`. To repeat it, paste
them into a test in this file. With `GLITCH_SHRINK=1` the steps are first reduced to the fewest that
fail, which can take minutes.
"""

import math
import os
import random
import time
import zlib
from math import inf, nan  # The printed steps use these names.

import hypothesis
import pytest
from hypothesis import HealthCheck, Phase
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from support.glitches import CYCLE, RECOVERY, SETTINGS, Trial

from csrc_mpc_ros import Predictions
from csrc_mpc_ros.files import shipped

MINUTES = float(os.environ.get("GLITCH_MINUTES", "0"))
SHRINK = [Phase.shrink] if os.environ.get("GLITCH_SHRINK") else []
PRESETS = sorted(path.stem for path in shipped("config", "vehicles").glob("*.yaml"))
VEHICLES = [(preset, reverses) for preset in PRESETS for reverses in (False, True)]
FIELDS = {"speed": 3, "steering": 4, "acceleration": 5}

# Lists of values spread a few examples more evenly than ranges of floats do.
SECONDS = st.sampled_from([1.0, 0.05, 0.2, 0.5, 2.0, 3.0])
SHARES = st.sampled_from([0.0, 0.1, -0.1, 0.3, -0.3, 0.6, -0.6, 1.0, -1.0])
WILD = st.sampled_from([0.0, -0.04, 0.3, -0.3, 1.0, -1.0, 5.0, -50.0, 1e12, inf, nan])
ODOMETRY_LOSSES = st.sampled_from(["frozen", "missing", "nan"])
PREDICTION_LOSSES = st.sampled_from(["frozen", "missing", "nan row"])

early = precondition(lambda self: not self.trial.is_past_glitches)


class Driving(RuleBasedStateMachine):
    """Driving with no glitch. The drive is finished and judged in `teardown`."""

    trial = None

    def start(self, vehicle, seed, halts, seconds):
        """With `halts`, the first route ends before the bend."""
        self.trial = trial = Trial(*vehicle, seed)
        trial.send(trial.world.path_to_halt if halts else trial.world.path)
        trial.run(CYCLE + seconds)

    @rule(seconds=SECONDS)
    def drive(self, seconds):
        self.trial.run(seconds)

    def teardown(self):
        if self.trial and not self.trial.has_failed:
            self.trial.recover()


class Glitches(Driving):
    walkers_side = None

    @early
    @rule(side=st.sampled_from([-1, 1]), seconds=SECONDS)
    def meet_a_walker(self, side, seconds):
        """The walker comes along one side of the first leg, near enough to be given room.

        All keep to one side. Walkers on both would leave a car that cannot reverse no choice but
        to be hit, or to stop with its nose to the wall.
        """
        trial, vehicle = self.trial, self.trial.vehicle
        side = self.walkers_side = self.walkers_side or side
        place = trial.state[0] + 5 * trial.world.unit, side * vehicle.width
        trial.add_obstacle(f"walker {len(trial.obstacles)}", *place, -0.3 * vehicle.max_speed, 0.0)
        trial.run(seconds)

    @early
    @rule(ahead=SHARES, aside=SHARES, turn=SHARES, times=st.integers(1, 3))
    def correct_the_pose(self, ahead, aside, turn, times):
        trial = self.trial
        for _ in range(times):
            trial.correct_pose(ahead * trial.world.unit, aside * trial.vehicle.width, turn * 0.4)

    @early
    @rule(dx=SHARES, dy=SHARES, turn=SHARES, units=st.sampled_from([1, 10, 1000]))
    def give_one_wild_pose(self, dx, dy, turn, units):
        x, y, yaw, *rest = self.trial.state
        far = units * self.trial.world.unit
        wild = x + dx * far, y + dy * far, yaw + turn * math.pi, *rest
        self.trial.mislead(lambda _: {"state": wild})

    @early
    @rule(field=st.sampled_from(list(FIELDS)), value=WILD)
    def give_one_wild_sample(self, field, value):
        """The steering of a differential drive is its yaw rate."""
        wild = list(self.trial.state)
        wild[FIELDS[field]] = value
        self.trial.mislead(lambda _: {"state": wild})

    @early
    @rule(how=ODOMETRY_LOSSES, seconds=SECONDS)
    def lose_odometry(self, how, seconds):
        self.trial.run(seconds, self.without_odometry(how))
        self.trial.run(CYCLE)

    @early
    @rule(how=PREDICTION_LOSSES, seconds=SECONDS)
    def lose_predictions(self, how, seconds):
        self.trial.run(seconds, self.without_predictions(how))

    @early
    @rule(how=ODOMETRY_LOSSES)
    def lose_odometry_until_it_stands(self, how):
        """A vehicle that can reverse has no brake to hold."""
        trial = self.trial
        trial.go_blind(self.without_odometry(how), not trial.vehicle.max_reverse_speed)
        trial.run(CYCLE)

    @early
    @rule(how=PREDICTION_LOSSES)
    def lose_predictions_until_it_stands(self, how):
        self.trial.go_blind(self.without_predictions(how), False)

    @early
    @rule(what=st.sampled_from(["odometry", "predictions"]), by=st.integers(1, 14), seconds=SECONDS)
    def delay(self, what, by, seconds):
        """The input is late by that many cycles, and its stamp says so."""
        inputs, last = self.trial.inputs, len(self.trial.inputs) - 1
        names = ("state", "state_stamp") if what == "odometry" else ("predictions",)

        def late(_):
            return {name: inputs[max(len(inputs) - 1 - by, last)][name] for name in names}

        self.trial.run(seconds, late)
        self.trial.run(CYCLE)

    @early
    @rule(by=st.sampled_from([-0.1, 0.3, -3.0, 6.0, -900.0, 1e6]), stamps_lag=st.booleans())
    def step_the_clock(self, by, stamps_lag):
        """With `stamps_lag`, the inputs of one more cycle are stamped by the old clock."""
        trial = self.trial
        if stamps_lag:
            trial.misled_until = trial.plant.time + RECOVERY
            trial.cycle(lambda sound: {"now": sound["now"] + by})
        trial.clock_offset += by
        trial.run(2 * CYCLE)

    @early
    @rule(route=st.sampled_from(["same", "rest", "to the goal"]), is_seen=st.booleans())
    def replan(self, route, is_seen):
        """Unless it `is_seen`, the first cycle on the new path has no predictions."""
        trial = self.trial
        whole = trial.world.path if route == "to the goal" else trial.path
        trial.send(whole if route == "same" else trial.rest_of(whole))
        trial.run(CYCLE, None if is_seen else self.without_predictions("missing"))

    @early
    @rule(seconds=SECONDS)
    def withdraw_the_route(self, seconds):
        self.trial.controller.set_route(None)
        self.trial.run(seconds)
        self.trial.send(self.trial.path)

    @early
    @rule(cells_per_width=st.sampled_from([8, 6, 11]), left=SHARES, below=SHARES)
    def send_the_same_walls(self, cells_per_width, left, below):
        grid = self.trial.world.grid(cells_per_width, (1 + left, 1 + below))
        self.trial.controller.set_map(*grid)
        self.trial.run(CYCLE)

    @precondition(lambda self: self.trial.may_get_a_block)
    @rule(side=st.sampled_from([-1, 1]))
    def map_a_new_block(self, side):
        self.trial.world.add_block(side)
        self.trial.controller.set_map(*self.trial.world.grid())
        self.trial.run(CYCLE)

    @early
    @rule(settings=st.sampled_from(list(SETTINGS)))
    def configure(self, settings):
        self.trial.configure(settings)

    def without_odometry(self, how):
        last = self.trial.inputs[-1]
        frozen = {"state": last["state"], "state_stamp": last["state_stamp"]}
        losses = {"frozen": frozen, "missing": {"state": None}, "nan": {"state": [nan] * 6}}
        return lambda _: losses[how]

    def without_predictions(self, how):
        last = self.trial.inputs[-1]["predictions"]

        def spoil(sound):
            if how != "nan row":
                return {"predictions": last if how == "frozen" else None}
            seen = sound["predictions"]
            paths = seen.positions.copy()
            paths[0] = nan
            spoilt = Predictions(seen.stamp, seen.lead_times, paths, seen.radii, ids=seen.ids)
            return {"predictions": spoilt}

        return spoil


def run(machine, vehicle, examples, seed):
    """The vehicle is an argument of the first step, so that the printed steps name it."""

    @initialize(
        vehicle=st.just(vehicle),
        seed=st.integers(0, 99),
        halts=st.booleans(),
        seconds=st.sampled_from([0.0, 2.0, 4.0, 7.0, 10.0, 14.0]),
    )
    def start(self, vehicle, seed, halts, seconds):
        machine.start(self, vehicle, seed, halts, seconds)

    for_vehicle = type(machine.__name__, (machine,), {"start": start})
    settings = hypothesis.settings(
        max_examples=examples,
        stateful_step_count=20,
        database=None,
        derandomize=False,
        deadline=None,
        phases=[Phase.generate, *SHRINK],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(hypothesis.seed(seed)(for_vehicle), settings=settings)


@pytest.mark.parametrize(("preset", "reverses"), VEHICLES)
def test_no_sequence_of_glitches_does_lasting_harm(preset, reverses):
    vehicle = preset, reverses
    if not MINUTES:
        # Each vehicle has a seed of its own, since `derandomize` would give all the same steps.
        run(Glitches, vehicle, 4, zlib.crc32(repr(vehicle).encode()))
    end = time.monotonic() + 60 * MINUTES / len(VEHICLES)
    while time.monotonic() < end:
        run(Glitches, vehicle, 20, random.SystemRandom().getrandbits(64))


def test_one_acceleration_beyond_the_limit_teaches_no_slope():
    state = Glitches()
    state.start(("pavement_robot", True), seed=0, halts=False, seconds=0.2)
    state.give_one_wild_sample("acceleration", 5.0)
    state.drive(0.5)
    assert abs(state.trial.controller._estimator.observer.estimate.pull) < 0.1


def test_brakes_that_seem_a_little_weak_do_not_back_a_blind_vehicle_away():
    state = Glitches()
    state.start(("racer", True), seed=0, halts=False, seconds=2.0)
    observer = state.trial.controller._estimator.observer
    observer.estimate = observer.estimate._replace(brake_share=0.975)
    observer._lately.clear()
    state.lose_odometry_until_it_stands("missing")


def test_a_slope_just_learnt_does_not_back_a_vehicle_away_when_its_odometry_freezes():
    state = Glitches()
    state.start(("indoor_robot", True), seed=0, halts=False, seconds=3.0)
    observer = state.trial.controller._estimator.observer
    observer.estimate = observer.estimate._replace(pull=0.14)
    state.lose_odometry_until_it_stands("frozen")


def test_a_wild_pose_does_not_release_the_brakes():
    state = Glitches()
    state.start(("car", True), seed=0, halts=True, seconds=5.0)
    trial = state.trial
    while trial.state[5] > -1.0:
        trial.cycle()
    braking = trial.state[5]
    trial.cycle(lambda _: {"state": (trial.state[0] - 20, *trial.state[1:])})
    assert trial.state[5] < braking and "pose has jumped" in trial.command.reason
