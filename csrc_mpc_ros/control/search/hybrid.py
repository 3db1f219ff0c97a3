"""Hybrid A*: the vehicle's own moves from pose to pose, keeping the cheapest pose in each cell.

Cells and steps are longer where there is more room. From poses near the end it tries to reach a
target exactly, by a curve.
"""

import math

from numba import int64

from csrc_mpc_ros.control.search.cost_to_go import at_place, fill_cost_to_go
from csrc_mpc_ros.control.search.curves import cheapest_curve, moved, priced
from csrc_mpc_ros.control.search.heap import pop, push
from csrc_mpc_ros.control.search.records import (
    BEST_NODE,
    CLOSED,
    COST,
    EXPANDED,
    FROM_BEARING,
    GAP,
    GEAR,
    LEAD,
    NODES,
    OPEN,
    PARENT,
    QUEUED,
    RUN_IN,
    STATE,
    SURCHARGE,
    TARGET_X,
    TARGET_Y,
    TARGET_YAW,
    TRAVEL,
    TURN,
    WORK,
    AxlePose,
    Move,
    Query,
    Tree,
)
from csrc_mpc_ros.control.search.room import crowding, gap_at
from csrc_mpc_ros.control.simd.jit import entry, inlined, kernel
from csrc_mpc_ros.control.vehicles.motion import wrapped

_GREED = 1.4  # The cost to go counts this many times, which trades a little length for speed.
_STEP = 1.5  # cells, so that a step always leaves its cell
_YAWS = 64  # in a circle, in the finest cells
_LARGEST_TURN = 0.5  # rad in one step
_WIGGLE = 0.1  # A change from straight on to the wide arc costs this share of its radius.
_CURVE_WORK = 12  # Finding a curve takes as long as this many tests of a pose.


@inlined
def _coarseness(query: Query, gap: float) -> int:
    """By how many times cells and steps are longer than the finest, with this much room."""
    return 4 if gap >= query.surroundings.buffer else 2 if gap > 2 * query.agility.cell else 1


@inlined
def _slot(query: Query, tree: Tree, pose: AxlePose, coarseness: int) -> int:
    """Where the hash table has a pose's cell. A cell that is new is entered, with no node."""
    size, yaws = query.agility.cell * coarseness, _YAWS // min(coarseness, 2)
    column, row = int((pose[0] - query.low[0]) / size), int((pose[1] - query.low[1]) / size)
    yaw = int((pose[2] - query.start[2]) % math.tau * (yaws / math.tau) + 0.5) % yaws
    key, mask = (((column << 20) + row << 8) + yaw << 3) + coarseness, len(tree.keys) - 1
    slot = (key * 0x1E3779B97F4A7C15 >> 40) & mask
    while tree.keys[slot] and tree.keys[slot] != key:
        slot = (slot + 1) & mask
    if not tree.keys[slot]:
        tree.keys[slot], tree.owners[slot] = key, -1
    return slot


@kernel
def _drive(query: Query, tree: Tree, pose: AxlePose, gap: float, move: Move) -> tuple[float, float]:
    """The mean surcharge on a move, or infinity if it does not fit; and the gap at its end."""
    around, (travel, turn) = query.surroundings, move
    arm = around.body.radius + abs(around.body.axle_to_middle)
    sweep, share, surcharge = abs(travel) + abs(turn) * arm + 1e-9, 0.0, 0.0
    while share < 1:
        # Between two poses that each have this much room, the body cannot touch anything.
        stride = min(max(1.5 * gap, query.floor, query.agility.cell / 4) / sweep, 1 - share)
        share = share + stride if share + stride < 0.999 else 1.0
        there = moved(pose, travel * share, turn * share)
        straying = at_place(query, tree.surcharges, there[0], there[1])
        gap = gap_at(around, there) if straying < math.inf else -math.inf
        tree.counts[WORK] += 1 + 3 * (0 < gap < 3 * around.wall_gap)
        if gap < query.floor:
            return math.inf, gap
        surcharge += stride * (crowding(around, gap) + straying)
    return surcharge, gap


@inlined
def _pose_of(tree: Tree, node: int) -> AxlePose:
    return tree.nodes[node, 0], tree.nodes[node, 1], tree.nodes[node, 2]


@kernel
def _add(
    query: Query,
    tree: Tree,
    parent: int,
    pose: AxlePose,
    move: Move,
    found: tuple[float, float, float],
) -> None:
    """Queue a pose, unless its cell has a cheaper one. `found` is its cost, gap and gear."""
    (cost, gap, gear), nodes = found, tree.nodes
    ahead = at_place(query, tree.cost_to_go, pose[0], pose[1])
    if ahead == math.inf or tree.counts[NODES] == len(nodes):
        return
    slot = _slot(query, tree, pose, _coarseness(query, gap))
    node = tree.owners[slot]
    if node < 0:
        node = tree.owners[slot] = tree.counts[NODES]
        tree.counts[NODES] += 1
    elif nodes[node, STATE] == CLOSED or nodes[node, COST] <= cost:
        return
    nodes[node, 0], nodes[node, 1], nodes[node, 2] = pose
    nodes[node, COST], nodes[node, GAP], nodes[node, GEAR] = cost, gap, gear
    nodes[node, PARENT], nodes[node, STATE] = parent, OPEN
    nodes[node, TRAVEL], nodes[node, TURN] = move
    push(tree, cost + _GREED * ahead, node)


