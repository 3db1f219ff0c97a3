"""Parameters that only the ROS nodes use."""

from dataclasses import dataclass

from csrc_mpc_ros.config.declare import parameter

_NATIVE = "trajectory_msgs/msg/MultiDOFJointTrajectory"


@dataclass(frozen=True)
class NodeConfig:
    """The nodes' timing, inputs and outputs."""

    control_rate: float = parameter(
        20.0, "Commands a second, while no prediction comes.", "Hz", at_least=1, at_most=500
    )
    reaction_rate: float = parameter(
        100.0,
        "A new prediction is answered at once, up to this many commands a second. 0 leaves it to "
        "the timer.",
        "Hz",
        at_least=0,
        at_most=1000,
    )
    nav2: bool = parameter(
        False,
        "Serve Nav2 from the start: wait for a map, take routes from `~/follow_path` alone, and be "
        "silent between its goals.",
    )
    progress_timeout: float = parameter(
        10.0,
        "A `~/follow_path` goal fails after this long without 0.5 m of progress.",
        "s",
        above=0,
    )
    autostart: bool = parameter(
        True, "The controller configures and activates itself. Turn off under a lifecycle manager."
    )
    margins_file: str = parameter(
        "", "A margins file to use in place of `margins.*`. Set it again to load new margins whole."
    )
    other_predictor: str = parameter(
        "warn",
        "What the controller does if its margins are for another predictor; `refuse` brakes.",
        choices=("warn", "refuse"),
    )
    stamped_cmd_vel: bool = parameter(True, "`cmd_vel` is a TwistStamped, and not a Twist.")
    speed_lead: float | None = parameter(
        None,
        "Most by which `cmd_vel` and `drive` ask for more than the measured speed. For a "
        "deadband, set `vehicle.min_speed`. `auto` is 45% of the cruising speed, and 0.5 at most.",
        "m/s",
        kind=float,
        above=0,
    )
    odometry_point: str = parameter(
        "centre_of_mass",
        "The point of a car-like vehicle that `odom` describes.",
        choices=("centre_of_mass", "rear_axle"),
    )
    steering_joints: tuple[str, ...] = parameter(
        ("steering_angle",), "Joints of `joint_states` whose mean is the steering angle."
    )
    observed_type: str = parameter(_NATIVE, "Message type of `obstacles/observed`.")
    observed_topics: tuple[str, ...] = parameter(
        (),
        "With `nav_msgs/msg/Odometry` as that type: the obstacles' topics, as names or as patterns "
        "with `*`, in place of `obstacles/observed`.",
        kind=str,
    )
    scan_topics: tuple[str, ...] = parameter(
        (),
        "Topics of `sensor_msgs/msg/LaserScan`, in which `predictor_node` finds the obstacles "
        "itself. The launch argument `scan` sets it.",
        kind=str,
    )
    record: str = parameter(
        "",
        "A folder in which `predictor_node` records what calibration needs, as a new bag at each "
        "start. The launch argument `record` sets it.",
    )
    predicted_type: str = parameter(_NATIVE, "Message type of `obstacles/predicted`.")
    bags: tuple[str, ...] = parameter((), "The bags that `calibration_node` reads.", kind=str)
    output: str = parameter("margins.yaml", "The margins file that `calibration_node` writes.")


@dataclass(frozen=True)
class SimulatorConfig:
    """The simulator node."""

    scenario: str = parameter("demo", "A shipped scenario's name, or the path of a scenario file.")
    seed: int = parameter(0, "Seed of the traffic and of perception's noise.", at_least=0)
    rate: float = parameter(50.0, "Odometry messages a second.", "Hz", at_least=1, at_most=1000)
    command_timeout: float = parameter(
        0.5, "The vehicle brakes by itself after this long with no command.", "s", above=0
    )
    wait_for_controller: bool = parameter(
        True, "Hold the obstacles still until the first command arrives."
    )
    record: str = parameter("", "A bag to record the run into; empty records none.")
