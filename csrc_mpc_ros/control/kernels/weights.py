"""MPPI's update: samples weighted by exp(-cost / temperature)."""

import math

from csrc_mpc_ros.control.kernels.data import Array
from csrc_mpc_ros.control.kernels.jit import inlined, kernel
from csrc_mpc_ros.control.kernels.lanes import (
    WIDTH,
    Lanes,
    bits_below,
    if_below,
    load,
    lower,
    lowest,
    spread,
    store,
    total,
)


@inlined
def decay(value: Lanes) -> Lanes:
    """exp(-value) for value >= 0, within 1e-5. It is 0 past 16, and for NaN."""
    small = lower(value, 16.0) * (1 / 16)
    result = 1 - small * (1 - small * (1 / 2 - small * (1 / 6 - small * (1 / 24 - small / 120))))
    for _ in range(4):
        result *= result
    return if_below(value, 16.0, result, 0.0)


@kernel
def cheapest(costs: Array, blocks: int) -> tuple[int, int]:
    """The block and lane of the lowest cost."""
    least, best = math.inf, 0
    for block in range(blocks):
        cost = lowest(lower(load(costs, (0, block)), math.inf))
        if cost < least:
            least, best = cost, block
    dearer = bits_below(least, lower(load(costs, (0, best)), math.inf))
    lane = 0
    while lane < WIDTH - 1 and (dearer >> lane) & 1:
        lane += 1
    return best, lane


@kernel
def weigh(costs: Array, blocks: int, least: float, temperature: float) -> tuple[float, float]:
    """Fill `costs[1]` with weights. Gives their sum and the effective number of samples."""
    mass, squares = spread(0.0), spread(0.0)
    for block in range(blocks):
        weight = decay((load(costs, (0, block)) - least) * (1 / temperature))
        store(costs, (1, block), weight)
        mass, squares = mass + weight, squares + weight * weight
    return total(mass), total(mass) ** 2 / total(squares)


@kernel
def weigh_adaptively(costs: Array, blocks: int, least: float, wanted: float) -> float:
    """`weigh`, at the temperature that leaves about `wanted` effective samples."""
    cold, hot, mass = 1e-4, 1e3, 1.0
    for _ in range(8):
        temperature = math.sqrt(cold * hot)
        mass, effective = weigh(costs, blocks, least, temperature)
        if 0.7 * wanted < effective < 1.4 * wanted:
            break
        cold, hot = (temperature, hot) if effective < wanted else (cold, temperature)
    return mass


@inlined
def weighted_sum(costs: Array, samples: Array, blocks: int, row: int) -> float:
    result = spread(0.0)
    for block in range(blocks):
        result += load(costs, (1, block)) * load(samples, (block, row))
    return total(result)
