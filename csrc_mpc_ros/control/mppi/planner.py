"""Owns the kernels' memory, and calls them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.costs.contact import price_of, steepness_of
from csrc_mpc_ros.control.costs.detour import STANDS_BELOW
from csrc_mpc_ros.control.disturbance import Disturbance
from csrc_mpc_ros.control.mppi.cycle import route_cycle, stop_cycle
from csrc_mpc_ros.control.mppi.paper import paper_cycle
from csrc_mpc_ros.control.mppi.request import ASSIST, PLAN, UNUSABLE, Request, Result
from csrc_mpc_ros.control.mppi.sampling import CHANNELS, PACE, SAMPLE_ROWS
from csrc_mpc_ros.control.problem import (
    PLAN_COLUMNS,
    TRACK_ROWS,
    Leg,
    Obstacles,
    Paper,
    Projection,
    Settings,
    Singles,
    Stop,
    Walls,
    Work,
    Zones,
)
from csrc_mpc_ros.control.route.paths import Segment, make_leg
from csrc_mpc_ros.control.route.projection import locator_for
from csrc_mpc_ros.control.route.squeezing import squeezed
from csrc_mpc_ros.control.scales import creep_speed, scales_of, stop_steps, time_steps, timing_of
from csrc_mpc_ros.control.search.search import compile_search
from csrc_mpc_ros.control.simd import threads
from csrc_mpc_ros.control.simd.jit import compiled_for
from csrc_mpc_ros.control.simd.lanes import WIDTH
from csrc_mpc_ros.control.simd.sharing import CLOSED
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import State
from csrc_mpc_ros.control.world.grids import SAME_FRAME, shifted
from csrc_mpc_ros.control.world.memory import NOTHING
from csrc_mpc_ros.control.world.outline import outline_of
from csrc_mpc_ros.control.world.walls import NO_WALLS
from csrc_mpc_ros.control.world.zones import (
    ASIDE,
    BASE,
    COUNT,
    DISC_COLUMNS,
    EXTENT_ITEMS,
    MAX_DISCS,
    RADIUS,
    TRAIT_COLUMNS,
    X,
    Y,
)
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.types import Floats, Predictions
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.zones import MarginZones

Cycle = Callable[..., Result]

_MAX_PAPER_SAMPLES = 2**27  # samples × steps: 1 GiB of controls
_SPEED_SHARE = 0.999  # of the limit, since a speed settles with a trace of overshoot
NO_PLAN: Floats = np.empty((0, 6))
_NOWHERE = Projection(0.0, 1.0, 0.0, 0.0)
_NO_MARGINS = Margins([0.0], [0.0])
_NO_BOXES: Floats = np.empty((0, 2))
_NO_SHAPES = _NO_BOXES, np.empty((0, 1, 4))  # NOTHING is no message, and must not age the tracks


def _aligned(*shape: int) -> Singles:
    """Zeros that start on a cache line, so that no vector straddles two."""
    raw = np.zeros(math.prod(shape) + 16, dtype=np.float32)
    start = -raw.ctypes.data % 64 // 4
    return raw[start : start + math.prod(shape)].reshape(shape)


class Planner:
    """MPPI of one size, for one vehicle. It compiles when made, and never again."""

    def __init__(self, config: Config, margins: Margins | None, seed: int) -> None:
        self.steps = steps = time_steps(config, margins)
        self.is_paper = config.mppi.formulation == "paper"
        if self.is_paper and config.mppi.batch_size * steps > _MAX_PAPER_SAMPLES:
            raise InputError("The samples would need over 1 GiB. Lower mppi.batch_size.")
        vehicle: Any = model_of(config.vehicle)
        if not self.is_paper:
            limits = vehicle.limits._replace(speed=_SPEED_SHARE * vehicle.limits.speed)
            vehicle = vehicle._replace(limits=limits)
        self.settings = Settings(
            vehicle,
            outline_of(config.vehicle),
            timing_of(config),
            scales_of(config, steps),
            make_leg(config, Segment(np.eye(2), 1)),
            NO_WALLS,
            np.zeros(1),
            Paper(**vars(config.paper)),
        )
        self._unlimited, self._speed_limit = self.settings, math.inf
        self.margin_zones, self._share = MarginZones(_NO_MARGINS), config.controller.heedless_share
        self.set_margins(margins)
        blocks = math.ceil(config.mppi.batch_size / WIDTH)
        self.work = Work(
            nominal=_aligned(CHANNELS, steps),
            samples=_aligned(blocks + 1, 2 * steps if self.is_paper else SAMPLE_ROWS, WIDTH),
            costs=_aligned(2, blocks + 1, WIDTH),
            track=_aligned(steps + 1, TRACK_ROWS, WIDTH),
            plan=np.zeros((steps + 1, PLAN_COLUMNS)),
            stop=np.zeros((steps + stop_steps(vehicle, config.mppi.model_dt), PLAN_COLUMNS)),
        )
        self.zones = self._room_for(WIDTH)
        self._origin = SAME_FRAME  # of `zones`, which the last cycle placed
        self._queue: np.ndarray = np.zeros(2, dtype=np.int64)
        self._key = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
        self._helpers: list[Work] = []
        self.use(paper_cycle if self.is_paper else route_cycle)
        helpers = (config.mppi.threads or threads.threads_for(blocks * WIDTH * steps)) - 1
        shape = self.work.track.shape
        self._helpers = [self.work._replace(track=_aligned(*shape)) for _ in range(helpers)]
        threads.hire(helpers)

    def use(self, cycle: Cycle) -> None:
        """Compile a cycle, or load it from the cache."""
        request = Request(PLAN, (0.0,) * 6, Disturbance(), _NOWHERE, 0.0, 0)
        given = self.settings, self.work, self.zones, self._obstacles(NOTHING, 0.0), request
        self._cycle = compiled_for(cycle, *given, self._queue, NO_PLAN)
        self._stop_cycle = compiled_for(stop_cycle, *given, Stop(0, 0.0), NO_PLAN, NO_PLAN)
        locator_for(self.settings.vehicle, self.settings.leg)
        compile_search(self.settings)
        self.run(request.state, request.disturbance, _NOWHERE, NOTHING, 0.0, 0.0)
        self.forget_plan()

    def _room_for(self, discs: int) -> Zones:
        capacity = WIDTH * math.ceil(discs / WIDTH)
        shapes = (
            np.zeros((capacity, self.steps + 1, DISC_COLUMNS)),
            np.zeros((capacity, TRAIT_COLUMNS)),
        )
        return Zones(*shapes, _aligned(self.steps, 3, capacity), np.zeros(EXTENT_ITEMS))

    def set_leg(self, leg: Leg) -> None:
        self.settings = self.settings._replace(leg=leg)

    def set_route_room(self, room: float) -> None:
        self.settings = self.settings._replace(
            scales=self.settings.scales._replace(route_room=room)
        )

    def limit_speed(self, speed: float) -> None:
        """Plan as for a vehicle that is no faster than this. Infinity lifts the limit."""
        if speed == self._speed_limit:
            return
        self._speed_limit, usual = speed, self._unlimited
        vehicle: Any = usual.vehicle
        limits = vehicle.limits._replace(
            speed=min(vehicle.limits.speed, speed),
            reverse_speed=min(vehicle.limits.reverse_speed, speed),
        )
        target = min(usual.timing.target_speed, speed)
        self.settings = self.settings._replace(
            vehicle=vehicle._replace(limits=limits),
            timing=usual.timing._replace(target_speed=target),
            scales=self.settings.scales._replace(creep_speed=creep_speed(vehicle, target)),
        )

    def obstacles(self) -> tuple[Floats, Floats]:
        """Those that stood in the last cycle, and those that moved.

        Each is a row of x, y, and the radius that it keeps clear through the checked steps.
        """
        count, timing = int(self.zones.extent[COUNT]), self.settings.timing
        discs = self.zones.discs[:count]
        first, last = (discs[:, step, X] + 1j * discs[:, step, Y] for step in (0, -1))
        zones, places = discs[:, self.settings.scales.checked_steps], shifted(first, self._origin)
        radii = self.zones.traits[:count, RADIUS] + zones[:, BASE] + zones[:, ASIDE]
        stands = np.abs(last - first) < STANDS_BELOW * timing.target_speed * self.steps * timing.dt
        rows = np.column_stack([places.real, places.imag, radii])
        return rows[stands], rows[~stands]

    def set_walls(self, walls: Walls | None) -> None:
        walls = NO_WALLS if self.is_paper else walls or NO_WALLS
        half_side = self.settings.walls.half_side
        self.settings = self.settings._replace(walls=walls._replace(half_side=half_side))

    def squeeze(self, is_on: bool) -> None:
        self.settings = squeezed(self.settings, is_on)

    def set_margins(self, margins: Margins | None) -> None:
        margins = margins or _NO_MARGINS
        self.margin_zones.use(margins)
        share = margins.heedless_share if self._share is None else self._share
        price = price_of(share, self.settings.scales.is_passive)
        scales = self.settings.scales._replace(
            steepness=steepness_of(margins), heedless_share=share, contact_price=price
        )
        leads = np.array(margins.lead_times)
        self.settings = self.settings._replace(scales=scales, margin_leads=leads)
        self._margins = margins

    def inherit(self, other: "Planner") -> None:
        """Take over another planner's noise, its memory of tracks, and its plan if that fits."""
        self._key, self.margin_zones = other._key, other.margin_zones
        self.margin_zones.use(self._margins)
        if (self.steps, self.is_paper) == (other.steps, other.is_paper):
            self.work.nominal[:] = other.work.nominal

    def forget_plan(self) -> None:
        self.work.nominal[:] = 0.0
        self.work.nominal[PACE] = 0.0 if self.is_paper else self.settings.timing.target_speed

    def _obstacles(self, seen: Predictions, age: float) -> Obstacles:
        sizes, yaws, discs = _NO_BOXES, _NO_BOXES, len(seen.radii)
        if seen.sizes is not None and seen.yaws is not None:
            sizes, yaws, discs = seen.sizes, seen.yaws, discs * MAX_DISCS
        if discs > len(self.zones.discs):
            self.zones = self._room_for(discs)
        headings, axes = _NO_SHAPES if seen is NOTHING else self.margin_zones.shapes(seen)
        return Obstacles(
            seen.lead_times, seen.positions, seen.radii, sizes, yaws, headings, axes, age
        )

    def run(
        self,
        state: State,
        disturbance: Disturbance,
        place: Projection,
        seen: Predictions,
        age: float,
        elapsed: float,
    ) -> tuple[Result, Floats]:
        """One cycle, `age` after the predictions and `elapsed` after the last. Gives its states."""
        # A full-period generator, cut to the 63 bits that a kernel's integer holds.
        self._key = (self._key * 6364136223846793005 + 1442695040888963407) % 2**64
        request = Request(PLAN, state, disturbance, place, elapsed, self._key >> 1)
        obstacles, states, queue = (
            self._obstacles(seen, age),
            np.empty((self.steps + 1, 6)),
            self._queue,
        )
        if self._helpers:
            queue = np.array((-1, 0))  # its own, so that a helper that comes late finds it closed
            given = self.zones, obstacles, Request(ASSIST, *request[1:]), queue, states
            for work in self._helpers:
                threads.submit(self._cycle, self.settings, work, *given)
        try:
            result = self._cycle(
                self.settings, self.work, self.zones, obstacles, request, queue, states
            )
        finally:
            queue[0] = CLOSED
        if result.outcome != UNUSABLE:
            self._origin = state[:3]
        return result, states

    def stop(
        self,
        state: State,
        disturbance: Disturbance,
        stop: Stop,
        last_plan: Floats,
        seen: Predictions,
        age: float,
    ) -> tuple[Result, Floats]:
        """A checked stop along `last_plan`. Gives the states of its first `stop.least_steps`."""
        request, obstacles = (
            Request(PLAN, state, disturbance, _NOWHERE, 0.0, 0),
            self._obstacles(seen, age),
        )
        given = self.settings, self.work, self.zones, obstacles, request
        self._origin, states = state[:3], np.empty((stop.least_steps + 1, 6))
        return self._stop_cycle(*given, stop, last_plan[: self.steps + 1], states), states
