"""Drives the goals, and stores each one's outcome and trace as soon as it ends."""

import contextlib
import itertools
import json

import numpy as np
from action_msgs.msg import GoalStatus
from crowd.people import FIRST, LAST, TIME_LIMIT, WATCHED

from nav2.goals import Nobody
from nav2.robot import Robot
from nav2.sites import HALL
from nav2.stack import Stack

NEAR = 0.5  # m: an arrival needs Nav2's success, and the true position as near as this
_CYCLES_TIMED = 5.0, 10.0  # s into a drive


def _rest_of(leg, place):
    """The corners of a leg that lie ahead of a place beside it."""
    starts, ways = leg[:-1], np.diff(leg)
    nearest = starts + ways * ((place - starts) / ways).real.clip(0, 1)
    return leg[abs(nearest - place).argmin() + 1 :]


def _cycle_times(robot, stack, is_done):
    """Processor ms a command of the busiest threads of `controller_server`, in descending order."""
    robot.wait(_CYCLES_TIMED[0], is_done)
    before, requests = stack.controller_threads(), robot.requests
    robot.wait(_CYCLES_TIMED[1] - _CYCLES_TIMED[0], is_done)
    spent = [s - before[n] for n, s in stack.controller_threads().items() if n in before]
    return [1e3 * s / max(robot.requests - requests, 1) for s in sorted(spent, reverse=True)[:3]]


def _drive(goal, people, robot, stack):
    robot.meet(people, FIRST, LAST - 1)
    robot.wait(WATCHED)
    stack.news()
    began, requests, (before, _) = robot.now, robot.requests, stack.usage()
    result = robot.send_goal(goal.leg[-1], goal.end_yaw)
    if result is None:
        raise SystemExit(f"Nav2 did not take the goal {goal.name}. See launch.log.")
    cycle = _cycle_times(robot, stack, result.done) if stack.controller_threads() else []
    ended = robot.wait(began + TIME_LIMIT - robot.now, result.done)
    took, (after, memory), log = robot.now - began, stack.usage(), stack.news()
    succeeded = ended and result.result().status == GoalStatus.STATUS_SUCCEEDED
    miss = abs(robot.place - goal.leg[-1])
    outcome = {
        "group": goal.group,
        "site": goal.site.name,
        "arrived": bool(succeeded and miss < NEAR),
        "end": "succeeded" if succeeded else "aborted" if ended else "timed out",
        "time": took,
        "miss": miss,
        "share": {owner: (after[owner] - before[owner]) / took for owner in after},
        "memory": memory,
        "command_rate": (robot.requests - requests) / took,
        "cycle": cycle,
        "lateness": np.quantile(robot.lateness, [0.99, 1]).tolist(),
        "missed_cycles": sum("Control loop missed" in line for line in log),
        "log": [line for line in log if "[WARN" in line or "[ERROR" in line],
    }
    trace = {"track": np.array(robot.track), "crowd": np.vstack(robot.crowd)}
    robot.meet(Nobody())
    if not ended:
        robot.cancel()
        robot.wait(5, result.done)
    return outcome, trace


def drive_all(goals, folder, driver, tuning, arguments, describe):
    """Goals that `folder` already holds are skipped."""
    goals = [goal for goal in goals if not (folder / f"{goal.name}.json").exists()]
    while goals:
        # One start of Nav2 serves for as long as the robot can be carried to the next goal.
        first, site = goals[0], goals[0].site
        pairs = itertools.takewhile(_follows, itertools.pairwise(goals))
        tour = [first, *(after for _, after in pairs)]
        goals = goals[len(tour) :]
        crowds = [goal.people() for goal in tour]
        with (
            contextlib.closing(Robot(site, first.leg[0], first.start_yaw)) as robot,
            Stack(driver, tuning, site, robot, folder, arguments) as stack,
        ):
            for before, goal, people in zip([None, *tour], tour, crowds, strict=False):
                if before:
                    robot.wait(0.5)
                    way = _rest_of(before.leg, robot.place)[:-1]
                    robot.carry([*way, goal.leg[0]], goal.start_yaw)
                    robot.tell_pose(goal.leg[0], goal.start_yaw, 0.03)
                    robot.clear_costmaps()
                outcome, trace = _drive(goal, people, robot, stack)
                np.savez(folder / f"{goal.name}.npz", **trace)
                (folder / f"{goal.name}.json").write_text(json.dumps(outcome, indent=1))
                print(describe(folder / f"{goal.name}.json"))


def _follows(pair):
    before, after = pair
    return before.site is after.site and (after.site is HALL or before.leg[-1] == after.leg[0])
