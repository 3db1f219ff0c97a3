"""The paper's MPPI problem on pytorch_mppi, JAX and a plain Numba loop.

Each has the same model, noise, costs and temperature, takes Euler steps, and checks nothing.
A peer is a function of (state, obstacle centres per step) that gives steering rate and jerk.
"""

import math

import numba
import numpy as np

from csrc_mpc_ros import load_config

CONFIG = load_config()
V, P = CONFIG.vehicle, CONFIG.paper
DT, WHEELBASE, REAR = CONFIG.mppi.model_dt, V.wheelbase, V.rear_length
NOISE = (P.steering_rate_noise, P.jerk_noise)
GOAL = (60.0, 0.0)
KEEP_OUT = 1.5  # m: radius and margin
LIMITS = (V.max_speed, V.max_steering_angle, V.max_acceleration, V.max_deceleration)
RATES = (V.max_steering_rate, V.max_jerk)
WEIGHTS = (P.goal_weight, P.control_weight, P.constraint_weight, P.temperature)


def dynamics(xp, state, rate, jerk):
    x, y, yaw, speed, steering, acceleration = state
    tangent = xp.tan(steering)
    slip = xp.arctan(tangent * (REAR / WHEELBASE))
    return (
        x + speed * xp.cos(yaw + slip) * DT,
        y + speed * xp.sin(yaw + slip) * DT,
        yaw + speed * xp.cos(slip) * tangent * (DT / WHEELBASE),
        xp.clip(speed + acceleration * DT, 0.0, 1e9),
        steering + rate * DT,
        acceleration + jerk * DT,
    )


def stage_cost(xp, state, rate, jerk, centres):
    x, y, _, speed, steering, acceleration = state
    dx, dy = x[None] - centres[:, :1], y[None] - centres[:, 1:]
    inside = (dx * dx + dy * dy < KEEP_OUT**2).any(0)
    bad_state = (speed > LIMITS[0]) | (abs(steering) > LIMITS[1])
    bad_state |= (acceleration > LIMITS[2]) | (acceleration < -LIMITS[3])
    bad_control = (abs(rate) > RATES[0]) | (abs(jerk) > RATES[1])
    return (
        WEIGHTS[0] * xp.sqrt((x - GOAL[0]) ** 2 + (y - GOAL[1]) ** 2)
        + WEIGHTS[1] * (rate * rate + jerk * jerk)
        + WEIGHTS[2] * (inside * 1.0 + bad_state * 1.0 + bad_control * 1.0)
    )


def pytorch(samples, steps, seed, threads):
    import torch
    from pytorch_mppi import MPPI

    torch.manual_seed(seed)
    scene = {}
    mppi = MPPI(
        lambda s, u, t: torch.stack(dynamics(torch, s.unbind(1), *u.unbind(1)), 1),
        lambda s, u, t: stage_cost(torch, s.unbind(1), *u.unbind(1), scene["centres"][t]),
        6,
        torch.diag(torch.tensor(NOISE) ** 2),
        num_samples=samples,
        horizon=steps,
        lambda_=WEIGHTS[3],
        U_init=torch.zeros(steps, 2),
        step_dependent_dynamics=True,
    )

    def step(state, centres):
        torch.set_num_threads(threads)
        with torch.inference_mode():
            scene["centres"] = torch.from_numpy(centres.astype(np.float32))
            return mppi.command(torch.tensor(state, dtype=torch.float32)).tolist()

    return step


_JAX_STEPS = {}


def jax_jit(samples, steps, seed, unroll):
    import jax
    import jax.numpy as jnp

    def plan(key, nominal, state, centres):
        key, draw = jax.random.split(key)
        noise = jax.random.normal(draw, (steps, 2, samples)) * jnp.array(NOISE)[:, None]
        controls = nominal[..., None] + noise

        def advance(carry, given):
            moved = dynamics(jnp, carry[0], *given[0])
            return (moved, carry[1] + stage_cost(jnp, moved, *given[0], given[1])), None

        start = tuple(jnp.full(samples, value) for value in state), jnp.zeros(samples)
        (_, cost), _ = jax.lax.scan(advance, start, (controls, centres), unroll=unroll)
        mean = controls @ jax.nn.softmax(-(cost - cost.min()) / WEIGHTS[3])
        return key, jnp.concatenate([mean[1:], mean[-1:]]), mean[0]

    compiled = _JAX_STEPS.setdefault((samples, steps, unroll), jax.jit(plan))
    memory = [jax.random.key(seed), jnp.zeros((steps, 2))]

    def step(state, centres):
        *memory[:], first = compiled(*memory, np.float32(state), np.float32(centres))
        return np.asarray(first).tolist()

    return step


def _loop(state, nominal, centres, controls, costs):
    for n in numba.prange(len(costs)):
        x, y, yaw, speed, steering, acceleration = state
        cost = 0.0
        for t in range(len(nominal)):
            rate = controls[n, t, 0] = nominal[t, 0] + NOISE[0] * np.random.randn()
            jerk = controls[n, t, 1] = nominal[t, 1] + NOISE[1] * np.random.randn()
            tangent = math.tan(steering)
            slip = math.atan(tangent * REAR / WHEELBASE)
            x, y = x + speed * math.cos(yaw + slip) * DT, y + speed * math.sin(yaw + slip) * DT
            yaw += speed * math.cos(slip) * tangent * DT / WHEELBASE
            speed = max(speed + acceleration * DT, 0.0)
            steering, acceleration = steering + rate * DT, acceleration + jerk * DT
            inside = False
            for m in range(centres.shape[1]):
                inside |= (x - centres[t, m, 0]) ** 2 + (y - centres[t, m, 1]) ** 2 < KEEP_OUT**2
            bad_state = speed > LIMITS[0] or abs(steering) > LIMITS[1]
            bad_state = bad_state or not -LIMITS[3] <= acceleration <= LIMITS[2]
            bad_control = abs(rate) > RATES[0] or abs(jerk) > RATES[1]
            cost += WEIGHTS[0] * math.sqrt((x - GOAL[0]) ** 2 + (y - GOAL[1]) ** 2)
            cost += WEIGHTS[1] * (rate * rate + jerk * jerk)
            cost += WEIGHTS[2] * (inside + bad_state + bad_control)
        costs[n] = cost


_LOOPS = {
    parallel: numba.njit(fastmath=True, parallel=parallel)(_loop) for parallel in (False, True)
}


def plain_numba(samples, steps, seed, parallel):
    """Its threads draw their own noise, so `seed` has no say."""
    nominal, controls, costs = (
        np.zeros((steps, 2)),
        np.empty((samples, steps, 2)),
        np.empty(samples),
    )

    def step(state, centres):
        _LOOPS[parallel](state, nominal, centres, controls, costs)
        weights = np.exp((costs.min() - costs) / WEIGHTS[3])
        used = np.flatnonzero(weights > 1e-7)
        mean = np.einsum("n,ntc->tc", weights[used], controls[used]) / weights[used].sum()
        nominal[:-1], nominal[-1] = mean[1:], mean[-1]
        return mean[0].tolist()

    return step


# Each peer, and the settings of which its fastest is reported.
PEERS = {
    "pytorch_mppi": (pytorch, (1, 2)),
    "JAX jit": (jax_jit, (1, 4)),
    "plain Numba": (plain_numba, (False, True)),
}
