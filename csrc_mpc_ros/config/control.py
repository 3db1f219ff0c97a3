"""Parameters of the vehicle and its controller."""

from dataclasses import dataclass

from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.config.declare import parameter
from csrc_mpc_ros.config.footprint import corners_of
from csrc_mpc_ros.errors import InputError


@dataclass(frozen=True)
class VehicleConfig:
    """The vehicle's dimensions and limits. Its position is that of the centre of mass."""

    model: str = parameter(
        "bicycle",
        "`bicycle` steers by its front wheels. `differential` turns on the spot: its position is "
        "on its axle, and the yaw limits replace the axles and the steering limits.",
        choices=("bicycle", "differential"),
    )
    front_length: float = parameter(1.3, "Centre of mass to the front axle.", "m", above=0)
    rear_length: float = parameter(1.4, "Centre of mass to the rear axle.", "m", above=0)
    length: float = parameter(4.4, "Length of the body; 0 for a point.", "m", at_least=0)
    width: float = parameter(1.8, "Width of the body; 0 for a point.", "m", at_least=0)
    body_offset: float = parameter(0.0, "Centre of mass forward to the middle of the body.", "m")
    footprint: str = parameter(
        "",
        "The body's corners round the vehicle's position, as in Nav2: `[[x, y], ...]` in quotes. "
        "It replaces `length`, `width`, `body_offset` and `robot_radius`.",
    )
    robot_radius: float = parameter(
        0.0, "Makes the body a circle round the vehicle's position.", "m", at_least=0
    )
    axle_offset: float = parameter(
        0.0, "Differential: how far its position (`base_link`) is ahead of its axle.", "m"
    )
    max_speed: float = parameter(8.0, "Highest forward speed.", "m/s", above=0, at_most=100)
    max_reverse_speed: float = parameter(
        0.0, "Highest speed backwards; 0 turns reversing off.", "m/s", at_least=0, at_most=100
    )
    max_steering_angle: float = parameter(
        0.6, "Largest angle of the front wheels.", "rad", above=0, at_most=1.4
    )
    max_steering_rate: float = parameter(0.8, "Fastest steering.", "rad/s", above=0)
    max_yaw_rate: float = parameter(
        1.5, "Differential: fastest turning.", "rad/s", above=0, at_most=20
    )
    max_yaw_acceleration: float = parameter(
        3.0, "Differential: its fastest change.", "rad/s²", above=0
    )
    wheel_separation: float | None = parameter(
        None,
        "Differential: between its wheels. `auto` is the body's width.",
        "m",
        kind=float,
        above=0,
    )
    max_wheel_speed: float | None = parameter(
        None,
        "Differential: highest speed of either wheel's rim. `auto` is no limit.",
        "m/s",
        kind=float,
        above=0,
    )
    min_speed: float = parameter(
        0.0, "`cmd_vel` asks for at least this much to drive, for a deadband.", "m/s", at_least=0
    )
    min_yaw_rate: float = parameter(
        0.0, "Differential: the same, to turn on the spot.", "rad/s", at_least=0
    )
    max_acceleration: float = parameter(2.5, "Hardest speeding up.", "m/s²", above=0)
    max_deceleration: float = parameter(5.0, "Hardest braking.", "m/s²", above=0)
    max_jerk: float = parameter(10.0, "Fastest change of acceleration.", "m/s³", above=0)
    max_lateral_acceleration: float = parameter(4.0, "Hardest cornering.", "m/s²", above=0)
    actuator_delay: float = parameter(
        0.0, "Time from sending a command until it acts.", "s", at_least=0, at_most=2
    )
    braking_reverses: bool = parameter(
        False,
        "The drive takes a negative acceleration at rest as an order to reverse, so it cannot be "
        "held on its brakes. A `max_reverse_speed` implies this.",
    )

    def __post_init__(self) -> None:
        """A footprint or a radius sets the rectangle to the one that bounds it."""
        if corners := corners_of(self.footprint):
            xs, width = [x for x, _ in corners], 2 * max(abs(y) for _, y in corners)
            middle = (max(xs) + min(xs)) / 2
            vars(self).update(length=max(xs) - min(xs), width=width, body_offset=middle)
        elif diameter := 2 * self.robot_radius:
            vars(self).update(length=diameter, width=diameter, body_offset=0.0)
        self._check_least_speeds()

    def _check_least_speeds(self) -> None:
        bounds = [("min_speed", "vehicle.max_speed", self.max_speed)]
        if self.max_reverse_speed:
            bounds.append(("min_speed", "vehicle.max_reverse_speed", self.max_reverse_speed))
        if self.model == "differential":
            bounds.append(("min_yaw_rate", "vehicle.max_yaw_rate", self.max_yaw_rate))
            if wheel := self.max_wheel_speed:
                bounds.append(("min_speed", "vehicle.max_wheel_speed", wheel))
                if track := self.wheel_separation or self.width:
                    spinning = "the yaw rate that vehicle.max_wheel_speed allows"
                    bounds.append(("min_yaw_rate", spinning, 2 * wheel / track))
        for name, limit, most in bounds:
            if (least := getattr(self, name)) > most:
                raise InputError(
                    f"vehicle.{name} is {least:g}, which is above {limit} ({most:g}), so no "
                    "command could move the vehicle that way. Lower the first, or raise the second."
                )

    @property
    def brakes_hold(self) -> bool:
        return not (self.braking_reverses or self.max_reverse_speed)

    @property
    def longest_stop(self) -> float:
        """A generous bound (s). A vehicle that still moves after it is driven by something else."""
        return 2 * self.max_speed / self.max_deceleration + 1.0

    @property
    def wheelbase(self) -> float:
        return self.front_length + self.rear_length


