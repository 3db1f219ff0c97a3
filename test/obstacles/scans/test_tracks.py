import math
from dataclasses import replace

import numpy as np
import pytest
from support.scans import (
    OUTDOORS,
    ROOM,
    box,
    gap,
    ids_in,
    occupied,
    places,
    scan_at,
    tracked,
    walker,
)

from csrc_mpc_ros.sim.laser import legs_of

both_places = pytest.mark.parametrize("edges", [ROOM, OUTDOORS], ids=["room", "outdoors"])


@both_places
@pytest.mark.parametrize(("start", "velocity"), [(3 - 2j, 1.2j), (5.5, -1 + 0j), (1, 1.3 + 0j)])
def test_a_walker_is_one_track_from_a_moving_robot(edges, start, velocity):
    def scan(t):
        return scan_at(t, (0.4 * t, 0, 0.5 * t), walker(start, velocity, t), edges)

    tracker, history = tracked(scan, 3)
    truth = start + 3 * velocity
    assert len(ids_in(history)) == 1 and all(len(seen.ids) == 1 for seen in history[7:])
    assert gap(places(history[-1]), truth) < 0.12 and list(history[-1].classes) == ["pedestrian"]
    assert gap(history[-1].velocities @ (1, 1j), velocity) < 0.35
    assert gap(occupied(tracker), truth) > 0.5


def test_two_who_pass_each_other_keep_their_ids():
    def scan(t):
        return scan_at(t, discs=[walker(2 - 2j, 1j, t), walker(2.7 + 2j, -1j, t)])

    _, history = tracked(scan, 4)
    before, after = (dict(zip(s.ids, places(s).real, strict=True)) for s in history[10::30])
    assert len(before) == 2 and after == pytest.approx(before, abs=0.15)


def test_a_hidden_walker_is_coasted_and_keeps_the_id():
    edges = np.vstack([ROOM, box(1.5, 0.3, 0.5)])
    _, history = tracked(lambda t: scan_at(t, discs=walker(3 - 2.5j, 1.2j, t), edges=edges), 4)
    assert len(ids_in(history)) == 1
    assert [history[n].coasted.tolist() for n in (10, 21, 35)] == [[0], [1], [0]]
    assert gap(places(history[21]), 3) < 0.3


def test_a_track_that_stays_hidden_ends():
    _, history = tracked(lambda t: scan_at(t, discs=walker(3 - 2j, 1j, t) if t < 2 else ()), 3.2)
    assert len(history[25].ids) == 1 and not history[-1].ids


def test_somebody_who_stops_stays_and_a_parked_cart_goes_to_the_grid():
    def scan(t):
        cart = box(-2.5 - 2j + 0.6j * min(t, 3), 0.6, 0.9)
        return scan_at(t, discs=walker(2 - 2j, 1j, t, stops_at=2), edges=np.vstack([ROOM, cart]))

    tracker, history = tracked(scan, 36)
    assert len(ids_in(history)) == 2 and len(history[200].ids) == 2
    assert len(history[-1].ids) == 1 and gap(places(history[-1]), 2) < 0.15
    assert gap(occupied(tracker), -2.2) < 0.1


def test_somebody_who_never_moved_is_a_track_and_furniture_is_not():
    table = [(x, y, 0.025) for x in (1.5, 1.9) for y in (1.0, 1.4)]
    discs = np.vstack([walker(2.5 - 1j, 0j, 0), table, [(1, -2, 0.06), (-2, 1, 0.25)]])
    tracker, history = tracked(lambda t: scan_at(t, (0.3 * t, 0, 0), discs), 4)
    assert len(ids_in(history)) == 1 and gap(places(history[-1]), 2.5 - 1j) < 0.1
    assert all(gap(occupied(tracker), complex(x, y)) < r + 0.05 for x, y, r in discs[2:])


@both_places
@pytest.mark.parametrize("velocity", [-0.6 + 0j, 0.6j])
def test_a_cart_is_one_track_whose_disc_covers_its_returns(edges, velocity):
    start = 2.5 - 3 * velocity

    def scan(t):
        return scan_at(t, edges=np.vstack([edges, box(start + velocity * t, 0.6, 1.0)]))

    tracker, history = tracked(scan, 3)
    (place,), seen = places(history[-1]), history[-1]
    assert len(ids_in(history)) == 1 and list(seen.classes) == [""]
    assert max(abs(place - corner) for corner in (2.2 + 0.48j, 2.2 - 0.48j)) < seen.sizes[0, 0] / 2
    assert gap(occupied(tracker), 2.2) > 0.5


def test_the_stepped_end_of_a_box_is_not_two_legs():
    edges = np.vstack([ROOM, box(2.2 + 0.1j, 0.4, 0.2), box(2.35 - 0.1j, 0.3, 0.2)])
    assert not ids_in(tracked(lambda t: scan_at(t, edges=edges), 2)[1])


