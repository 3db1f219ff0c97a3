"""What the kernels compute, in plain float64 NumPy with exact functions and no culling.

It is the definition that the tests hold the kernels to, and is far too slow to drive with.
Arrays have one column per sample; `m` is a record of `kernels.data.MODEL`.
"""

from typing import Any

import numpy as np

from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.obstacles.types import Floats

_SUBSTEPS = 20


def move(m: Any, state: Floats, steering_rate: Floats, jerk: Floats) -> tuple[Floats, Floats]:
    """The paper's model over one step. Gives the new state, and the rear axle's travel."""
    x, y, yaw, speed, steering, acceleration = state
    h, travel = m.dt / _SUBSTEPS, 0.0 * x
    for t in h * (np.arange(_SUBSTEPS) + 0.5):
        v = np.maximum(speed + acceleration * t + jerk * t * t / 2, m.min_speed)
        slip = np.arctan(np.tan(steering + steering_rate * t) * m.rear_length / m.wheelbase)
        turn = h * v * np.sin(slip) / m.rear_length
        x, y = x + h * v * np.cos(yaw + turn / 2 + slip), y + h * v * np.sin(yaw + turn / 2 + slip)
        yaw, travel = yaw + turn, travel + h * v * np.cos(slip)
    speed = np.maximum(speed + acceleration * m.dt + jerk * m.dt**2 / 2, m.min_speed)
    steering, acceleration = steering + steering_rate * m.dt, acceleration + jerk * m.dt
    return np.array([x, y, yaw, speed, steering, acceleration]), travel


def _approach(error: Floats, change: Any, lag: Any) -> Floats:
    return np.sign(error) * (np.sqrt((change * lag) ** 2 + 2 * change * abs(error)) - change * lag)


def _jerk(
    m: Any, state: Floats, wish: Floats, limit: Floats, remaining: Floats, period: float
) -> tuple[Floats, Floats]:
    speed, acceleration, gentle = state[3], state[5], min(m.max_acceleration, m.max_deceleration)
    forwards = m.direction > 0
    braking = (m.max_deceleration if forwards else gentle) / 2
    ahead = np.maximum(remaining - abs(speed) * (braking / m.max_jerk + m.speed_lag), 0)
    stopping = _approach(ahead, braking, m.stop_lag)
    limit = np.minimum(limit, np.maximum(stopping, wish - m.overrun_from))
    limit = np.minimum(limit, m.max_speed if forwards else m.reverse_speed)
    wish = np.clip(wish, -m.reverse_speed * forwards, limit)
    overruns, wish = (wish > stopping).astype(np.float64), m.direction * wish
    lag = np.where(abs(wish) < 1e-3, max(period, 0.6 * m.speed_lag), m.speed_lag)
    wanted = _approach(wish - speed - acceleration * period / 2, m.max_jerk, lag)
    wanted = np.where(
        speed < 0,
        np.clip(wanted, -gentle, gentle),
        np.clip(wanted, -m.max_deceleration, m.max_acceleration),
    )
    return np.clip((wanted - acceleration) / period, -m.max_jerk, m.max_jerk), overruns


def _steering_rate(
    m: Any,
    state: Floats,
    errors: tuple[Floats, Floats],
    bend: Floats,
    remaining: Floats,
    period: float,
) -> Floats:
    speed, steering, acceleration = state[3:]
    pace = np.maximum(abs(speed), abs(speed + 1.5 * m.speed_lag * acceleration)) + 0.01
    tightest = np.minimum(0.95 * m.max_lateral / pace**2, m.max_curvature)
    turn_distance = m.turn_distance + pace * m.turn_lag
    merge = np.clip(0.4 * remaining, 1.5 * turn_distance, m.merge_distance + pace * m.merge_lag)
    heading = np.clip(_approach(errors[0], tightest / 2, merge), -1.2, 1.2)
    error = heading - errors[1] * np.sign(speed * m.direction + 0.01)
    bend = bend + _approach(error, 0.6 * m.max_steering_rate / m.wheelbase / pace, turn_distance)
    wanted = np.arctan(m.direction * m.wheelbase * np.clip(bend, -tightest, tightest))
    return np.clip((wanted - steering) / period, -m.max_steering_rate, m.max_steering_rate)


