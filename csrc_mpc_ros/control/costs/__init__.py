"""The cost of a plan, one term to a file. These lists say which terms are in use.

A cost is in seconds, and standing still for a second costs 1.
"""

from csrc_mpc_ros.control.costs import (
    contact,
    detour,
    effort,
    ending,
    following,
    keeping_side,
    offset,
    pace,
    steadiness,
    stopping,
    walls,
)
from csrc_mpc_ros.control.costs.terms import in_turn, sum_of_prices, sum_of_rates

# Functions of a `Stage`, which give a cost per second.
stage_cost = sum_of_rates(pace.cost, offset.cost, effort.cost, steadiness.cost)
# Functions of a whole `Rollout`, which give a `Price`.
plan_price = sum_of_prices(
    ending.price, contact.price, stopping.price, following.price, detour.price, walls.price
)
# What terms work out once a cycle, for all samples.
prepare = in_turn(following.find_leaders, detour.join_rows, keeping_side.find_line)
