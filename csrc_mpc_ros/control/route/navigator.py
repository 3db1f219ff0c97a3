"""Keeps the planner on a local route that the vehicle can drive, through to its arrival."""

import math
from enum import Enum

import numpy as np

from csrc_mpc_ros.control import reasons
from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.control.mppi.planner import Planner
from csrc_mpc_ros.control.problem import NEVER
from csrc_mpc_ros.control.route.local_route import LocalRoute
from csrc_mpc_ros.control.route.lookahead import Lookahead, is_straight_to_goal
from csrc_mpc_ros.control.route.making_room import MakingRoom
from csrc_mpc_ros.control.route.manoeuvre import Manoeuvre
from csrc_mpc_ros.control.route.progress import Phase, Progress
from csrc_mpc_ros.control.route.route import Route
from csrc_mpc_ros.control.route.squeezing import is_beside_wall, squeezed
from csrc_mpc_ros.control.search.search import NO_DISCS, surroundings_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, State
from csrc_mpc_ros.obstacles.types import Floats, Predictions

_REVIEW = 0.25  # s between looks at the route ahead
_REPEATING = 3.0  # s: the same route, sent again this soon, is no new order.
_MOST_MISSES = 4  # times that it ends its route beside the goal, before it gives up
_DETOUR_AFTER, _DETOUR_LENGTH = 2, 30  # spans of progress that are waited for, and then made
_TURNED, _NEARLY_TURNED = 0.02, 0.15  # rad
_HOMING_TIME, _TRAFFIC_TIME = 4.0, 2.0  # s at the target speed: to the goal, and to what moves
_UNDER_WAY = 3 * AT_REST

_HELD = (
    "The vehicle does not follow its commands. Release its e-stop, check its drive, or set "
    "vehicle.min_speed to its deadband."
)
_NO_WAY = "There is no way on that has room for the body. Clear it, or send another route."
_NO_TURN = "There is no room to turn. Clear it, or send another goal."
_WAITING = Status.YIELDING, "Waiting for the way to clear."
_GIVING_WAY = Status.YIELDING, "Giving way, or going round something."
_MAKING_ROOM = Status.YIELDING, "Making room for somebody to get by."
_SEARCHING = Status.YIELDING, "Searching for a way that has room for the body."


class _Search(Enum):
    """How the last search ended. After one that aimed far and failed, the next aims near."""

    FOUND, FAILED_FAR, FAILED_NEAR = range(3)


