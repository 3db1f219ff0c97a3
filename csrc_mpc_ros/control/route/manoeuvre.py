"""Where the route does not fit: what to ask of the search, and the segments for its answer."""

import math
from dataclasses import replace

import numpy as np

from csrc_mpc_ros.control.problem import Settings
from csrc_mpc_ros.control.route.lookahead import Lookahead
from csrc_mpc_ros.control.route.paths import Kind, Segment, axle_of, length_of
from csrc_mpc_ros.control.route.route import Route
from csrc_mpc_ros.control.route.smoothing import smoothed_segment
from csrc_mpc_ros.control.scales import target_speed
from csrc_mpc_ros.control.search.records import STANDING, Target
from csrc_mpc_ros.control.search.search import Request, Search, agility_of, surroundings_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, State
from csrc_mpc_ros.control.vehicles.feedback import stopping_distance
from csrc_mpc_ros.obstacles.types import Floats

_LEAD_STOPS = 1.5  # A moving vehicle is searched for from this many stopping distances ahead.
_RUN_IN = 0.5  # turning radii of a straight end, on which a car's errors settle
_NEAR_ENOUGH = 0.6  # of the goal's tolerances
_MISS_STOPS = {True: 2.0, False: 0.5}  # stops that it costs to miss the goal (True), or a join
_JOIN_YAW = 0.3  # rad
_SMALL_TURN = 0.06  # rad: feedback takes out this much with no stop.