@inlined
def _expand(query: Query, tree: Tree, node: int) -> None:
    agility, nodes, pose = query.agility, tree.nodes, _pose_of(tree, node)
    coarseness = _coarseness(query, nodes[node, GAP])
    step = _STEP * agility.cell * coarseness
    bend = nodes[node, TURN] / nodes[node, TRAVEL] if nodes[node, TRAVEL] else 0.0
    for row in range(len(agility.moves)):
        way, curvature = agility.moves[row, 0], agility.moves[row, 1]
        if way:
            turn = min(max(way * step * curvature, -_LARGEST_TURN), _LARGEST_TURN)
        else:
            turn = curvature * math.tau / _YAWS * min(coarseness, 2)
        move = way * step, turn
        cost, change, gear = priced(agility, nodes[node, GEAR], move)
        if way * nodes[node, TRAVEL] > 0:
            change = abs(turn / move[0] - bend) * _WIGGLE * agility.radii[0] ** 2
        surcharge, gap = _drive(query, tree, pose, nodes[node, GAP], move)
        if surcharge < math.inf:
            total = nodes[node, COST] + cost * (1 + surcharge) + change
            _add(query, tree, node, moved(pose, move[0], turn), move, (total, gap, gear))


@kernel
def _finish(
    query: Query, tree: Tree, node: int, moves: tuple[Move, Move, Move, Move], surcharge: float
) -> None:
    """Keep the way that ends with these moves, if they fit and it is the cheapest so far."""
    pose, gap, gear = _pose_of(tree, node), tree.nodes[node, GAP], tree.nodes[node, GEAR]
    total = tree.nodes[node, COST] + surcharge
    for move in moves:
        cost, change, gear = priced(query.agility, gear, move)
        if cost:
            extra, gap = _drive(query, tree, pose, gap, move)
            total, pose = total + cost * (1 + extra) + change, moved(pose, move[0], move[1])
        if total >= tree.ending[-1, 0]:
            return
    tree.counts[BEST_NODE], tree.ending[-1, 0] = node, total
    for row in range(len(moves)):
        tree.ending[row, 0], tree.ending[row, 1] = moves[row]


@inlined
def _try_targets(query: Query, tree: Tree, node: int, by_curves: bool) -> None:
    agility, pose, still = query.agility, _pose_of(tree, node), (0.0, 0.0)
    for row in range(len(query.targets)):
        target = query.targets[row]
        x, y, yaw, lead = target[TARGET_X], target[TARGET_Y], target[TARGET_YAW], target[LEAD]
        dx, dy = x - pose[0], y - pose[1]
        if target[FROM_BEARING]:
            yaw += math.atan2(dy, dx)
        if abs(dx) + abs(dy) < 2 * (abs(lead) + query.tolerances[0]):
            miss = math.hypot(dx - lead * math.cos(pose[2]), dy - lead * math.sin(pose[2]))
            askew = 0.0 if target[FROM_BEARING] else abs(wrapped(yaw - pose[2]))
            share = max(miss / query.tolerances[0], askew / query.tolerances[1])
            if share < 1:
                price = target[SURCHARGE] + (1 + share) * query.miss_cost
                _finish(query, tree, node, (still, still, still, still), price)
        back, last = lead + target[RUN_IN], (target[RUN_IN], 0.0)
        goal = x - back * math.cos(yaw), y - back * math.sin(yaw), yaw
        for radius in agility.radii:
            allowed = tree.ending[-1, 0] - tree.nodes[node, COST] - target[SURCHARGE]
            if by_curves and allowed > 0:
                gear = tree.nodes[node, GEAR]
                cost, one, line, two = cheapest_curve(agility, pose, gear, goal, radius, last)
                tree.counts[WORK] += _CURVE_WORK
                if cost < allowed:
                    _finish(query, tree, node, (one, line, two, last), target[SURCHARGE])


@entry
def search_slice(query: Query, tree: Tree, until: int) -> bool:
    """Search on until the count of work reaches `until`. Gives whether no better way is left."""
    if not tree.counts[WORK]:
        fill_cost_to_go(query, tree)
        found = 0.0, gap_at(query.surroundings, query.start), query.gear
        _add(query, tree, int64(-1), query.start, (0.0, 0.0), found)
    while tree.counts[QUEUED] and tree.counts[WORK] < until:
        priority, node = pop(tree)
        if tree.nodes[node, STATE] == CLOSED:
            continue
        if priority >= tree.ending[-1, 0] and tree.counts[EXPANDED]:
            return True
        tree.nodes[node, STATE] = CLOSED
        # Curves are tried from every pose near the end, and from fewer of those further off.
        spans = (priority - tree.nodes[node, COST]) / (query.agility.span + query.agility.radii[1])
        _try_targets(query, tree, node, tree.counts[EXPANDED] % (1 + int(spans)) == 0)
        _expand(query, tree, node)
        tree.counts[EXPANDED] += 1
    return tree.counts[QUEUED] == 0
