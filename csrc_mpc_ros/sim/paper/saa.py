"""The baseline, SAA-MPC: the same MPPI, with CVaR estimated online from samples of each obstacle.

Its predictions have SAA_SAMPLES rows for each obstacle, one after another.
"""

import math

from numba import int64

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.control.mppi import check, paper
from csrc_mpc_ros.control.mppi.request import (
    OPTIMISED,
    PLAN,
    UNUSABLE,
    Request,
    Result,
    frame_of,
    no_plan,
    pose_problem,
    to_world,
)
from csrc_mpc_ros.control.mppi.sampling import shift
from csrc_mpc_ros.control.problem import Obstacles, Settings, Singles, Work, Zones
from csrc_mpc_ros.control.simd.jit import entry, inlined, kernel
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    bits_below,
    broadcast,
    higher,
    if_below,
    load,
    lower,
    magnitude,
    sqrt,
    store,
)
from csrc_mpc_ros.control.simd.sharing import Queue
from csrc_mpc_ros.control.world.footprint import pose_at
from csrc_mpc_ros.control.world.zones import COUNT, RADIUS, place_discs
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.sim.paper.setup import CVAR, SAA_SAMPLES

_TAIL = round(SAA_SAMPLES * (1 - CVAR.alpha))


@inlined
def _summarise(zones: Zones) -> None:
    """A circle round each obstacle's samples at each step, kept in `zones.sweeps`."""
    discs = zones.discs
    for step in range(len(zones.sweeps)):
        for obstacle in range(int(zones.extent[COUNT]) // SAA_SAMPLES):
            samples = discs[obstacle * SAA_SAMPLES : (obstacle + 1) * SAA_SAMPLES, step + 1]
            x = y = square = 0.0
            for row in range(SAA_SAMPLES):
                x, y = x + samples[row, 0] / SAA_SAMPLES, y + samples[row, 1] / SAA_SAMPLES
            for row in range(SAA_SAMPLES):
                square = max(square, (samples[row, 0] - x) ** 2 + (samples[row, 1] - y) ** 2)
            for column, value in enumerate((x, y, math.sqrt(square))):
                zones.sweeps[step, column, obstacle] = value


@inlined
def _nearest_mean(discs: Floats, spare: Singles, first: int, x: Lanes, y: Lanes) -> Lanes:
    """The mean distance to the nearest tenth of the samples, kept sorted in spare rows."""
    for rank in range(_TAIL):
        store(spare, (rank,), math.inf)
    for disc in range(first, first + SAA_SAMPLES):
        dx, dy = x - discs[disc, 0], y - discs[disc, 1]
        square = dx * dx + dy * dy
        if bits_below(square, load(spare, (_TAIL - 1,))):
            for rank in range(_TAIL):
                held = load(spare, (rank,))
                store(spare, (rank,), lower(held, square))
                square = higher(held, square)
    result = broadcast(0.0)
    for rank in range(_TAIL):
        result += sqrt(load(spare, (rank,)))
    return result * (1 / _TAIL)


@kernel
def violations(zones: Zones, work: Work) -> Lanes:
    """At how many steps each rollout has CVaR(radius - distance) above 0 for some obstacle."""
    count = broadcast(0.0)
    for step in range(1, len(work.track)):
        x, y, _, _ = pose_at(work.track, step)
        inside = broadcast(0.0)
        for obstacle in range(int(zones.extent[COUNT]) // SAA_SAMPLES):
            circle, first = zones.sweeps[step - 1, :, obstacle], obstacle * SAA_SAMPLES
            dx, dy, radius = x - circle[0], y - circle[1], zones.traits[first, RADIUS]
            distance = sqrt(dx * dx + dy * dy)
            if bits_below(magnitude(distance - radius), circle[2]):  # else the circle decides
                distance = _nearest_mean(zones.discs[:, step], work.samples[-1], first, x, y)
            inside = if_below(distance, radius, 1.0, inside)
        count += inside
    return count


@entry
def saa_cycle(
    settings: Settings,
    work: Work,
    zones: Zones,
    obstacles: Obstacles,
    request: Request,
    queue: Queue,
    states: Floats,
) -> Result:
    """As `paper_cycle`, on one thread."""
    problem, costs = pose_problem(settings, zones, request), settings.paper
    if request.task != PLAN or work.samples.shape[1] < _TAIL:
        return no_plan(int64(UNUSABLE), int64(-1))
    place_discs(zones, settings.margin_leads, obstacles, frame_of(request.state), problem.timing.dt)
    _summarise(zones)
    shift(work.nominal, request.elapsed / problem.timing.dt)
    for block in range(len(work.samples) - 1):
        cost = paper.roll_out(problem, costs, work, request, block)
        store(work.costs, (0, block), cost + violations(zones, work) * costs.constraint_weight)
    paper.update(work, costs.temperature)
    check.integrate(problem, work.plan)
    to_world(work.plan, request, states)
    return no_plan(int64(OPTIMISED), int64(-1))


class SaaController(Controller):
    def __init__(self, config: Config, seed: int) -> None:
        super().__init__(config, Margins([0.0], [0.0]), seed)
        self._planner.use(saa_cycle)
