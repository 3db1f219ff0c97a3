"""Safeguards that an ordinary drive does not need, and whose loss it would therefore not show."""

import math

import numpy as np
import pytest
from support.driving import LEADS, MARGINS, body_gap, config_of, controller_for, discs, drive
from support.grids import bare

from csrc_mpc_ros import Controller, Margins, MarginZones, Predictions
from csrc_mpc_ros.files import shipped

ROAD, FAST, AT_ORIGIN = [[0, 0], [150, 0]], (0, 0, 0, 8), (0.0,) * 6
CRAWLING = {"vehicle__max_speed": 0.01, "mppi__checked_time": "auto"}
NAN_ROW = (math.nan, 0, 0, 0, 1)
CROSSING = (17.5, -19, 0, 5, 0.5)  # It crosses the road where a stop that begins at 1 s ends.


@pytest.mark.parametrize("change", [{"mppi__batch_size": 512}, {"vehicle__max_speed": 3.0}])
def test_walls_are_kept_through_new_settings(change):
    config = config_of("golf_cart")
    controller = controller_for(ROAD, config)
    controller.set_map(*bare([(12, -4, 13, 4)], (-4, -4), (24, 4), cell=0.1))

    def configure(controller, now, _):
        if now == 1.0:
            controller.configure(config_of("golf_cart", **change), MARGINS)

    result = drive(config, ROAD, 8, controller=controller, each=configure)
    assert 6 < result.states[:, 0].max() < 12 - config.vehicle.length / 2


class Newcomer:
    """A walker appears at 3 s, and makes for a robot that can hardly move.

    The robot's clearance then shows the walker's zone, which is wider while its track is young.
    """

    def __init__(self):
        self.margins = Margins.load(shipped("config", "demo_margins.yaml"))
        self.config = config_of("indoor_robot", **CRAWLING)
        self.controller = Controller(self.config, self.margins)
        self.messages = [self.message(cycle / 10, cycle >= 30) for cycle in range(32)]

    @staticmethod
    def message(now, is_there):
        paths = np.array([np.c_[np.zeros(len(LEADS)), 8 - 1.4 * (now - 3 + LEADS)]])
        return Predictions(now, LEADS, paths[: int(is_there)], 0.3, ids=["walker"] * is_there)

    def watch(self):
        """Give the controller all but the last message, and return its last status."""
        for seen in self.messages[:-1]:
            command = self.controller.step(seen.stamp, AT_ORIGIN, seen)
        return command.status

    def clearance(self):
        return self.controller.step(self.messages[-1].stamp, AT_ORIGIN, self.messages[-1]).clearance

    def gain_by_forgetting(self):
        """How much narrower the zone of 2 s ahead is, if the track's past is not known."""
        remembered, afresh = MarginZones(self.margins), MarginZones(self.margins)
        young = [remembered.reach(seen, [[0, -1]]) for seen in self.messages][-1]
        return (young - afresh.reach(self.messages[-1], [[0, -1]]))[0, 20, 0]


@pytest.fixture(scope="module")
def young_clearance():
    """That of a robot which has had a route, and the same settings, all along."""
    scene = Newcomer()
    scene.controller.set_route(ROAD)
    scene.watch()
    assert scene.gain_by_forgetting() > 0.1
    return pytest.approx(scene.clearance(), abs=scene.gain_by_forgetting() / 4)


def test_tracks_are_remembered_through_new_settings(young_clearance):
    scene = Newcomer()
    scene.controller.set_route(ROAD)
    scene.watch()
    config = config_of("indoor_robot", **CRAWLING, mppi__batch_size=512)
    scene.controller.configure(config, scene.margins)
    assert scene.clearance() == young_clearance


@pytest.mark.parametrize(("route", "status"), [(None, "no_route"), ([[0, 0]], "arrived")])
def test_tracks_are_remembered_while_the_vehicle_stands(route, status, young_clearance):
    scene = Newcomer()
    scene.controller.set_route(route)
    assert scene.watch() == status
    scene.controller.set_route(ROAD)
    assert scene.clearance() == young_clearance


def drive_with(before, after, seconds=5):
    """The car sees the obstacles `before` for 1 s, and from then on what `after` gives."""

    def see(now):
        return discs(now, *before) if now < 1 else after(now)

    return drive(config_of(), ROAD, seconds, start=FAST, see=see)


@pytest.fixture(scope="module")
def prompt_stop():
    """The predictions are lost on an empty road, so nothing calls for putting the stop off."""
    return drive_with([], lambda now: None)


def test_a_stop_is_not_put_off_where_the_later_one_is_no_safer(prompt_stop):
    """A post appears in a broken message. A prompt stop ends inside its margin, but short of it."""
    vehicle = config_of().vehicle
    post = (prompt_stop.states[-1, 0] + vehicle.length / 2 + 0.2 + 1.5, 0, 0, 0, 1.5)
    result = drive_with([], lambda now: discs(now, post, NAN_ROW))
    assert result.commands[20].clearance < 0
    assert body_gap(vehicle, result.states, *post[:2]).min() > post[4]
    assert result.states[-1, 3] == 0


@pytest.mark.parametrize("follows_a_broken_message", [False, True])
def test_a_stop_is_not_put_off_while_an_obstacle_overlaps_the_body(
    prompt_stop, follows_a_broken_message
):
    """The broken message has the same stamp as the whole one, and does not show the overlap."""

    def overlapped(now):
        if now == 1 and follows_a_broken_message:
            return discs(1, CROSSING, NAN_ROW)
        return discs(1, CROSSING, (-2, 0, 8, 0, 0.5))

    result = drive_with([CROSSING], overlapped, seconds=1.55)
    put_off = drive_with([CROSSING], lambda now: None, seconds=1.55)
    prompt = prompt_stop.states[len(result.states) - 1, 3]
    assert put_off.states[-1, 3] > prompt + 0.8  # With no overlap, this stop is put off.
    assert set(result.statuses[21:]) == {"emergency_brake"}
    assert result.states[-1, 3] < prompt + 0.4
