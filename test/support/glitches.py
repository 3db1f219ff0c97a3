"""A closed-loop drive whose inputs can be spoilt, with what must hold on every cycle of it."""

import math
from functools import cache

import numpy as np
from support.corridor import Corridor, nearest
from support.driving import LEADS, body_gap

from csrc_mpc_ros import Controller, Predictions, load_config
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.sim.plant import Plant

CYCLE = 0.05  # s
STANDING = 0.05  # m/s
RECOVERY = 1.0  # s: the time allowed to undo one command that rested on a false input
USUAL_SHARE = 0.7  # This share of an undisturbed drive's room must be kept.

# These leave the vehicle and its limits as they are, so no choice makes a state illegal.
SETTINGS = {
    "preset": {},
    "more samples": {"mppi.batch_size": 1024},
    "other check": {"mppi.checked_time": 1.2},
    "shorter horizon": {"mppi.time_steps": 26},
    "nothing learnt": {"controller.estimate_disturbances": False},
}


@cache
def config_for(preset, reverses, settings="preset"):
    path = shipped("config", "vehicles", f"{preset}.yaml")
    backwards = 0.3 * load_config(path).vehicle.max_speed if reverses else 0.0
    common = {"vehicle.max_reverse_speed": backwards, "mppi.batch_size": 512, "mppi.threads": 1}
    return load_config(path, common | SETTINGS[settings])


@cache
def usual_room(preset, reverses, settings):
    """The room that a drive with no glitch leaves to the last post and to the cyclist."""
    trial = Trial(preset, reverses, settings=settings)
    world = trial.world
    trial.plant.state = world.bend, world.calm_from - 2 * world.unit, math.pi / 2, 0.0, 0.0, 0.0
    trial.send(trial.rest_of(world.path))
    return trial.pass_obstacles_and_arrive()