@dataclass(frozen=True)
class MppiConfig:
    """The size of the optimisation."""

    batch_size: int = parameter(1024, "Plans sampled each cycle.", at_least=1, at_most=2**20)
    time_steps: int | None = parameter(
        None,
        "Steps in a plan. `auto` plans 4 s ahead, or as far as the margins reach if that is less.",
        kind=int,
        at_least=1,
        at_most=1000,
    )
    checked_time: float | None = parameter(
        None,
        "The plan that is checked and sent ends here, with a stop, and margins bind only the "
        "vehicle's own motion. Further steps only look ahead. `auto` keeps margins at every step.",
        "s",
        kind=float,
        above=0,
    )
    model_dt: float = parameter(0.1, "Length of one step.", "s", at_least=0.005, at_most=1)
    threads: int | None = parameter(
        None,
        "Threads that share a cycle; the result is the same. `auto` adds them where they pay.",
        kind=int,
        at_least=1,
        at_most=64,
    )
    formulation: str = parameter(
        "route",
        "`route` is the controller for vehicles. `paper` is plain MPPI towards a goal with the "
        "`paper.*` costs, and sends its plan unchecked.",
        choices=("route", "paper"),
    )


@dataclass(frozen=True)
class ControllerConfig:
    """What the controller accepts as input."""

    use_margins: bool = parameter(
        True, "Turn off to drive with no margins, trusting the predictions as they are."
    )
    use_predictions: bool = parameter(
        True,
        "Turn off if you have no tracker, to drive on the map alone and foresee nothing.",
    )
    prediction_timeout: float = parameter(
        0.6, "Brake when the predictions' stamp is older than this.", "s", above=0
    )
    odometry_timeout: float = parameter(
        0.5, "Brake when the vehicle's state is older than this.", "s", above=0
    )
    future_tolerance: float = parameter(
        0.05, "A stamp this far ahead counts as now. Brake for one further ahead.", "s", at_least=0
    )
    lead_deceleration: float = parameter(
        6.0,
        "Keep room to stop if a vehicle ahead brakes this hard; 0 keeps none.",
        "m/s²",
        at_least=0,
    )
    heedless_share: float | None = parameter(
        None,
        "Share of people who do not give way, which scales the price of a contact. `auto` is that "
        "of the margins, or 1 if they state none. It needs `mppi.checked_time`.",
        kind=float,
        at_least=0,
        at_most=1,
    )
    estimate_disturbances: bool = parameter(
        True,
        "Learn slope, drag, weak brakes and a steering offset from odometry.",
    )

    @property
    def keeps_margins(self) -> bool:
        return self.use_margins and self.use_predictions