def test_the_end_of_a_wall_and_a_post_are_not_two_legs():
    edges = np.vstack([ROOM, box(3.5, 3, 0.13)])

    def scan(t):
        return scan_at(t, (0.5, max(1 - t, 0), 0), [(2, -0.3, 0.05)], edges)

    assert not ids_in(tracked(scan, 8)[1])


def test_drifting_odometry_moves_no_furniture():
    def scan(t):
        posts = [(2, 1, 0.2), (-1, 2, 0.06), (3, -2, 0.15)]
        return replace(scan_at(t, (0.5 * t, 0, 0), posts), pose=(0.65 * t, 0.1 * t, 0.06 * t))

    assert not ids_in(tracked(scan, 5)[1])


def test_a_dark_wall_that_comes_into_view_is_no_track():
    def scan(t):
        clear = scan_at(t, (t, 0, 0), edges=box(0, 40, 3))
        return replace(clear, ranges=np.where(clear.ranges < 2.5, clear.ranges, math.inf))

    assert not ids_in(tracked(scan, 5)[1])


def test_every_return_is_in_a_track_or_in_the_grid():
    tracker, _ = tracked(scan_at, 0)
    for t in np.arange(1, 40) / 10:
        legs = [walker(3 - 2j, 1.4j, t), walker(-3 + 0.7j, 1 + 0j, t), walker(1 - 1j, 0j, t)]
        scan = scan_at(t, discs=legs, edges=box(0, 7, 7.5))
        seen, hit = tracker.track(scan), np.flatnonzero(np.isfinite(scan.ranges))
        points = scan.ranges[hit] * np.exp(1j * (scan.angle_min + scan.angle_increment * hit))
        in_track = np.abs(points[:, None] - places(seen)) <= seen.sizes[:, 0] / 2 + 0.03
        in_grid = np.abs(points[:, None] - occupied(tracker)) < 0.036
        assert (in_track.any(axis=1) | in_grid.any(axis=1)).all()


def moving_tracks(history):
    """The ids that were reported to have come further than half a metre."""
    ways = {}
    for seen in history:
        for name, place in zip(seen.ids, places(seen), strict=True):
            ways.setdefault(name, []).append(place)
    return {name for name, way in ways.items() if np.abs(np.subtract(way, way[0])).max() > 0.5}


@pytest.mark.parametrize("bearing", [90, 50])
def test_the_glint_of_a_glass_wall_does_not_walk_beside_the_robot(bearing):
    def scan(t):
        clear = scan_at(t, (t, 0, 0), edges=np.array([[-9 + 1.6j, 30 + 1.6j]]))
        glints = np.abs(np.arange(720) - 360 - 2 * bearing) < 4
        return replace(clear, ranges=np.where(glints, clear.ranges, math.inf))

    _, history = tracked(scan, 6)
    assert not moving_tracks(history) and not any(seen.ids for seen in history[10:])


def test_dark_posts_that_show_one_after_another_are_not_one_track():
    def scan(t):
        return scan_at(t, discs=[(3, 0.8 * (round(10 * t) // 3) - 3, 0.06)], edges=OUTDOORS)

    assert not moving_tracks(tracked(scan, 3)[1])


@pytest.mark.parametrize("velocity", [1.2, -1.2])
def test_somebody_who_walks_along_the_beams_of_an_open_corridor_is_tracked(velocity):
    start = 4 - 2 * velocity + 0j
    _, history = tracked(
        lambda t: scan_at(t, discs=[(start.real + velocity * t, 0, 0.2)], edges=OUTDOORS), 4
    )
    assert len(ids_in(history)) == 1 and all(seen.ids for seen in history[12:])


def test_somebody_who_turns_back_keeps_the_id():
    def scan(t):
        legs = legs_of(2.5 + 1j * math.cos(1.3 * t), -1.3j * math.sin(1.3 * t), t, 0.0)
        return scan_at(t, discs=legs)

    assert len(ids_in(tracked(scan, 8)[1])) == 1


def test_somebody_who_stops_against_a_wall_stays_a_track():
    edges = np.vstack([ROOM, box(2 + 1.5j, 4, 0.2)])

    def scan(t):
        return scan_at(t, discs=walker(1 - 0.8j, 1j, t, stops_at=2.0), edges=edges)

    _, history = tracked(scan, 12)
    assert all(gap(places(seen), 1 + 1.2j) < 0.25 for seen in history[25:])


def test_a_leg_that_appears_close_by_is_a_track_at_once_even_beside_a_wall():
    edges = np.vstack([ROOM, box(2 + 0.9j, 4, 0.2)])

    def scan(t):
        return scan_at(t, discs=legs_of(1 + 0.55j, 0, t, 0) if t > 1.95 else (), edges=edges)

    _, history = tracked(scan, 2)
    assert not ids_in(history[:-1]) and gap(places(history[-1]), 1 + 0.55j) < 0.2
