"""Parameters of perception input, prediction and calibration."""

from dataclasses import dataclass

from csrc_mpc_ros.config.declare import parameter


@dataclass(frozen=True)
class PerceptionConfig:
    """How obstacle messages become tracks, from bags and live alike."""

    fixed_frame: str = parameter(
        "", "The frame to track in. Empty picks `odom`, or else one that is known to stand still."
    )
    identity: str = parameter(
        "auto",
        "`ids` trusts the messages' ids, `associate` matches detections by position, and `auto` "
        "associates where the ids prove to be missing, shared or merely an index.",
        choices=("auto", "ids", "associate"),
    )
    matcher_version: int = parameter(
        2,
        "How detections are matched by position: 1 has one gate for all, 2 a gate for each track. "
        "Margins bring their own.",
        at_least=1,
        at_most=2,
    )
    max_gap: float = parameter(
        0.5, "A track unseen for longer has a gap, which no error is measured across.", "s", above=0
    )
    gate: float = parameter(
        1.5, "A detection further from a track's expected place cannot continue it.", "m", above=0
    )
    max_speed: float = parameter(
        70.0, "Fastest obstacle; a faster step begins a new track.", "m/s", above=0
    )
    usual_speed: float = parameter(
        25.0,
        "A faster step must fit the track's own motion, or be the first step of an id.",
        "m/s",
        above=0,
    )
    ignored_classes: tuple[str, ...] = parameter(
        ("over_drivable", "under_drivable"), "Classes that are no obstacles; `[none]` keeps all."
    )
    min_height: float | None = parameter(
        None, "What lies wholly below this is no obstacle; `auto` is no limit.", "m", kind=float
    )
    max_height: float | None = parameter(
        None, "What lies wholly above this is no obstacle; `auto` is no limit.", "m", kind=float
    )
    height_frame: str = parameter("base_link", "The frame whose z those two heights are.")
    transform_wait: float = parameter(
        0.25, "Longest that a live message waits for its transform.", "s", at_least=0, at_most=2
    )


@dataclass(frozen=True)
class PredictorConfig:
    """The built-in predictor."""

    model: str = parameter(
        "constant_velocity",
        "A Kalman filter, or the paper's singular spectrum analysis.",
        choices=("constant_velocity", "ssa"),
    )
    version: int | None = parameter(
        None,
        "1 is one filter a track, 2 a blend of several. `auto` is that of the margins, or else 2.",
        kind=int,
        at_least=1,
        at_most=2,
    )
    horizon: float = parameter(3.0, "Longest lead time.", "s", above=0, at_most=60)
    step: float = parameter(0.1, "Spacing of the lead times.", "s", at_least=0.01)
    position_noise: float = parameter(
        0.1, "Filter: typical spread of an observation.", "m", above=0
    )
    velocity_noise: float = parameter(
        0.5, "Filter: how much a velocity typically changes in a second.", "m/s", above=0
    )
    newcomer_speed: float = parameter(
        0.0,
        "A track seen only once also gets eight paths outwards at this speed; 0 adds none.",
        "m/s",
        at_least=0,
    )
    history: int = parameter(10, "SSA: observations used.", at_least=6, at_most=200)


@dataclass(frozen=True)
class CalibrationConfig:
    """How errors become margins."""

    measure: str = parameter("cvar", "The risk measure.", choices=("cvar", "wang", "spectrum"))
    alpha: float = parameter(0.9, "CVaR averages the worst 1 - alpha.", above=0, below=1)
    gamma: float = parameter(1.5, "Wang's aversion to risk.", at_least=0, at_most=10)
    epsilon: float = parameter(0.001, "Where `csrc` truncates Wang.", at_least=1e-9, below=1)
    spectrum: tuple[float, ...] = parameter(
        (0.0, 1.0), "Your own spectrum: heights of equal steps, never falling.", at_least=0
    )
    method: str = parameter(
        "csrc",
        "`csrc` is the paper's algorithm for discs, and our adaptation of it for zones. "
        "`certified` is a bound with a stated confidence.",
        choices=("csrc", "certified"),
    )
    shape: str = parameter(
        "directional",
        "A zone that depends on the obstacle and the direction, or one disc for each class.",
        choices=("directional", "disc"),
    )
    confidence: float = parameter(
        0.95, "Confidence of `certified` and `evaluate`.", above=0, below=1
    )
    threshold: float = parameter(0.0, "The risk threshold θ.", "m", at_least=0)
    bound: float | None = parameter(
        None, "Largest possible error; `auto` chooses one per lead time.", "m", kind=float, above=0
    )
    bound_factor: float = parameter(
        1.5, "An `auto` bound is this multiple of the largest estimation error.", at_least=1
    )
    estimation_share: float = parameter(
        0.2,
        "Share of tracks set aside to estimate the distribution, and to fit zones.",
        above=0,
        below=1,
    )
    min_class_tracks: int = parameter(
        100, "Tracks that a class needs for margins of its own.", at_least=2
    )
    margins_in_use: str = parameter(
        "", "A margins file to compare the result with. For scans, empty is the starter margins."
    )
    stationary: bool = parameter(False, "Pool all lead times into one margin.")
    seed: int = parameter(0, "Seed of the random split of the tracks.", at_least=0)
    horizon: float | None = parameter(
        None,
        "Longest lead time; `auto` is as far as the predictions go.",
        "s",
        kind=float,
        above=0,
        at_most=60,
    )
    observed_topic: str = parameter(
        "",
        "Topic of observations; empty picks the one that fits. Obstacles' odometry topics are "
        "listed with commas, or as a pattern with `*`.",
    )
    predicted_topic: str = parameter(
        "", "Topic of predictions; empty picks the one that fits, `none` uses the built-in model."
    )
    truth_topic: str = parameter(
        "", "Topic to measure errors against; empty is `obstacles/truth`, else the observations."
    )
    vehicle_topic: str = parameter(
        "",
        "The vehicle's own odometry, which is never an obstacle; empty is `/odom` or one like "
        "`/ego_racecar/odom`, and `none` says that the bag has none.",
    )
    msg_paths: tuple[str, ...] = parameter(
        (), "Folders of message definitions, for bags that embed none.", kind=str
    )
    skip_bad_bags: bool = parameter(False, "Name a bag that cannot be used, and go on without it.")
    jobs: int | None = parameter(
        None, "Bags read at once; `auto` is one per core for large bags.", kind=int, at_least=1
    )
    scheduler: str = parameter("", "Address of a Dask scheduler on which to read the bags.")