def roll_out(
    m: Any, profile: Floats, nominal: Floats, samples: Floats
) -> tuple[Floats, Floats, Floats]:
    """States (steps + 1, 6, samples), the cost of following the route, and the distance left."""
    steps, ones = nominal.shape[1], np.ones(samples.shape[1])
    states = [np.outer([0, 0, 0, m.speed, m.steering, m.acceleration], ones)]
    offset, heading_error, remaining = m.offset * ones, m.heading_error * ones, m.remaining * ones
    cost, overran, old_heading = 0 * ones, 0 * ones, None
    while (step := len(states) - 1) < steps:
        held = 1 if step < data.FINE_STEPS else min(int(m.hold_steps), steps - step)
        period, start = held * m.dt, states[-1]
        place = (m.progress + 0.5 + (m.remaining - remaining) / m.spacing).clip(
            0, profile.shape[1] - 1
        )
        heading, bend, limit = profile[:, place.astype(int)]
        heading_error = heading_error - (0 if old_heading is None else heading - old_heading)
        old_heading = heading
        shares = np.maximum(1 - abs(np.arange(data.KNOTS) - step * (data.KNOTS - 1) / steps), 0)
        aim, wish = samples[:2] * nominal[:, step, None] + shares @ samples[2:].reshape(
            2, data.KNOTS, -1
        )
        aim = aim.clip(-m.max_offset, m.max_offset)
        jerk, overruns = _jerk(m, start, wish, limit, remaining, period)
        np.maximum(overran, overruns, out=overran)
        rate = _steering_rate(m, start, (aim - offset, heading_error), bend, remaining, period)
        travel = 0 * ones
        for _ in range(held):
            state, moved = move(m, states[-1], rate, jerk)
            states.append(state)
            travel += m.direction * moved

        turn, speed = state[2] - start[2], abs(state[3])
        gain = travel * np.cos(heading_error + turn / 2)
        passed = gain / np.maximum(1 - bend * offset, 0.3)
        offset = offset + travel * np.sin(heading_error + turn / 2) - gain * bend * passed / 2
        due = 2.2 * (abs(np.array([heading_error, heading_error + turn])) - 1.1).clip(0)
        gain = gain + (due[0] - due[1]) / m.max_curvature
        heading_error, remaining = heading_error + turn, remaining - passed
        past = remaining < -m.tolerance
        gain, nearness = (
            np.where(past, -3 * gain, gain),
            np.clip(1 - remaining * m.max_curvature, 0, 1) * ~past,
        )
        in_speeds = (
            np.minimum(speed, m.creep_speed) * (1 - nearness)
            + data.OVERSPEED_COST * np.maximum(speed - m.target_speed, 0)
            + data.DETOUR_COST * abs(offset)
            + data.CHANGE_COST * abs(aim - nominal[0, step])
            - gain / period
        )
        cost += (period * np.exp(-step * m.dt / data.DISCOUNT_TIME)) * (
            1
            + in_speeds / m.target_speed
            + np.minimum(data.OFFSET_COST * abs(offset) / m.scale, data.MOST_OFFSET_COST)
            + data.MISS_COST * nearness * np.maximum(abs(offset) - 0.6 * m.tolerance, 0) / m.scale
            + data.STEERING_COST * (rate / m.max_steering_rate) ** 2
            + data.JERK_COST * (jerk / m.max_jerk) ** 2
            + data.BRAKING_COST * (np.minimum(state[5], 0) / m.max_deceleration) ** 2
            + data.CORNERING_COST * ((start[3] + state[3]) / 2 * turn / period / m.max_lateral) ** 2
        )
    cost += data.RETURN_COST * abs(offset) / m.target_speed + data.OVERRUN_COST * overran
    if (tail := data.TAIL_TIME - steps * m.dt) > 0:
        speed = np.minimum(m.direction * (state[3] + state[5] * m.speed_lag), m.target_speed)
        cost -= np.minimum(speed * tail, remaining.clip(0)) / m.target_speed
    return np.array(states), cost, remaining.clip(0)


def seen_from_body(m: Any, states: Floats, centres: Floats) -> Floats:
    """One disc's `centres` (times, 2) in the body's frame: (2, times, samples)."""
    dx, dy = centres[:, :1] - states[:, 0], centres[:, 1:] - states[:, 1]
    cos, sin = np.cos(states[:, 2]), np.sin(states[:, 2])
    return np.array([dx * cos + dy * sin - (m.body_ahead - m.rear_length), dy * cos - dx * sin])


def swept_distance(m: Any, start: Floats, end: Floats) -> Floats:
    """From the body to the box round two points in its frame; negative inside."""
    ahead, aside = abs(start + end) / 2 - abs(end - start) / 2
    ahead, aside = ahead - m.half_length, aside - m.half_width
    return np.hypot(ahead.clip(0), aside.clip(0)) + np.minimum(np.maximum(ahead, aside), 0)