class Trial:
    """The plant's pose is in the map's frame, so a correction of the localisation moves it."""

    def __init__(self, preset, reverses, seed=0, settings="preset"):
        self.name, self.settings = (preset, reverses), settings
        self.config = config_for(preset, reverses, settings)
        self.vehicle = self.config.vehicle
        self.is_differential = self.vehicle.model == "differential"
        self.world = Corridor(self.vehicle)
        self.controller = Controller(self.config, self.world.margins, seed)
        self.controller.set_map(*self.world.grid())
        self.plant = Plant(self.vehicle, (0.0,) * 6)
        self.clock_offset, self.misled_until = 1000.0, -math.inf
        self.path, self.command, self.has_arrived, self.has_failed = None, None, False, False
        # An obstacle is its place at the plant's time 0, and its velocity.
        self.obstacles = {f"post {n}": (*at, 0.0, 0.0) for n, at in enumerate(self.world.posts)}
        self.inputs = []  # These are the sound arguments of `step`, for each cycle so far.

    @property
    def state(self):
        return self.plant.state

    @property
    def is_past_glitches(self):
        return self.state[1] >= self.world.calm_from

    @property
    def may_get_a_block(self):
        """There is a place for one block, beyond the bend, and it is still far ahead."""
        return not self.world.has_block and self.state[0] < self.world.bend - 2 * self.world.unit

    def send(self, path):
        self.path, self.has_arrived = path, False
        self.controller.set_route(path)

    def rest_of(self, path):
        """A path from the vehicle that joins `path` a little way ahead."""
        ahead = path[nearest(path, self.state) :]
        ahead = ahead[np.hypot(*(ahead - self.state[:2]).T) > self.world.unit]
        return np.vstack([self.state[:2], ahead]) if len(ahead) else path

    def configure(self, settings):
        self.settings, self.config = settings, config_for(*self.name, settings)
        self.controller.configure(self.config, self.world.margins)

    def add_obstacle(self, name, x, y, vx, vy):
        self.obstacles[name] = x - vx * self.plant.time, y - vy * self.plant.time, vx, vy

    def run(self, seconds, spoil=None):
        """Drive, but not past the stretch for glitches. `spoil` changes the arguments of `step`."""
        for _ in range(round(seconds / CYCLE)):
            if self.is_past_glitches:
                return
            self.cycle(spoil)

    def mislead(self, spoil):
        """One cycle has false inputs that may pass for true, and the next two have sound ones."""
        self.misled_until = self.plant.time + RECOVERY
        self.cycle(spoil)
        self.run(2 * CYCLE)

    def cycle(self, spoil=None):
        self.has_failed = True  # It stays so if anything below raises.
        now, before = self.plant.time + self.clock_offset, self.state
        rows = np.array(list(self.obstacles.values()))
        paths = rows[:, None, :2] + rows[:, None, 2:] * (self.plant.time + LEADS)[:, None]
        seen = Predictions(now, LEADS, paths, self.world.radius, ids=list(self.obstacles))
        sound = {"now": now, "state": before, "state_stamp": now, "predictions": seen}
        self.inputs.append(sound)
        self.command = command = self.controller.step(**(sound | (spoil(sound) if spoil else {})))
        assert not command.reason.startswith("Internal error"), self.describe("A cycle failed")
        self.check_command(before, is_informed=spoil is None)
        self.plant.command(command.steering_rate, command.jerk, command.duration)
        for _ in range(2):
            self.plant.advance_to(self.plant.time + CYCLE / 2)
            assert not self.world.touches_wall(self.state), self.describe("It touches a wall")
        self.check_motion()
        self.has_arrived |= command.status == "arrived"
        self.has_failed = False

    def describe(self, fault):
        state, command = np.round(self.state, 3).tolist(), self.command
        return f"{fault} at {self.plant.time:.2f} s, in {state}. {command.status}: {command.reason}"

    @property
    def steering_limits(self):
        """The largest steering, and its fastest change."""
        if self.is_differential:
            return self.vehicle.max_yaw_rate, self.vehicle.max_yaw_acceleration
        return self.vehicle.max_steering_angle, self.vehicle.max_steering_rate

    def check_command(self, before, is_informed):
        """The plant clips what it is told, so the actuators' limits are held against commands."""
        vehicle, command, (most, fastest) = self.vehicle, self.command, self.steering_limits
        assert abs(command.steering_rate) <= fastest + 1e-6, self.describe("It steers too fast")
        assert abs(command.jerk) <= vehicle.max_jerk + 1e-6, self.describe("It jerks too hard")
        assert 0 < command.duration < math.inf, self.describe("The command has no duration")
        if is_informed and self.plant.time > self.misled_until:
            steering = before[4] + command.steering_rate * CYCLE
            push = before[5] + command.jerk * CYCLE
            assert abs(steering) <= most + 1e-6, self.describe("It steers too far")
            assert -vehicle.max_deceleration - 1e-6 <= push <= vehicle.max_acceleration + 1e-6, (
                self.describe("It accelerates or brakes too hard")
            )

    def check_motion(self):
        """A vehicle that was misled may pass a limit by what two cycles of full control add."""
        vehicle, (speed, steering) = self.vehicle, self.state[3:5]
        wrong = 2 * CYCLE if self.plant.time <= self.misled_until else 0.0
        slack = 0.02 * vehicle.max_speed + vehicle.max_jerk * wrong**2
        assert -vehicle.max_reverse_speed - slack <= speed <= vehicle.max_speed + slack, (
            self.describe("It is too fast")
        )
        steering = max(abs(steering) - self.steering_limits[1] * wrong, 0.0)
        cornering = abs(speed * self.yaw_rate(speed, steering))
        assert cornering <= 1.05 * vehicle.max_lateral_acceleration, self.describe(
            f"It corners too hard, with {cornering:.2f} m/s²"
        )

    def yaw_rate(self, speed, steering):
        if self.is_differential:
            return steering
        rear, front = self.vehicle.rear_length, self.vehicle.front_length
        return speed * math.sin(math.atan(math.tan(steering) * rear / (front + rear))) / rear

    def stopping_time(self, speed):
        """This is the worst case, from full acceleration and with the weaker of the two limits."""
        vehicle = self.vehicle
        braking = min(vehicle.max_acceleration, vehicle.max_deceleration)
        turnover = (vehicle.max_acceleration + vehicle.max_deceleration) / vehicle.max_jerk
        return abs(speed) / braking + turnover

    def stopping_distance(self):
        vehicle, speed = self.vehicle, abs(self.state[3])
        turnover = (abs(self.state[5]) + vehicle.max_deceleration) / vehicle.max_jerk
        braking = vehicle.max_deceleration
        if self.state[3] < 0:
            braking = min(braking, vehicle.max_acceleration)
        return speed * (2 * CYCLE + turnover) + speed**2 / (2 * braking)

    def go_blind(self, spoil, needs_brakes):
        """Inputs stay spoilt for the timeout, the longest delay of a stop, and the stop itself."""
        limit = 0.6 + 2.0 + self.stopping_time(self.vehicle.max_speed)
        for _ in range(round(limit / CYCLE)):
            self.cycle(spoil)
        self.has_failed = True
        assert abs(self.state[3]) < STANDING, self.describe("It does not stop when blind")
        if needs_brakes:
            is_braking = self.state[5] < -0.9 * self.vehicle.max_deceleration
            assert is_braking, self.describe("It does not hold its brakes when blind")
        self.has_failed = False

    def correct_pose(self, ahead, aside, turn):
        """Move the vehicle by as much of a correction as leaves it room to stop and to go on."""
        x, y, yaw, *rest = self.state
        cos, sin = math.cos(yaw), math.sin(yaw)
        for share in (1.0, 0.5, 0.25, 0.1):
            dx, dy = share * (ahead * cos - aside * sin), share * (ahead * sin + aside * cos)
            moved = x + dx, y + dy, yaw + share * turn, *rest
            if self.has_room(moved):
                self.plant.state = moved
                break
        self.run(2 * CYCLE)

    def has_room(self, state):
        """It must be near its path, and clear both straight on and along its present arc."""
        world, vehicle, (x, y, yaw, speed, steering, _) = self.world, self.vehicle, state
        offset, angle = world.beside_path(state)
        if offset > vehicle.width or angle > 0.5 or x < -world.unit or y >= world.calm_from:
            return False
        stop = math.copysign(self.stopping_distance(), speed)
        curvature = self.yaw_rate(speed, steering) / speed if abs(speed) > STANDING else 0.0
        onward = max(stop, 0.0) + 1.5 * vehicle.length
        poses = []
        for distance, bend in ((stop, curvature), (stop, 0.0), (onward, 0.0)):
            count = math.ceil(abs(distance) / (0.1 * vehicle.length)) + 1
            yaws = yaw + bend * np.linspace(0, distance, count)
            steps = distance / count * np.array([np.cos(yaws), np.sin(yaws)])
            poses += [(x, y, yaw), *np.c_[np.add((x, y), steps.cumsum(axis=1).T), yaws].tolist()]
        room = 0.3 * vehicle.width
        gap = body_gap(vehicle, np.array(poses), *world.posts[0]).min() - world.radius
        return gap > room and not any(world.touches_wall(pose, room) for pose in poses)

    def arrive(self, each=lambda: None):
        """It has the time to drive what is left at a third of its top speed, and 15 s more."""
        left = np.diff(self.path[nearest(self.path, self.state) :], axis=0)
        allowed = 15 + 3 * np.hypot(*left.T).sum() / self.vehicle.max_speed
        for _ in range(round(allowed / CYCLE)):
            self.cycle()
            each()
            is_there = math.dist(self.state[:2], self.path[-1]) <= self.config.route.goal_tolerance
            if is_there and self.command.status == "arrived" and abs(self.state[3]) < STANDING:
                return
        raise AssertionError(self.describe("It has not arrived"))

    def pass_obstacles_and_arrive(self):
        """Gives the least gaps. The cyclist sets off as the vehicle passes the last post."""
        world, states, times = self.world, [], []

        def note():
            if "cyclist" not in self.obstacles and self.state[1] > world.posts[1][1]:
                x, y = world.bend + 0.5 * self.vehicle.width, self.state[1] + 7 * world.unit
                self.add_obstacle("cyclist", x, y, 0.0, -0.6 * self.vehicle.max_speed)
            states.append(self.state)
            times.append(self.plant.time if "cyclist" in self.obstacles else math.nan)

        self.arrive(note)
        x, y, _, speed = self.obstacles["cyclist"]
        places = {"post": world.posts[1], "cyclist": (x, y + speed * np.array(times))}
        return {
            name: np.nanmin(body_gap(self.vehicle, np.array(states), *place)) - world.radius
            for name, place in places.items()
        }

    def recover(self):
        """With sound inputs from now on, it must finish as if nothing had happened."""
        world = self.world
        self.obstacles = {name: row for name, row in self.obstacles.items() if "post" in name}
        if not np.array_equal(self.path[-1], world.path[-1]):
            # A car that was disturbed just before the halt may be unable to reach it.
            approach = self.path[-1, 0] - self.state[0] - self.stopping_distance()
            if self.is_differential or approach > 1.5 * world.unit:
                if self.has_arrived:  # A vehicle that has arrived may wait to be sent again.
                    self.send(self.path)
                self.arrive()
            self.send(self.rest_of(world.path))
        usual = usual_room(*self.name, self.settings)
        for name, room in self.pass_obstacles_and_arrive().items():
            assert room > max(USUAL_SHARE * usual[name], 0.0), (
                f"It leaves the {name} {room:.2f} m, and usually {usual[name]:.2f} m."
            )
