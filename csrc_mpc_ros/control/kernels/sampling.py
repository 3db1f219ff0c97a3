"""Which plans are tried. A plan is an offset from the route and a speed, each smooth in time."""

from csrc_mpc_ros.control.kernels.data import (
    KEEP_OFFSET,
    KEEP_SPEED,
    KNOTS,
    NEVER,
    OFFSET_KNOTS,
    SAMPLE_ROWS,
    SPEED_KNOTS,
    Array,
    Model,
)
from csrc_mpc_ros.control.kernels.jit import inlined, kernel
from csrc_mpc_ros.control.kernels.lanes import WIDTH, highest, noise, store

# Lanes of block 0. The rest of it is a lattice of steady offsets and speeds, left and right.
PREVIOUS, FOLLOWER, BRAKING = 0, 1, 2
_LATTICE_OFFSETS = (0.0, 0.15, -0.15, 0.35, -0.35, 0.55, -0.55, 0.75, -0.75, 1.0, -1.0, 1.5, -1.5)
_NEAR_GOAL = 4.0  # s at the target speed


@inlined
def set_steady(samples: Array, block: int, lane: int, offset: float, speed: float) -> None:
    samples[block, KEEP_OFFSET, lane] = samples[block, KEEP_SPEED, lane] = 0
    for knot in range(KNOTS):
        samples[block, OFFSET_KNOTS + knot, lane] = offset
        samples[block, SPEED_KNOTS + knot, lane] = speed


@kernel
def seed_candidates(model: Model, samples: Array) -> None:
    """Fill block 0 with the plans that are always tried, whatever the noise."""
    target = model.target_speed
    set_steady(samples, 0, PREVIOUS, 0.0, 0.0)
    samples[0, KEEP_OFFSET, PREVIOUS] = samples[0, KEEP_SPEED, PREVIOUS] = 1
    set_steady(samples, 0, FOLLOWER, 0.0, target)
    set_steady(samples, 0, BRAKING, model.offset, 0.0)
    speeds = (target, 0.5 * target, 0.0, -model.reverse_speed or model.max_speed)
    lane = BRAKING + 1
    for offset in _LATTICE_OFFSETS:
        for speed in speeds:
            set_steady(samples, 0, lane, offset * model.spread, speed)
            lane += 1
    near_goal = model.overrun_from < NEVER and model.remaining < _NEAR_GOAL * target
    for rest in range(WIDTH - lane):
        if near_goal:  # on past the goal: left, straight or right, at three speeds
            speed = model.overrun_from + target * (rest // 3 + 1) / 3
            set_steady(samples, 0, lane + rest, (rest % 3 - 1) * model.spread, speed)
        else:  # the previous plan's offset, at steady speeds
            set_steady(samples, 0, lane + rest, 0.0, model.max_speed * rest / (WIDTH - 1 - lane))
            samples[0, KEEP_OFFSET, lane + rest] = 1


@kernel
def draw_block(model: Model, samples: Array, block: int, key: int) -> None:
    """Odd blocks refine the previous plan, each at its own scale. Even ones try something new.

    A block's samples stay together, so that most obstacles can be culled for all of them at once.
    """
    draw = block * (SAMPLE_ROWS + 2)
    refining = block % 2 == 1
    scale = (0.1, 0.25, 0.03, 0.5)[block // 2 % 4] if refining else 0.35
    for channel, keep, first in ((0, KEEP_OFFSET, OFFSET_KNOTS), (1, KEEP_SPEED, SPEED_KNOTS)):
        extent = model.spread if channel == 0 else model.target_speed
        level = noise(key, draw + keep) * (0.7 * scale * extent)
        if not refining:
            # The top of 64 draws has mean 2.3 and spread 0.37: a cheap normal draw for the block.
            centre = (highest(noise(key, draw + SAMPLE_ROWS + channel)) - 2.3) / 0.37
            level += extent * (0.6 * centre if channel == 0 else 0.7 + 0.4 * centre)
        store(samples, (block, keep), 1.0 if refining else 0.0)
        for row in range(first, first + KNOTS):
            store(samples, (block, row), level + noise(key, draw + row) * (0.7 * scale * extent))


@inlined
def knot_of(step: int, steps: int) -> tuple[int, float]:
    """The knot before `step`, and how far the step is towards the next."""
    place = step * (KNOTS - 1) / steps
    return int(place), place - int(place)
