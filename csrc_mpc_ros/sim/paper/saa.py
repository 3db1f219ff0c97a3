"""The baseline, SAA-MPC: the same MPPI, with CVaR estimated online from samples of each obstacle.

Its predictions have SAA_SAMPLES rows for each obstacle, one after another.
"""

import math

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.control.kernels import check, paper
from csrc_mpc_ros.control.kernels.cycle import OPTIMISED, PLAN, UNUSABLE
from csrc_mpc_ros.control.kernels.data import Array, Model, Scene, Work
from csrc_mpc_ros.control.kernels.discs import place_discs
from csrc_mpc_ros.control.kernels.footprint import pose_at
from csrc_mpc_ros.control.kernels.frames import State, frame_of, shift, start_from, to_world
from csrc_mpc_ros.control.kernels.jit import entry, inlined, kernel
from csrc_mpc_ros.control.kernels.lanes import (
    Lanes,
    bits_below,
    higher,
    if_below,
    load,
    lower,
    magnitude,
    spread,
    sqrt,
    store,
)
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.sim.paper.setup import CVAR, SAA_SAMPLES

_TAIL = round(SAA_SAMPLES * (1 - CVAR.alpha))


@inlined
def _summarise(model: Model, work: Work) -> None:
    """A circle round each obstacle's samples at each step, kept in `work.sweeps`."""
    for step in range(len(work.sweeps)):
        for obstacle in range(int(model.discs) // SAA_SAMPLES):
            samples = work.discs[obstacle * SAA_SAMPLES : (obstacle + 1) * SAA_SAMPLES, step + 1]
            x = y = square = 0.0
            for row in range(SAA_SAMPLES):
                x, y = x + samples[row, 0] / SAA_SAMPLES, y + samples[row, 1] / SAA_SAMPLES
            for row in range(SAA_SAMPLES):
                square = max(square, (samples[row, 0] - x) ** 2 + (samples[row, 1] - y) ** 2)
            for column, value in enumerate((x, y, math.sqrt(square))):
                work.sweeps[step, column, obstacle] = value


@inlined
def _nearest_mean(work: Work, step: int, first: int, x: Lanes, y: Lanes) -> Lanes:
    """The mean distance to the nearest tenth of the samples, kept sorted in spare rows."""
    spare = len(work.samples) - 1
    for rank in range(_TAIL):
        store(work.samples, (spare, rank), math.inf)
    for disc in range(first, first + SAA_SAMPLES):
        dx, dy = x - work.discs[disc, step, 0], y - work.discs[disc, step, 1]
        square = dx * dx + dy * dy
        if bits_below(square, load(work.samples, (spare, _TAIL - 1))):
            for rank in range(_TAIL):
                held = load(work.samples, (spare, rank))
                store(work.samples, (spare, rank), lower(held, square))
                square = higher(held, square)
    result = spread(0.0)
    for rank in range(_TAIL):
        result += sqrt(load(work.samples, (spare, rank)))
    return result * (1 / _TAIL)


@kernel
def violations(model: Model, work: Work) -> Lanes:
    """At how many steps each rollout has CVaR(radius - distance) above 0 for some obstacle."""
    count = spread(0.0)
    for step in range(1, len(work.track)):
        x, y, _, _ = pose_at(work.track, step)
        inside = spread(0.0)
        for obstacle in range(int(model.discs) // SAA_SAMPLES):
            circle, first = work.sweeps[step - 1, :, obstacle], obstacle * SAA_SAMPLES
            dx, dy, radius = x - circle[0], y - circle[1], work.discs[first, step, 2]
            distance = sqrt(dx * dx + dy * dy)
            if bits_below(magnitude(distance - radius), circle[2]):  # else the circle decides
                distance = _nearest_mean(work, step, first, x, y)
            inside = if_below(distance, radius, 1.0, inside)
        count += inside
    return count


@entry
def saa_cycle(
    models: Array,
    scene_arrays: tuple[Array, ...],
    work_arrays: tuple[Array, ...],
    plan: Array,
    state: State,
    times: tuple[float, float],
    predictions: tuple[Array, Array, Array, Array, Array, Array],
    key: int,
    task: int,
    queue: Array,
    states: Array,
) -> tuple[int, float, float, float, float, float]:
    """As `paper_cycle`, on one thread."""
    model, work, frame = models[0], Work(*work_arrays), frame_of(state)
    if task != PLAN or work.samples.shape[1] < _TAIL:
        return UNUSABLE, 0.0, 0.0, 0.0, 0.0, 0.0
    start_from(model, state)
    place_discs(model, Scene(*scene_arrays).margins, work, frame, times[0], predictions)
    _summarise(model, work)
    shift(work.nominal, times[1] / model.dt)
    for block in range(len(work.samples) - 1):
        cost = paper.roll_out(model, work, frame, block, key)
        store(work.costs, (0, block), cost + violations(model, work) * model.constraint_weight)
    paper.update(model, work, plan)
    check.integrate(model, plan)
    to_world(plan, frame, state[2], states)
    return OPTIMISED, plan[0, check.STEERING_RATE], plan[0, check.JERK], math.inf, 0.0, math.inf


class SaaController(Controller):
    def __init__(self, config: Config, seed: int) -> None:
        super().__init__(config, Margins([0.0], [0.0]), seed)
        self._planner.cycle = saa_cycle
        self._planner.warm_up()
