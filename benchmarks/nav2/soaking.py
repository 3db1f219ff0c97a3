"""A long run of our stack among people, with goals replaced and cancelled and the pose nudged."""

import cmath
import contextlib
import math
import re
from collections import Counter

import numpy as np
from action_msgs.msg import GoalStatus

from nav2.driving import NEAR
from nav2.goals import ROBOT_RADIUS, Staff
from nav2.robot import Robot
from nav2.scores import contacts
from nav2.sites import STORE
from nav2.stack import Stack

_EVENTS = {"left alone": 0.35, "replaced": 0.25, "cancelled": 0.2, "nudged": 0.2}  # shares of goals
_EVENT_AFTER, _TIME_LIMIT, _STOPS_IN = (1.0, 10.0), 120.0, 2.0  # s
_NUDGE, _NUDGE_YAW, _STANDING = 0.2, 0.1, 0.02  # m, rad and m/s
_REPORT_EVERY, _SETTLED = 300.0, 600.0  # s


def _anywhere(robot, random):
    stops = [leg[0] for leg in STORE.legs if abs(leg[0] - robot.place) > 2]
    return random.choice(stops), random.uniform(-math.pi, math.pi)


def _errand(robot, event, random):
    """Send a goal, let the event befall it, and say how it ended."""
    result = robot.send_goal(*(goal := _anywhere(robot, random)))
    if result and not robot.wait(random.uniform(*_EVENT_AFTER), result.done):
        if event == "replaced":
            result = robot.send_goal(*(goal := _anywhere(robot, random)))
        elif event == "nudged":
            shift = cmath.rect(_NUDGE, random.uniform(0, math.tau))
            robot.tell_pose(robot.place + shift, robot.yaw + random.normal(0, _NUDGE_YAW), _NUDGE)
        elif event == "cancelled":
            robot.cancel()
            robot.wait(_STOPS_IN)
            stands = np.abs(robot.track[-1][4:6]).max() < _STANDING
            return "stopped" if stands and result.done() else "did not stop"
    if not result:
        return "refused"
    if not robot.wait(_TIME_LIMIT, result.done):
        robot.cancel()
        robot.wait(_STOPS_IN)
        return "timed out"
    if result.result().status != GoalStatus.STATUS_SUCCEEDED:
        return f"aborted with code {result.result().result.error_code}"
    return "arrived" if abs(robot.place - goal[0]) < NEAR else "succeeded elsewhere"


def _complaints(lines):
    """Warnings, errors and deaths, with their numbers blanked so that like ones count together."""
    chosen = (line for line in lines if re.search(r"\[(WARN|ERROR|FATAL)|Traceback", line))
    return [re.sub(r"\d+(\.\d+)?", "#", line)[:220] for line in chosen]


def _summary(title, counts, complaints, memory):
    print(f"== {title}: " + ", ".join(f"{n} {name}" for name, n in sorted(counts.items())))
    times, sizes = np.transpose(memory)
    print(f"== our memory: {sizes[0]:.1f} MB first, {sizes[-1]:.1f} last, {sizes.max():.1f} most")
    if (settled := times > _SETTLED).sum() > 2:
        slope = 3600 * np.polyfit(times[settled], sizes[settled], 1)[0]
        print(f"== its trend after the first {_SETTLED:.0f} s: {slope:+.1f} MB an hour")
    for line, count in complaints.most_common():
        print(f"== {count:5} times {line}")


def soak(folder, minutes, arguments):
    random, counts, complaints, memory = np.random.default_rng(0), Counter(), Counter(), []
    with (
        contextlib.closing(Robot(STORE, STORE.legs[0][0], 0.0)) as robot,
        Stack("ours", None, STORE, robot, folder, arguments) as stack,
    ):
        began, reported, processes = robot.now, 0.0, set(stack.processes())
        while robot.now - began < 60 * minutes:
            robot.meet(Staff(STORE, [robot.place], random))
            event = random.choice(list(_EVENTS), p=list(_EVENTS.values()))
            start, (before, _) = robot.now, stack.usage()
            end = _errand(robot, event, random)
            (after, sizes), now, track = stack.usage(), robot.now - began, np.array(robot.track)
            gap = STORE.distance(track[:, 1:3] @ [1, 1j]).min() - ROBOT_RADIUS
            touched = len(contacts(track, np.vstack(robot.crowd)))
            lost = len(processes - (alive := set(stack.processes())))
            counts.update({end: 1, "contacts": touched, "walls touched": int(gap < 0)})
            counts.update({"processes lost": lost, "processes started": len(alive - processes)})
            complaints.update(news := _complaints(stack.news()))
            processes, took = alive, robot.now - start
            memory.append((now, sizes["ours"]))
            print(
                f"{now / 60:5.1f} min: {event}, {end} after {took:.0f} s, wall {gap:.2f} m, "
                f"ours {(after['ours'] - before['ours']) / took:.0%} {sizes['ours']:.1f} MB, "
                f"Nav2 {sizes['nav2']:.0f} MB, {len(news)} complaints, {lost} processes lost, "
                f"plant late {max(robot.lateness):.2f} s"
            )
            if now - reported > _REPORT_EVERY:
                _summary("so far", counts, complaints, memory)
                reported = now
            robot.wait(0.5)
        _summary("in all", counts, complaints, memory)