class Navigator:
    """One vehicle on its way to one goal. Call `follow` with every valid state."""

    def __init__(self, route: Route, planner: Planner) -> None:
        self.route, self.progress, self._planner = route, Progress(route.config), planner
        self._local: LocalRoute | None = None
        self._replan: Route | None = None  # It waits for the manoeuvre under way to end.
        self._manoeuvre: Manoeuvre | None = None  # while it is being searched for
        self._room = MakingRoom()
        self._is_displaced = False  # The local route must be made afresh, from where it now is.
        self._may_back = True  # A car that has set off forwards does not later back all the way.
        self._last_search, self._squeezes = _Search.FOUND, False
        self._misses, self._since_sent = 0, 0.0
        self._next_review = self._next_search = 0.0  # by the clock of `progress`
        self._detour_until = 0.0  # m of progress

    @property
    def distance_to_goal(self) -> float:
        if self._local is None or self.progress.phase is Phase.ARRIVED:
            return 0.0 if self._local else math.inf
        return max(self.progress.place.remaining, 0.0) + self._local.later

    @property
    def top_speed(self) -> float:
        return self._local.top_speed if self._local else math.inf

    @property
    def turn(self) -> float | None:
        """The angle (rad) that is left, while the vehicle is to turn on the spot."""
        return -self.progress.place.heading_error if self._local and self._local.is_turn else None

    def replaced_by(self, route: Route, is_order: bool) -> "Navigator":
        """A route to the same goal is a replan, which keeps the progress and ends no hold-up.

        One that is no order is the present route in another frame, or under other parameters.
        """
        old, is_repeat = self._replan or self.route, self._since_sent < _REPEATING
        has_ended = self.progress.phase is Phase.ARRIVED or self._misses > _MOST_MISSES
        if is_order:
            self._since_sent = 0.0
            if route == old and (is_repeat or not has_ended):
                return self
            is_elsewhere = math.dist(route.goal, old.goal) > old.vehicle.span + old.tolerance
            if is_elsewhere or (has_ended and not (is_repeat and route.ends_as(old))):
                return Navigator(route, self._planner)
        self._replan, self._is_displaced = route, self._is_displaced or not is_order
        return self

    def hand_over(self, route: Route, planner: Planner) -> None:
        """Carry on from the same place, under other parameters or after an error."""
        self._planner, self._replan, self._is_displaced = planner, route, True
        self.progress.configure(route.config)
        if self._local:
            planner.set_leg(self._local.leg)

    @property
    def latest_route(self) -> Route:
        return self._replan or self.route

    def follow(
        self, state: State, elapsed: float, may_drive: bool, has_jumped: bool, plan: Floats
    ) -> Verdict | None:
        """Note the progress, and move on when it is time. Gives a reason to stand, if any.

        Nothing is decided on a pose that has just jumped, since it may be a wild one.
        """
        self._since_sent += elapsed
        if has_jumped and self._local:
            self._is_displaced |= self._is_busy or not self.route.is_goal
        else:
            if self._local is None or self._is_displaced or self._takes_replan():
                self._enter(state)
            self._advance(state, elapsed, may_drive, plan)
        if self.progress.phase is Phase.ARRIVED:
            return Status.ARRIVED, ""
        return (Status.BLOCKED, self._why_blocked(state)) if self._misses > _MOST_MISSES else None

    def verdict(self, plan: Floats, held: bool, seen: Predictions) -> Verdict | None:
        """What to say if the vehicle is not getting anywhere, as it starts on `plan`."""
        progress, speed, pace = self.progress, abs(plan.item(0, 3)), self.route.vehicle.pace
        if self._is_making_room:
            return _MAKING_ROOM
        if progress.phase is Phase.ADVANCING:
            stands = speed <= AT_REST and max(map(pace, *plan[:6, 3:5].T.tolist())) <= AT_REST
            if not stands or progress.time_for(progress.stride) < 2 * _REVIEW:
                return None
        elif speed > _UNDER_WAY:
            return None if progress.is_gaining else _GIVING_WAY
        state, is_blocked = tuple(plan[0].tolist()), progress.phase is Phase.BLOCKED
        if is_blocked and held:
            return Status.BLOCKED, _HELD
        if self._manoeuvre and not is_blocked:
            return _SEARCHING
        verdict = (Status.BLOCKED, self._why_blocked(state)) if is_blocked else _WAITING
        if not len(seen.radii) or self.turn is not None:
            return verdict
        way = self._look_ahead(state, NO_DISCS).poses_within(self._plan_length)
        return reasons.naming_who(verdict, seen, way, 2 * self.route.vehicle.body.radius)

    @property
    def _is_making_room(self) -> bool:
        return self._room.jam is not None

    @property
    def _is_busy(self) -> bool:
        return bool(self._manoeuvre or (self._local and self._local.is_manoeuvre))

    def _takes_replan(self) -> bool:
        """A manoeuvre or a last turn is finished first, unless the new path goes another way."""
        if (route := self._replan) is None or (local := self._local) is None:
            return False
        if self._is_making_room:
            return False
        if not (self._is_busy or local.is_turn):
            return True
        if not local.beyond and not self._manoeuvre and not route.ends_as(self.route):
            return True
        return not route.passes_near(local.segments[-1].points[-1])

    def _enter(self, state: State) -> None:
        """Take up the route, or its replan, at the vehicle's place along it."""
        route, left = self._replan or self.route, self.distance_to_goal
        if route.starts_afresh(self.route, state):
            left = math.inf
        self.route, self._replan, self._manoeuvre, self._is_displaced = route, None, None, False
        self._room.end(self.progress.clock)
        segments, travelled = route.segments_from(state, left, self._may_back)
        self._may_back = segments[0].direction < 0
        self._drive(LocalRoute(route, segments, state), state, travelled, is_new_way=False)
        self._next_review = 0.0

    def _drive(self, local: LocalRoute, state: State, travelled: float, is_new_way: bool) -> None:
        if self._local is None or self._local.segment.direction != local.segment.direction:
            self._planner.forget_plan()
        self._local = local
        self._planner.squeeze(self._squeezes and local.is_manoeuvre)
        self.progress.begin(local.locate(state, travelled / local.leg.spacing), is_new_way)
        self._planner.set_leg(local.leg._replace(max_offset=self._lane(local)))

    def _advance(self, state: State, elapsed: float, may_drive: bool, plan: Floats) -> None:
        progress, local = self.progress, self._local
        assert local is not None
        if self._is_making_room:  # The way to a refuge is no progress.
            progress.begin(progress.place, is_new_way=False)
        may_drive = may_drive and not local.is_setting_wheels(elapsed)
        progress.update(local.locate(state, progress.place.progress), state, elapsed, may_drive)
        if self._has_arrived(local, state) or not may_drive:
            return
        if self._is_making_room:
            people = np.vstack(self._planner.obstacles())
            if self._room.is_over(self._planner.settings, people, progress.clock):
                self._enter(state)
            return
        if self._manoeuvre is None and self._is_at_last_turn(local, state):
            route = self.route
            self._drive(LocalRoute(route, [route.last_turn(state)], state), state, 0.0, True)
        elif self._manoeuvre is None and abs(state[3]) <= AT_REST:
            self._move_on(local, state)
        if self._manoeuvre is None and progress.clock >= self._next_review:
            self._review(state, plan)
        if self._manoeuvre and self._manoeuvre.search.advance():
            self._take_manoeuvre(self._manoeuvre, state)

    def _has_arrived(self, local: LocalRoute, state: State) -> bool:
        """Once it has, it takes twice the tolerances to set it off again."""
        route, progress = self.route, self.progress
        if progress.phase is Phase.ARRIVED:
            miss, askew = route.miss(state)
            if miss <= 2 * route.tolerance and askew <= 2 * route.yaw_tolerance:
                return True
            self._enter(state)
            progress.resume()
            self._misses = 0
            return True
        if route.vehicle.pace(state[3], state[4]) <= AT_REST and self._is_due(local):
            miss, askew = route.miss(state)
            if miss <= route.tolerance and askew <= route.yaw_tolerance:
                progress.arrive()
                self._manoeuvre = None
        return progress.phase is Phase.ARRIVED

    def _is_due(self, local: LocalRoute) -> bool:
        """Whether the rest of the route has been driven, so that being at the goal counts."""
        route = self.route
        is_last_way = (local.is_manoeuvre or local.leg.is_homing) and not local.beyond
        return route.is_goal or is_last_way or self.distance_to_goal < 2 * route.tolerance

    def _is_at_last_turn(self, local: LocalRoute, state: State) -> bool:
        """It has stopped within the tolerance, or is creeping through the last third of that."""
        route, speed = self.route, abs(state[3])
        if not route.vehicle.turns_on_the_spot or local.is_turn or speed > _UNDER_WAY:
            return False
        near = route.tolerance / 3 if speed > AT_REST else route.tolerance
        return not local.is_manoeuvre and self._is_due(local) and route.miss(state)[0] <= near

    def _move_on(self, local: LocalRoute, state: State) -> None:
        """The vehicle stands. Start the next segment, if this one has been driven."""
        route, place = self.route, self.progress.place
        is_stalled = self.progress.time_for(self.progress.stride) > 3 * _REVIEW
        if local.is_turn:
            nearly = min(_NEARLY_TURNED, route.yaw_tolerance)
            is_done = abs(place.heading_error) < (nearly if is_stalled else _TURNED)
        elif local.is_manoeuvre:
            is_done = place.remaining < self._planner.settings.scales.wall_gap * (
                5 if is_stalled else 1
            )
        else:
            is_done = place.remaining < route.tolerance * (1 if is_stalled else 1 / 3)
        if is_done and len(local.segments) > 1:
            self.progress.finish_segment()
            self._drive(
                LocalRoute(route, local.segments[1:], state, local.beyond), state, 0.0, True
            )
        elif is_done and local.beyond:
            self._enter(state)
        elif is_done and is_stalled and (local.is_turn or local.is_manoeuvre):
            self._misses += 1
            self._enter(state)

    def _review(self, state: State, plan: Floats) -> None:
        """Look ahead, and start a search if the route does not fit or progress has stalled."""
        progress, planner, route = self.progress, self._planner, self.route
        if self._local and self._local.is_left_behind(progress.place):
            self._enter(state)
        local, self._next_review = self._local, progress.clock + _REVIEW
        assert local is not None
        self._note_detour(local)
        is_stalled = progress.phase is not Phase.ADVANCING and abs(state[3]) <= _UNDER_WAY
        is_near_end = self.distance_to_goal < route.foresight and not local.leg.is_homing
        if planner.is_paper or not (is_stalled or is_near_end or planner.settings.walls.present):
            return
        standing, moving = planner.obstacles()
        if is_stalled and self._makes_room(state, standing, moving):
            return
        reach = _TRAFFIC_TIME * planner.settings.timing.target_speed + route.vehicle.span
        has_traffic = bool(np.any(np.hypot(*(moving[:, :2] - state[:2]).T) - moving[:, 2] < reach))
        # Standing obstacles are left to the planner, until it is held up for long.
        is_stuck = is_stalled and (progress.phase is Phase.BLOCKED or not has_traffic)
        ahead = (
            None if local.is_turn else self._look_ahead(state, standing if is_stuck else NO_DISCS)
        )
        planner.set_route_room(ahead.room_within(self._plan_length) if ahead else 0.0)
        if ahead and self._should_home(local, ahead, has_traffic):
            self._drive(LocalRoute(route, [route.homing(state)], state), state, 0.0, False)
        elif progress.clock >= self._next_search and (
            (is_stalled and not has_traffic) or (ahead.has_trouble() if ahead else is_stuck)
        ):
            self._search(state, standing, plan, waits=not is_stalled)

    def _makes_room(self, state: State, standing: Floats, moving: Floats) -> bool:
        """Step aside, if it is in a jam."""
        settings, route = self._planner.settings, self.route
        may_step = settings.scales.is_passive and route.vehicle.turns_on_the_spot
        if not may_step or self.turn is not None:
            return False
        if way := self._room.begin(settings, state, self.progress, standing, moving):
            self._drive(LocalRoute(route, [way], state, self.distance_to_goal), state, 0.0, False)
        return way is not None

    @property
    def _plan_length(self) -> float:
        timing = self._planner.settings.timing
        return self._planner.steps * timing.dt * timing.target_speed

    def _look_ahead(self, state: State, standing: Floats) -> Lookahead:
        assert self._local is not None
        around = surroundings_of(self._planner.settings, standing)
        return Lookahead(self._local, self.progress.place, state, around)

    def _should_home(self, local: LocalRoute, ahead: Lookahead, has_traffic: bool) -> bool:
        """Near its end a straight path gives way to its goal, if it cannot simply be followed."""
        route, place, settings = self.route, self.progress.place, self._planner.settings
        vehicle = route.vehicle
        if local.is_manoeuvre or local.leg.is_homing or not route.may_home:
            return False
        is_near = place.remaining < _HOMING_TIME * settings.timing.target_speed
        would_miss = place.remaining < -route.tolerance or (
            abs(place.offset) > max(route.tolerance, place.remaining / 4)
        )
        # A car that may reverse has a shorter way to a goal that it has missed than a loop.
        shunts = vehicle.limits.reverse_speed and not vehicle.turns_on_the_spot
        has_cause = (has_traffic and local.segment.direction > 0) or (would_miss and not shunts)
        return is_near and has_cause and is_straight_to_goal(ahead, settings)

    def _search(self, state: State, standing: Floats, plan: Floats, waits: bool) -> None:
        """If it `waits`, the vehicle drives no further than to where the search starts."""
        if self._replan or self._is_busy or self.turn is not None:
            self._enter(state)
        ahead, local = self._look_ahead(state, NO_DISCS if waits else standing), self._local
        assert local is not None
        self._next_review = self.progress.clock + _REVIEW
        lane, settings = self._lane(local), self._planner.settings
        self._squeezes = self.route.config.map.may_squeeze and (
            self._last_search is not _Search.FOUND
            or (not waits and is_beside_wall(settings, state))
        )
        settings = squeezed(settings, self._squeezes)
        aims_near = self._last_search is _Search.FAILED_FAR
        manoeuvre = Manoeuvre(self.route, settings, ahead, aims_near, standing, state, plan, lane)
        if waits:
            lead_in = manoeuvre.lead_in()
            beyond = self.distance_to_goal + self.route.tolerance
            self._drive(LocalRoute(self.route, [lead_in], state, beyond), state, 0.0, False)
        self._manoeuvre = manoeuvre

    def _take_manoeuvre(self, manoeuvre: Manoeuvre, state: State) -> None:
        found, self._manoeuvre = manoeuvre.segments(), None
        if found:
            self._last_search = _Search.FOUND
        elif self._last_search is _Search.FAILED_FAR:
            self._last_search = _Search.FAILED_NEAR
        else:
            self._last_search = _Search.FAILED_FAR
        if found and manoeuvre.starts_near(state):
            self._drive(LocalRoute(self.route, found[0], state, found[1]), state, 0.0, True)
            self._next_search = self.progress.clock + 4 * _REVIEW
        else:
            self._is_displaced = not (self._local and self._local.leg.is_homing)
            if found or self._squeezes or not self.route.config.map.may_squeeze:
                self._next_search = self.progress.clock + self.route.config.route.blocked_after

    def _note_detour(self, local: LocalRoute) -> None:
        progress, span = self.progress, self.route.vehicle.span
        patience = self.route.config.route.detour_after
        if patience and progress.time_for(_DETOUR_AFTER * span) > patience:
            self._detour_until = progress.made + _DETOUR_LENGTH * span
        if self._planner.settings.leg.max_offset != (lane := self._lane(local)):
            self._planner.set_leg(local.leg._replace(max_offset=lane))

    def _lane(self, local: LocalRoute) -> float:
        limit = self.route.config.route.max_offset
        is_lifted = local.leg.is_homing or self.progress.made < self._detour_until
        return NEVER if limit is None or is_lifted else limit

    def _why_blocked(self, state: State) -> str:
        route, (miss, askew) = self.route, self.route.miss(state)
        if self._misses <= _MOST_MISSES:
            if self.turn is not None or (
                miss <= route.tolerance and route.vehicle.turns_on_the_spot
            ):
                return _NO_TURN
            if self.distance_to_goal > route.tolerance:
                return _NO_WAY
        off = f"{miss:.2f} m" + (f" and {askew:.2f} rad" if askew > route.yaw_tolerance else "")
        return f"Stopped {off} from the route's end. {route.remedy}"