def obstacle_costs(
    m: Any, states: Floats, discs: Floats, stop: Floats, room: Floats
) -> tuple[Floats, Floats]:
    """Discomfort and harm, for `discs` as in `kernels.data.Work`."""
    times = m.dt * np.arange(len(states))[:, None]
    after = np.minimum(np.arange(len(states)) + 1, len(states) - 1)
    discomfort = harm = 0 * stop
    speeds = np.maximum(abs(states[after, 3]), abs(states[(np.arange(len(states)) - 1).clip(0), 3]))
    for disc in discs:
        radius = np.maximum(disc[:-1, 2], disc[after, 2])[:, None] + m.slack
        start = seen_from_body(m, states, disc[:-1, :2])
        end, beyond = start[:, after], start[:, -1].copy()
        end[0, -1] -= stop
        beyond[0] -= stop + room
        blocked = (radius[-1] - swept_distance(m, start[:, -1], beyond)).clip(0)
        gap = swept_distance(m, start, end) - radius
        crowding = np.exp(-times / data.DISCOUNT_TIME) * np.clip(1 - gap / m.buffer, 0, 1) ** 2
        discomfort = (
            discomfort
            + data.BUFFER_COST * m.dt * crowding.sum(0)
            + data.ROOM_COST * blocked / m.scale
        )

        motion = abs(disc[after, :2] - disc[after - 1, :2]).sum(axis=1, keepdims=True)
        liveliness = np.minimum(motion / (data.STILL_SPEED * m.dt), 1)
        margin, depth = disc[after, 2:] + m.slack - disc[-1, 2], (-gap).clip(0)
        safe = disc[-1, 2] + margin * data.REACH_SHARE * liveliness
        before, later = swept_distance(m, start, start), swept_distance(m, end, end)
        speed = np.where((before >= safe) & (before < later + 1e-3), 0, speeds)
        moving = np.minimum(2 * speed / m.creep_speed, 1) + data.PACE_HARM * speed / m.target_speed
        used = np.minimum(depth / margin, 1.5)
        danger = used**2 * np.maximum(np.minimum(used**4, 1), liveliness)
        hurt = depth * (1 + moving * (1 + data.MOVING_HARM * danger))
        urgency = np.exp(-times / data.HARM_DISCOUNT_TIME).clip(0.01) * liveliness
        harm = harm + m.dt * ((urgency + data.STILL_URGENCY * (1 - liveliness)) * hurt).sum(0)
        harm = harm + depth[-1] * (1 - liveliness[-1]) * data.LINGER_TIME
    return discomfort, harm


def paper_costs(m: Any, controls: Floats, goal: Floats, discs: Floats) -> Floats:
    """The paper's cost of `controls` (steps, 2, samples), less that of standing still."""
    state = np.outer([0, 0, 0, m.speed, m.steering, m.acceleration], np.ones(controls.shape[2]))
    cost = 0 * state[0]
    for step, (rate, jerk) in enumerate(controls, 1):
        state, _ = move(m, state, rate, jerk)
        bad_state = (state[3] > m.max_speed) | (abs(state[4]) > m.max_steering)
        bad_state |= (state[5] > m.max_acceleration) | (state[5] < -m.max_deceleration)
        bad_control = (abs(rate) > m.max_steering_rate) | (abs(jerk) > m.max_jerk)
        inside = np.zeros(len(cost), dtype=bool)
        for disc in discs:
            point = seen_from_body(m, state[None], disc[step : step + 1, :2])
            inside |= swept_distance(m, point, point)[0] < disc[step, 2]
        cost += m.goal_weight * (np.hypot(*(state[:2] - goal[:, None])) - np.hypot(*goal))
        cost += m.control_weight * (rate**2 + jerk**2)
        cost += m.constraint_weight * (1.0 * bad_state + bad_control + inside)
    return cost


def outlook_cost(
    m: Any, state: Floats, discs: Floats, remaining: Floats, heading_error: Floats, reach: float
) -> Floats:
    """The sidestep still due at the plan's last `state`, and the threat of being herded from
    within `reach`. The kernel heeds the discs that are within its reach of any sample of a block.
    """
    route_heading = state[2] - heading_error + np.pi * (m.direction < 0)
    body = state[0] + 1j * state[1] + (m.body_ahead - m.rear_length) * np.exp(1j * state[2])
    aside = herded = 0 * remaining
    for before, last in discs[:, -3:-1]:
        motion, width = (last - before)[:2] / m.dt, last[2] + m.half_width
        place = (complex(*last[:2]) - body) * np.exp(-1j * route_heading)
        velocity = complex(*motion) * np.exp(-1j * route_heading)
        stillness = 1 - 2 * abs(motion).sum() / m.target_speed
        nearness = np.clip(1 - place.real / (data.SIDESTEP_RUN * width), 0, 1)
        due = (width - abs(place.imag)).clip(0) * nearness * max(stillness, 0)
        aside = np.maximum(aside, due * (place.real > 0) * (place.real < remaining))
        closing = velocity - abs(state[3])
        time = np.clip(
            -(place * closing.conj()).real / (abs(closing) ** 2 + 1e-6), 0, data.OUTLOOK_TIME
        )
        threat = (1 - abs(place + closing * time) / (2 * width)).clip(0) * (stillness < 0.5)
        threat *= abs(place) < reach
        threat *= np.clip(-5 * velocity.imag * np.sign(place.imag) / m.target_speed, 0, 1)
        herded = np.maximum(herded, threat * np.clip(3 * velocity.real / m.target_speed, 0, 1))
    return aside * data.SIDESTEP_COST / m.target_speed + herded * data.HERDING_COST