class Manoeuvre:
    """A search from where the vehicle is, or can stop, to a pose further along or to the goal."""

    def __init__(
        self,
        route: Route,
        settings: Settings,
        ahead: Lookahead,
        is_modest: bool,
        standing: Floats,
        state: State,
        plan: Floats,
        lane: float,
    ) -> None:
        self._route, self._around = route, surroundings_of(settings, standing)
        self._ahead, self._end = ahead, ahead.past_trouble(self._around, is_modest)
        self.is_final = ahead.reaches_goal and self._end == len(ahead.poses) - 1
        self._gear = math.copysign(1.0, state[3]) if abs(state[3]) > 2 * AT_REST else STANDING
        self._lead_in = self._stopping_way(settings, state, plan)
        agility = agility_of(route.vehicle, target_speed(route.config))
        if self.is_final:
            targets = self._goal_targets(agility.stop_cost)
            tolerances = _NEAR_ENOUGH * route.tolerance, _NEAR_ENOUGH * route.yaw_tolerance
        else:
            targets = self._join_targets(agility.stop_cost, agility.reverse_cost)
            tolerances = route.vehicle.span / 2, _JOIN_YAW
        path, corridor = ahead.poses[: self._end + 1, :2], route.corridor
        if route.is_goal:
            corridor = max(corridor, length_of(path) / 2)
        # A heading that has been asked for may be met outside the lane.
        if not (self.is_final and route.yaw is not None):
            corridor = min(corridor, lane)
        x, y, yaw = self._lead_in[-1].tolist()
        miss_cost = _MISS_STOPS[self.is_final] * agility.stop_cost
        request = Request(
            (x, y, yaw),
            self._gear,
            targets,
            tolerances,
            miss_cost,
            path,
            corridor,
            not route.is_goal,
        )
        self.search = Search(self._around, agility, request)

    def lead_in(self) -> Segment:
        """What the vehicle drives while the search runs. It ends where the search starts."""
        x, y, yaw = self._lead_in[-1].tolist()
        points = self._lead_in[:, :2]
        if not self._gear:
            points = np.array([[x - 0.01 * math.cos(yaw), y - 0.01 * math.sin(yaw)], [x, y]])
        return Segment(points, int(self._gear) or 1, Kind.EXACT, of_axle=True)

    def starts_near(self, state: State) -> bool:
        x, y, _ = axle_of(self._route.vehicle, state)
        return bool(
            np.hypot(*(self._lead_in[:, :2] - (x, y)).T).min() < self._route.vehicle.span / 2
        )

    def segments(self) -> tuple[list[Segment], float] | None:
        """The way that was found, and the length of the route that is left after it."""
        if not (runs := self.search.way()):
            return None
        if self._gear == runs[0][1] != STANDING:
            runs[0] = np.vstack([self._lead_in, runs[0][0][1:]]), runs[0][1]
        elif self._gear:
            runs.insert(0, (self._lead_in, int(self._gear)))
        segments = [_segment_of(poses, way) for poses, way in runs]
        needed = [s for s in segments if s.kind is not Kind.TURN or abs(s.turn) > _SMALL_TURN]
        segments, onward = needed or segments, self._ahead.poses[self._end + 1 :, :2]
        last, beyond = segments[-1], self._ahead.left_after(self._end)
        if last.direction and _leads_on(last.points, onward):
            # The route is joined on, so that the vehicle need not stop where the manoeuvre ends.
            points = np.vstack(
                [last.points, onward + (last.points[-1] - self._ahead.poses[self._end, :2])]
            )
            segments[-1], beyond = replace(last, points=points), self._ahead.beyond
        vehicle = self._route.vehicle
        return [smoothed_segment(segment, vehicle, self._around) for segment in segments], beyond

    def _stopping_way(self, settings: Settings, state: State, plan: Floats) -> Floats:
        """The axle's poses along the last plan, for as far as a gentle stop takes."""
        vehicle = self._route.vehicle
        poses = [axle_of(vehicle, state)]
        if self._gear:
            braking = stopping_distance(vehicle.limits, settings.timing, state[3], 0.0)
            left, is_current = _LEAD_STOPS * abs(braking), False
            for row in plan.tolist():
                pose = axle_of(vehicle, row)
                x, y, yaw = poses[-1]
                step = self._gear * ((pose[0] - x) * math.cos(yaw) + (pose[1] - y) * math.sin(yaw))
                is_current = is_current or math.dist(pose[:2], (x, y)) < vehicle.span / 4
                if is_current and step > 1e-3 and left > 0 and row[3] * self._gear > 0:
                    poses.append(pose)
                    left -= step
            if len(poses) == 1:
                x, y, yaw = poses[0]
                poses.append((x + braking * math.cos(yaw), y + braking * math.sin(yaw), yaw))
        return np.array(poses)

    def _goal_targets(self, stop_cost: float) -> list[Target]:
        """The heading that is asked for. With none, the path's is preferred for a car."""
        route, vehicle = self._route, self._route.vehicle
        lead, targets = 0.0 if route.of_axle else vehicle.body.axle_to_centre, []
        ways = (1, -1) if vehicle.limits.reverse_speed else (1,)
        if route.yaw is not None or not (route.is_goal or vehicle.turns_on_the_spot):
            yaw = self._ahead.poses.item(-1, 2) if route.yaw is None else route.yaw
            targets.append(exact := Target(*route.goal, yaw, lead=lead))
            if not vehicle.turns_on_the_spot:
                run_in = _RUN_IN * vehicle.turning_radius
                targets = [exact._replace(run_in=way * run_in) for way in ways]
                targets.append(exact._replace(surcharge=stop_cost / 2))
        if route.yaw is None:
            surcharge = stop_cost if targets else 0.0
            for way in ways:
                yaw = 0.0 if way > 0 else math.pi
                targets.append(Target(*route.goal, yaw, True, lead, surcharge=surcharge))
        return targets

    def _join_targets(self, stop_cost: float, reverse_cost: float) -> list[Target]:
        """Facing along the route, or else the other way, at the price of turning round later."""
        target = Target(*self._ahead.poses[self._end].tolist())
        if reverse_cost == math.inf:
            return [target]
        backing = (reverse_cost - 1) * min(self._ahead.left_after(self._end), self._route.corridor)
        return [
            target,
            target._replace(yaw=target.yaw + math.pi, surcharge=4 * stop_cost + backing),
        ]


def _segment_of(poses: Floats, way: int) -> Segment:
    if way:
        points = poses[:, :2]
        return Segment(points, way, Kind.EXACT, of_axle=True, searched=length_of(points))
    yaw = poses.item(-1, 2)
    return Segment(
        poses[:1, :2], 0, Kind.TURN, searched=math.inf, yaw=yaw, turn=yaw - poses.item(0, 2)
    )


def _leads_on(points: Floats, onward: Floats) -> bool:
    return len(onward) > 1 and bool((points[-1] - points[-2]) @ (onward[1] - onward[0]) > 0)
