"""Closed-loop drives through `cmd_vel`, with a motor driver that lags or ignores low speeds."""

import math
from dataclasses import dataclass

import numpy as np
from support.driving import Drive, controller_for, discs

from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.motion import advance
from csrc_mpc_ros.messages.setpoints import Integrator

DT = 0.05


def obedient(speed, steering):
    return speed, steering


def speed_deadband(least):
    return lambda speed, steering: (speed * (abs(speed) >= least), steering)


def wheel_deadband(least, half_track=0.2):
    def driver(speed, yaw_rate):
        wheels = speed - yaw_rate * half_track, speed + yaw_rate * half_track
        left, right = (wheel * (abs(wheel) >= least) for wheel in wheels)
        return (left + right) / 2, (right - left) / (2 * half_track)

    return driver


def breakaway(least):
    """A skid steer's tyres grip against a gentle turn, unless they are rolling."""
    return lambda speed, turn: (speed, turn * (abs(turn) >= least or abs(speed) > 0.1))


@dataclass
class Driven(Drive):
    setpoints: np.ndarray


def drive_by_setpoints(config, route, seconds, start=(0, 0, 0), yaw=None, driver=obedient, lag=0.0):
    """As a node with no joint states. `driver` gives what the motors make of a setpoint."""
    controller, integrator = controller_for(route, config, yaw=yaw), Integrator()
    vehicle, state, rows = model_of(config.vehicle), (*map(float, start), 0.0, 0.0, 0.0), []
    kept, times = math.exp(-DT / lag) if lag else 0.0, np.arange(0, seconds, DT)
    for now in times:
        commanded, push = controller.actuators_at(now)
        told = *state[:4], vehicle.steering_from(state[4], commanded), push
        command = controller.step(now, told, discs(now))
        setpoint = integrator.step(config, now, command)
        rows.append((state, command, setpoint))
        pairs = zip(driver(*setpoint), state[3:5], strict=True)
        motion = [wanted + (actual - wanted) * kept for wanted, actual in pairs]
        state = advance(vehicle, (*state[:3], *motion, 0.0), 0.0, 0.0, DT)
    states, commands, setpoints = zip(*rows, strict=True)
    return Driven(times, np.array(states), list(commands), np.array(setpoints))
