"""The verdict of a calibration: whether to drive on its margins, and what they mean for driving."""

from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.calibration.evaluate import evaluate_fleet
from csrc_mpc_ros.calibration.fleet import Fleet
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.verdict import FAILS, HOLDS
from csrc_mpc_ros.risk.walker import PERSON, are_for_people, excess_width, round_a_walker

USE, KEEP, TOO_WIDE = "use", "keep", "too wide"
LEAD = 1.0  # Margins are compared at this lead time (s), at which a vehicle picks its way past.
_NOTICEABLE = 0.15  # Margins that are wider by this share, and by more than 5 cm, drive worse.
_LEAST_NOTICED = 0.05


@dataclass(frozen=True)
class Fitness:
    decision: str
    other: str  # what the margins were compared with; empty if with nothing
    other_verdict: str  # of those margins on these tracks; empty if they could not be judged
    # The rest is in metres. It is for these margins and then the other, if there are any.
    room: tuple[float, ...]  # round a steady walker at `LEAD`, on average
    corridor: tuple[float, ...]  # the narrowest in which the vehicle passes one; empty among cars
    excess: str  # as `excess_width` gives it


def _room(margins: Margins) -> float:
    return float(round_a_walker(margins, [LEAD])[0] @ (0.25, 0.25, 0.5))


def _corridor(margins: Margins, config: Config) -> float:
    """The walker keeps to one wall, and the vehicle to the other."""
    vehicle = config.vehicle
    width = 2 * vehicle.robot_radius or vehicle.width
    aside = round_a_walker(margins, [config.mppi.checked_time or margins.lead_times[-1]])[0, 2]
    return float(width + aside + 2 * config.obstacles.radius_of(PERSON))


def _verdict_on(other: Margins, fleet: Fleet, config: Config) -> str:
    """Errors are known at the bag's lead times only, so margins for others cannot be judged."""
    leads, theirs = fleet.errors.leads, np.array(other.lead_times)
    if other.stationary or (len(theirs) >= len(leads) and np.allclose(theirs[: len(leads)], leads)):
        return evaluate_fleet(other, fleet, config.calibration.confidence).verdict
    return ""


def judged(
    margins: Margins,
    allowance: float,
    other: Margins | None,
    name: str,
    fleet: Fleet,
    config: Config,
) -> Fitness:
    """`allowance` (m) is the part of the margins at `LEAD` that is there for want of tracks."""
    both, excess = [margins, *([other] if other else [])], excess_width(margins)
    room = tuple(map(_room, both))
    corridor = tuple(_corridor(one, config) for one in both if are_for_people(margins))
    if not other:
        return Fitness(TOO_WIDE if excess else USE, "", "", room, corridor, excess)
    verdict, wider = _verdict_on(other, fleet, config), room[0] - room[1]
    is_worse = wider > max(_NOTICEABLE * room[1], _LEAST_NOTICED)
    is_kept = is_worse and verdict != FAILS and (verdict == HOLDS or allowance > wider / 2)
    decision = KEEP if is_kept else TOO_WIDE if excess else USE
    return Fitness(decision, name, verdict, room, corridor, excess)


def comparison(fitness: Fitness) -> list[str]:
    """Sentences on the other margins, and on what both mean for the vehicle."""
    lines, other = [], fitness.other
    if other:
        shown = {FAILS: "are too narrow for", HOLDS: "hold for", "": "could not be judged on"}
        new, old = fitness.room
        lines.append(
            f"At {LEAD:g} s the new margins keep {new:.2f} m round a walker, and {other} "
            f"{old:.2f} m. "
            f"Those {shown.get(fitness.other_verdict, 'are not shown to fail on')} these tracks."
        )
    if corridor := fitness.corridor:
        against = f", against {corridor[1]:.1f} m on {other}" if other else ""
        lines.append(
            f"The vehicle passes a walker in a corridor of {corridor[0]:.1f} m or more{against}."
        )
    return lines
