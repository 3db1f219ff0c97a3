"""What the controller says when a plan fails its check, or when somebody holds it up."""

import numpy as np

from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.control.mppi import check, request
from csrc_mpc_ros.control.problem import CheckResult
from csrc_mpc_ros.obstacles.types import Floats, Predictions

# These are for a vehicle that can no longer stop within the margins, or short of a wall.
_IN_DANGER = {
    request.BRAKE: (Status.EMERGENCY_BRAKE, "Braking does least harm: the best plan found {}."),
    request.SWERVE: (Status.EMERGENCY_SWERVE, "No plan passes. The best still moves, and {}."),
}
_OTHERWISE = {
    request.BEST_SAMPLE: (Status.BEST_SAMPLE, "The optimised plan {}, so the best sample is used."),
    request.PREVIOUS_PLAN: (
        Status.PREVIOUS_PLAN,
        "The optimised plan {}, so the last one is kept.",
    ),
    request.BRAKE: (Status.YIELDING, "Stopping to give way, since the best plan to drive on {}."),
    request.SWERVE: (Status.YIELDING, "Driving on with care, and able to stop. The best plan {}."),
}
_OVERLAP = "Braking in lane: {} already overlaps the body. If nothing is there, check perception."
_IN_THE_WAY = {
    Status.YIELDING: "Waiting, since {} is in the way.",
    Status.BLOCKED: "There is no way on, since {} stays in the way. Wait, or send another route.",
}


def name_of(row: int, seen: Predictions) -> str:
    return f"obstacle {row if seen.ids is None else seen.ids[row]}"


def flaw_of(found: CheckResult, seen: Predictions, has_margins: bool = True) -> str:
    """Why a plan failed its check."""
    if found.flaw == check.MARGIN:
        does = "is inside the margin of" if has_margins else "touches"
        return f"{does} {name_of(found.obstacle, seen)} in {found.time:.1f} s"
    if found.flaw == check.WALL:
        return f"reaches a wall in {found.time:.1f} s"
    if found.flaw == check.LIMIT:
        return "exceeds a limit of speed or lateral acceleration"
    return "leaves almost no clearance"


def fallback(outcome: int, flaw: str, is_in_danger: bool) -> Verdict:
    status, reason = (_IN_DANGER if is_in_danger else _OTHERWISE)[outcome]
    return status, reason.format(flaw)


def overlap(row: int, seen: Predictions, is_emergency: bool) -> Verdict:
    status = Status.EMERGENCY_BRAKE if is_emergency else Status.YIELDING
    return status, _OVERLAP.format(name_of(row, seen))


def naming_who(verdict: Verdict, seen: Predictions, way: Floats, reach: float) -> Verdict:
    """The same status, for the first obstacle that is within `reach` (m) of the way's points."""
    apart = np.abs(way[:, None, :2] @ (1, 1j) - seen.positions[:, 0] @ (1, 1j)) - seen.radii
    rows = np.nonzero(apart < reach)[1]
    if not len(rows):
        return verdict
    kind = seen.classes and seen.classes[rows[0]]
    who = name_of(rows[0], seen) + (f" ({kind})" if kind else "")
    return verdict[0], _IN_THE_WAY[verdict[0]].format(who)
