"""Crossings, and their rules."""

import math
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from crowd.people import DT, FIRST, LAST, RADIUS, TIME_LIMIT

_EXCUSED = 1.2  # s. People appear from nowhere, so a contact that begins so soon is excused.
_NEAR, _SLOW, _MOVING = 0.3, 0.1, 0.05  # m and m/s of an arrival, and m/s of a moving robot


class Result(NamedTuple):
    untouched: bool  # It arrived with no contact at all.
    clean: bool  # It arrived with no contact, but for excused ones. These count nowhere below.
    moving: bool  # It touched somebody while it moved.
    into: bool  # A contact began while it moved towards that person.
    arrived: bool
    time: float
    steering_rate: float  # root mean square
    jerk: float
    clearance: float  # m, at the least, from people whose contact would count


def cross(vehicle, people, driver, goal, watch=None):
    """`watch` is called with each step, before the robot moves."""
    half, controls, least = np.array([vehicle.length, vehicle.width]) / 2, [], math.inf
    excused, near = set(), set()
    untouched, touched, moving, into, arrived = True, False, False, False, False
    for step in range(FIRST, LAST):
        x, y, yaw, speed = driver.state[:4]
        cos, sin = math.cos(yaw), math.sin(yaw)
        if step % driver.every == 0:
            driver.see(step, people)
        if step >= 0:
            numbers, places, ages = people.at(step)
            local = (places - (x, y)) @ [[cos, -sin], [sin, cos]]
            gaps = np.hypot(*np.maximum(np.abs(local) - half, 0).T) - RADIUS
            close, least = gaps < 0, gaps[ages >= _EXCUSED].min(initial=least)
            before, near = near, set(numbers[close].tolist())
            excused = (excused & near) | set(numbers[close & (ages < _EXCUSED)].tolist())
            approached = set(numbers[speed * local[:, 0] > _MOVING * np.hypot(*local.T)].tolist())
            untouched &= not near
            into |= bool(approached & (near - before - excused))
            touched |= bool(near - excused)
            moving |= bool(near - excused) and abs(speed) > _MOVING
            if arrived := math.dist((x, y), goal) < _NEAR and abs(speed) < _SLOW:
                break
            controls.append(driver.drive(step))
            if watch:
                watch(step)
        people.advance((x, y), (speed * cos, speed * sin))
    activity = np.sqrt(np.mean(np.square(controls), axis=0))
    time = step * DT if arrived else TIME_LIMIT
    verdicts = arrived and untouched, arrived and not touched, moving, into, arrived
    return Result(*verdicts, time, *activity.tolist(), float(least))


def prepared(config, scene, method, along_path, seed):
    """The people, the driver and the goal of one crossing."""
    people, start, goal = scene.crossing(np.random.default_rng(seed))
    state = *start.tolist(), math.atan2(*(goal - start)[::-1]), 0.0, 0.0, 0.0
    route, (driver, given) = np.linspace(start, goal, 161) if along_path else [goal], method
    return people, driver(config, given, state, route, seed), goal


def _cross_each(config, scene, method, along_path, seeds):
    return [cross(config.vehicle, *prepared(config, scene, method, along_path, s)) for s in seeds]


def cross_all(config, scene, method, along_path, seeds):
    """One crossing for each seed, on all cores."""
    task, (first, *others) = (config, scene, method, along_path), seeds.tolist()
    # The first crossing compiles, so that the processes of the pool need not.
    rows = _cross_each(*task, [first])
    with Pool() as pool:
        parts = pool.starmap(_cross_each, [(*task, others[n::10]) for n in range(10)])
    return rows + [row for part in parts for row in part]


def summary(rows):
    mean = Result(*np.mean(rows, axis=0))
    return (
        f"of {len(rows):4}: {mean.untouched:6.1%} untouched, {mean.clean:6.1%} clean, "
        f"{mean.moving:5.1%} touch while moving, {mean.into:5.1%} drive into somebody, "
        f"{mean.arrived:6.1%} arrive, mean {mean.time:5.2f} s, "
        f"rms steering rate {mean.steering_rate:.2f}, jerk {mean.jerk:.1f}"
    )