@dataclass(frozen=True)
class RouteConfig:
    """How a goal or a path is driven."""

    target_speed: float | None = parameter(
        None, "Cruising speed. `auto` is `vehicle.max_speed`.", "m/s", kind=float, above=0
    )
    goal_tolerance: float = parameter(
        0.25, "A stop this near the goal is an arrival.", "m", above=0
    )
    yaw_tolerance: float | None = parameter(
        None,
        "The same for the goal's heading. Setting it makes the orientations of `goal_pose` and "
        "`plan` count. `auto` is 0.25 where a heading is asked for in another way.",
        "rad",
        kind=float,
        above=0,
    )
    max_offset: float | None = parameter(
        None, "Furthest to aim from the route; `auto` is no limit.", "m", kind=float, at_least=0
    )
    passing_side: str = parameter(
        "right",
        "The side to keep to when passing somebody, where both are about as good.",
        choices=("right", "left", "either"),
    )
    detour_after: float | None = parameter(
        None,
        "Time without progress after which `max_offset` is lifted for one detour; `auto` is never.",
        "s",
        kind=float,
        above=0,
    )
    blocked_after: float = parameter(
        3.0, "Time without progress after which `yielding` becomes `blocked`.", "s", above=0
    )


@dataclass(frozen=True)
class MapConfig:
    """How an occupancy grid is read."""

    occupied_threshold: int = parameter(
        65, "A cell of this value or more is a wall.", "%", at_least=1, at_most=100
    )
    unknown_is_wall: bool = parameter(
        True, "Keep out of unknown cells, and inside the edge of the grid."
    )
    inflated: bool | None = parameter(
        None,
        "The grid is a costmap, in which only 100 is a wall. `auto` recognises one.",
        kind=bool,
    )
    wall_clearance: float | None = parameter(
        None,
        "Room to keep between the body and walls, where there is that much. `auto` is 0.15 m plus "
        "15% of the vehicle's width.",
        "m",
        kind=float,
        above=0,
        at_most=5,
    )
    may_squeeze: bool = parameter(
        False,
        "Where whole cells leave no way on, keep off only their centres, as Nav2 does. The body "
        "may then come up to half a cell's diagonal nearer to a wall.",
    )
    timeout: float = parameter(
        2.0, "Brake when nothing has come on `local_map` for this long.", "s", above=0
    )


@dataclass(frozen=True)
class ObstaclesConfig:
    """Sizes of obstacles whose messages give none."""

    default_radius: float = parameter(0.5, "Radius where the class is not listed.", "m", at_least=0)
    classes: tuple[str, ...] = parameter(
        ("pedestrian", "bicycle", "motorcycle", "car", "truck", "bus"),
        "Classes with a radius of their own.",
    )
    class_radii: tuple[float, ...] = parameter(
        (0.3, 0.9, 1.1, 2.4, 4.5, 6.2), "One radius for each of the classes.", "m", at_least=0
    )

    def __post_init__(self) -> None:
        if len(self.classes) != len(self.class_radii):
            raise InputError(
                f"obstacles.classes has {len(self.classes)} items and obstacles.class_radii has "
                f"{len(self.class_radii)}. Give one radius for each class."
            )

    def radius_of(self, obstacle_class: str) -> float:
        """The largest, where several of `classes` are names of this one class."""
        name, listed = class_name(obstacle_class), zip(self.classes, self.class_radii, strict=True)
        radii = [radius for label, radius in listed if class_name(label) == name]
        return max(radii, default=self.default_radius)


@dataclass(frozen=True)
class PaperConfig:
    """Costs and sampling of `mppi.formulation: paper`."""

    goal_weight: float = parameter(1000.0, "Cost of distance to the goal.", "1/m", at_least=0)
    control_weight: float = parameter(100.0, "Cost of squared steering rate and jerk.", at_least=0)
    constraint_weight: float = parameter(2e6, "Cost of each broken constraint.", at_least=0)
    steering_rate_noise: float = parameter(0.4, "Spread of the samples.", "rad/s", at_least=0)
    jerk_noise: float = parameter(4.0, "Spread of the samples.", "m/s³", at_least=0)
    temperature: float = parameter(300.0, "MPPI's temperature, in units of cost.", above=0)
