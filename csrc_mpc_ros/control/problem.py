"""What a cycle is given and what it gives back. Kernels take these records by value."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.control.vehicles.base import Actuators, Limits, Pose, Timing, Vehicle
from csrc_mpc_ros.obstacles.types import Floats

Singles = NDArray[np.float32]

NEVER = 1e6  # as a distance or a speed: no limit
# Rows of `Leg.profile`.
HEADING, CURVATURE, SPEED_LIMIT = range(3)
# Rows of `Work.track`. Positions are those of the middle of the body.
# A rollout is active (1) until it has come to rest at its goal.
X, Y, COS, SIN, SPEED, ACTIVE, STEERING_RATE, JERK = range(TRACK_ROWS := 8)
# Columns of a plan: the state, the controls that follow it, and the body's pose for the check.
YAW_COLUMN, SPEED_COLUMN, STEERING_COLUMN, ACCELERATION_COLUMN = range(2, 6)
CONTROLS, BODY, BODY_HALFWAY, PLAN_COLUMNS = 6, 8, 12, 16


class Scales(NamedTuple):
    """Derived from the vehicle, so that one set of costs serves all. Lengths are in metres."""

    size: float  # a sizeable offset
    buffer: float  # the room beside a wall that is better left free
    wall_gap: float  # No plan comes nearer to a wall than this.
    slack: float  # added to margins in rollouts, so that they pass the exact check
    goal_tolerance: float
    creep_speed: float
    discounts: Floats  # (steps + 1,): what a cost at each step counts for
    hold_steps: int  # for which a rollout keeps its controls, after the first few
    checked_steps: int  # of the plan that is sent; the others only look ahead
    lead_braking: float  # m/s², that a vehicle ahead may brake at; 0 for no following distance
    # A passive vehicle may rest inside a margin. Margins bind it only while it moves towards their
    # obstacle at more than `approach_speed` (m/s).
    is_passive: bool
    approach_speed: float
    passing_side: float  # 1 to prefer passing on the left, -1 on the right, and 0 for neither
    # These come from the margins. costs/contact.py and steadiness.py say how they are used.
    heedless_share: float = 1.0  # of people, who do not give way
    steepness: float = 1.0  # with which the chance of a contact falls
    contact_price: float = 1.0  # s of delay that a second of contact is worth
    route_room: float = 0.0  # the least room beside a wall that the route ahead has, up to `buffer`


class Leg(NamedTuple):
    """A stretch of the route that is driven in one direction, from a start or cusp to a stop."""

    points: Floats  # (n, 2), `spacing` apart; they go on straight beyond the end
    profile: Singles  # (3, n): heading of travel, curvature just ahead, speed limit
    spacing: float
    stop_at: float  # where along the points the axle is when the vehicle is at the end
    end_x: float
    end_y: float
    direction: float  # 1 forwards, -1 in reverse
    is_straight: bool
    is_exact: bool = False  # The search made it, so it is for the axle to its very end.
    is_homing: bool = False  # Only its end counts.
    max_offset: float = NEVER
    overrun_from: float = NEVER  # what a wished speed has above this is kept past the end


class Walls(NamedTuple):
    """For each cell of a grid, the centre of the nearest occupied cell, in units of cells."""

    nearest_row: Singles
    nearest_column: Singles
    resolution: float
    frame: Pose  # of the world, or in a `Problem` of the vehicle, in units of cells
    is_closed: bool  # All beyond the grid is a wall.
    present: bool = True
    half_side: float = 0.5  # of the square that counts as a wall, in cells; see route/squeezing.py


class Outline(NamedTuple):
    """The footprint, relative to the middle of the `Body`."""

    corners: Floats  # (n, 2)
    rounding: float  # The footprint reaches this far beyond the polygon. A circle has one corner.
    discs: Floats  # (n, 3): x, y and radius of discs that have nearly the same outline
    tolerance: float  # The discs' outline lies in a band this wide about the true one.


class Paper(NamedTuple):
    """The parameters `paper.*`."""

    goal_weight: float
    control_weight: float
    constraint_weight: float
    steering_rate_noise: float
    jerk_noise: float
    temperature: float


class Settings(NamedTuple):
    """What changes only when the user sets parameters, margins, a route or a map."""

    vehicle: Vehicle
    outline: Outline
    timing: Timing
    scales: Scales
    leg: Leg
    walls: Walls
    margin_leads: Floats  # the lead times of `Obstacles.axes`
    paper: Paper


class Obstacles(NamedTuple):
    """`Predictions`, with an empty array for whatever they leave out, and their zones' `Shapes`."""

    lead_times: Floats
    positions: Floats
    radii: Floats
    sizes: Floats
    yaws: Floats
    headings: Floats
    axes: Floats
    age: float  # s, when the plan starts


class Projection(NamedTuple):
    """Where the axle is, relative to a leg."""

    progress: float  # in points of the leg
    remaining: float  # m
    offset: float  # m to the left
    heading_error: float  # rad


class Zones(NamedTuple):
    """The obstacles as discs at the plan's own times, in the vehicle's frame."""

    discs: Floats  # (capacity, steps + 1, 6): x, y, and the zone's ahead, behind, aside and base
    traits: Floats  # (capacity, columns): what holds for a disc at every step
    sweeps: Singles  # (steps, 3, capacity): a circle round all that each disc bears on in a stage
    extent: Floats  # what holds for them all, such as their number


class Problem(NamedTuple):
    """One cycle's optimisation, in the frame of the centre of mass where the plan starts."""

    vehicle: Vehicle
    outline: Outline
    limits: Limits  # what slope, weak brakes and a steering offset leave of the vehicle's
    timing: Timing
    scales: Scales
    leg: Leg
    walls: Walls
    zones: Zones
    start: Actuators
    slowest: float  # m/s: brakes stop a vehicle, and do no more
    place: Projection
    goal: tuple[float, float]  # the end of the leg
    steps: int


class Work(NamedTuple):
    """Memory that a cycle reuses."""

    nominal: Singles  # (channels, steps): what the previous plan aimed at, or the paper's controls
    samples: Singles  # (blocks + 1, rows, WIDTH); the last block holds the finalists
    costs: Singles  # (2, blocks + 1, WIDTH): each sample's cost, then its weight
    track: Singles  # (steps + 1, TRACK_ROWS, WIDTH): one block's rollouts
    plan: Floats  # (steps + 1, PLAN_COLUMNS)
    stop: Floats  # a plan with enough rows for the longest stop


class Stop(NamedTuple):
    """How a stop is made."""

    least_steps: int  # It is planned and checked for this long, even if it ends sooner.
    least_braking: float  # m/s², kept on at rest too; -NEVER for brakes that must be released
    turn: float = 0.0  # rad by which the vehicle turns on the spot meanwhile
    put_off: int = 0  # steps for which it first keeps the accelerations of the last plan
    since: float = 0.0  # steps since that plan began
    minds_rest: bool = False  # Margins bind it even where it moves towards nobody.


class CheckResult(NamedTuple):
    """What the check of a plan found."""

    clearance: float  # m beyond margins and walls
    flaw: int  # one of those in mppi/check.py
    obstacle: int  # the row of the predictions
    time: float  # s into the plan
