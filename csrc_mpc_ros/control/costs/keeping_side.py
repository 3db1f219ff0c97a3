"""Moves the line that a vehicle keeps to aside, early, when somebody comes the other way.

Only a passive vehicle does so. Its margins would otherwise let it stop in the
middle of a corridor, where nobody gets by.
"""

import math

from csrc_mpc_ros.control.problem import Problem
from csrc_mpc_ros.control.simd.jit import kernel
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.footprint import seen_from
from csrc_mpc_ros.control.world.zones import COUNT, LINE, RADIUS, X, Y

_ONCOMING, _WALKING = 0.8, 0.4  # Somebody comes the other way within this cosine, above this m/s.
_NOTICE = 3.5  # The vehicle moves aside so many seconds before the two would meet.
_DRIFT_TIME = 0.5  # Their drift across the route is taken to last this long (s).
_ROOM = 0.3  # It leaves this much room (m) between the two bodies.
_FURTHEST = 0.4  # It moves no further aside than this (m), since the other does their part.
_PREFERENCE = 0.2  # It takes its `passing_side` unless the other is better by more than this (m).
_BEFORE_THE_GOAL = 0.5  # A meeting that is nearer to the route's end (m) is not prepared for.


@kernel
def find_line(problem: Problem) -> None:
    """Note the offset from the route that lets the first oncoming person by."""
    zones, scales, place, timing = problem.zones, problem.scales, problem.place, problem.timing
    zones.extent[LINE] = 0.0
    if not scales.is_passive or problem.leg.is_homing or problem.leg.direction < 0:
        return
    route = Pose(0.0, 0.0, math.cos(place.heading_error), -math.sin(place.heading_error))
    soonest = min(_NOTICE, (place.remaining - _BEFORE_THE_GOAL) / timing.target_speed)
    furthest = min(_FURTHEST, problem.leg.max_offset)
    for disc in range(int(zones.extent[COUNT])):
        ahead, aside = seen_from(route, zones.discs[disc, 0, X], zones.discs[disc, 0, Y])
        x, y = seen_from(route, zones.discs[disc, 1, X], zones.discs[disc, 1, Y])
        against, across = (ahead - x) / timing.dt, (y - aside) / timing.dt
        if against < max(_WALKING, _ONCOMING * math.hypot(against, across)):
            continue
        meeting = ahead / (against + timing.target_speed)
        needed = zones.traits[disc, RADIUS] + problem.vehicle.body.half_width + _ROOM
        theirs = place.offset + aside + across * min(meeting, _DRIFT_TIME)
        if 0 < meeting < soonest and abs(theirs) < needed:
            # The side is judged from where the vehicle is, so a side once taken is kept.
            side = math.copysign(1.0, place.offset - theirs + scales.passing_side * _PREFERENCE)
            zones.extent[LINE] = min(max(theirs + side * needed, -furthest), furthest)
            soonest = meeting
