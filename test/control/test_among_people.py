"""A robot among people: what it promises them, and how it shares the floor with them."""

from dataclasses import replace

import numpy as np
import pytest
from errand.driving import Result, errand
from errand.people import BUILDINGS
from support.driving import body_gap, config_of, controller_for, discs, drive
from support.grids import bare

from csrc_mpc_ros import Margins, Predictions
from csrc_mpc_ros.files import shipped

ROBOT, PATH = config_of("indoor_robot"), [[0, 0], [10, 0]]
STARTER = Margins.load(shipped("config", "laser_margins.yaml"))
MARGIN, PERSON = 0.2, 0.3
ORDINARY = Margins([0.1, 4.0], [MARGIN, 0.8], heedless_share=0.15)


def in_corridor(config, half_width, route=PATH, margins=ORDINARY):
    walls = [(-3, half_width, 13, half_width + 0.2), (-3, -half_width - 0.2, 13, -half_width)]
    controller = controller_for(route, config, margins)
    controller.set_map(*bare(walls, (-3, -4), (13, 4)))
    return controller


@pytest.mark.parametrize("seed", range(12))
def test_it_never_moves_towards_somebody_inside_their_margin(seed):
    """People who walk as predicted, and never give way, cross its path from all sides."""
    random = np.random.default_rng(seed)
    config = config_of(("indoor_robot", "pavement_robot")[seed % 2])
    velocities = random.uniform(0, 1.5, 10) * np.exp(1j * random.uniform(0, 7, 10))
    meetings = random.uniform(1.5, 9, 10) + 1j * random.normal(0, 0.3, 10)
    starts = meetings - velocities * meetings.real * random.uniform(0.7, 1.5, 10)
    people = np.c_[starts.real, starts.imag, velocities.real, velocities.imag, [PERSON] * 10]
    margins = replace(ORDINARY, heedless_share=(0.0, 0.15, 1.0)[seed % 3])
    result = drive(config, PATH, 14, obstacles=people, margins=margins)
    states, nearest = result.states, np.inf
    for place in starts[:, None] + velocities[:, None] * result.times:
        way = place - (states[:, 0] + 1j * states[:, 1])
        approach = states[:, 3] * np.cos(np.angle(way) - states[:, 2])
        gaps = body_gap(config.vehicle, states, place.real, place.imag) - PERSON
        assert np.all(gaps[approach > 0.05] > MARGIN - 0.01)
        nearest = min(nearest, gaps.min())
    assert nearest < 0.7 and states[:, 0].max() > 0.5


def test_being_walked_at_is_no_emergency_and_it_does_not_flee():
    controller, walker = in_corridor(ROBOT, 0.5), (5, 0, -1, 0, PERSON)
    result = drive(ROBOT, None, 14, controller=controller, obstacles=[walker])
    assert not any(status.startswith("emergency") for status in result.statuses)
    assert np.abs(result.states[:, 2]).max() < 0.5 and result.states[-1, 0] > 7


def test_somebody_who_appears_within_its_stop_is_an_emergency():
    def see(now):
        return discs(now, *[(2.55, 0, 0, 0, PERSON)] * bool(now > 2.2))

    result = drive(ROBOT, PATH, 3.5, see=see, margins=ORDINARY)
    assert result.statuses[45] == "emergency_brake" and result.statuses[-1] == "yielding"


@pytest.mark.parametrize(("side", "sign"), [("right", -1), ("left", 1)])
def test_it_moves_early_to_the_side_that_it_prefers(side, sign):
    config = config_of("indoor_robot", route__passing_side=side)
    result = drive(config, PATH, 6, obstacles=[(10, 0, -1, 0, PERSON)], margins=ORDINARY)
    aside, apart = sign * result.states[:, 1], 10 - result.times - result.states[:, 0]
    assert aside.min() > -0.02 and aside[apart < 2.5][0] > 0.25


def test_it_gives_more_room_where_fewer_give_way_and_the_parameter_overrides_the_margins():
    def room(margins, **overrides):
        config, walker = config_of("indoor_robot", **overrides), (9, 0.3, -1, 0, PERSON)
        result = drive(config, PATH, 7, obstacles=[walker], margins=margins)
        return body_gap(config.vehicle, result.states, 9 - result.times, 0.3).min()

    wary = room(replace(ORDINARY, heedless_share=1.0))
    assert wary > room(ORDINARY) + 0.03
    assert room(ORDINARY, controller__heedless_share=1.0) == wary


def test_it_lets_a_slow_walker_cross_before_it():
    result = drive(ROBOT, PATH, 9, obstacles=[(4, 3.2, 0, -0.7, PERSON)], margins=ORDINARY)
    crossing = np.argmax(result.states[:, 0] > 4)
    assert crossing and 3.2 - 0.7 * result.times[crossing] < result.states[crossing, 1]


def test_it_keeps_the_clearance_from_walls_that_is_set():
    def room(clearance):
        config = config_of("indoor_robot", map__wall_clearance=clearance)
        controller = in_corridor(config, 1.5, [[0, 0], [2, 1.15], [10, 1.15]])
        states = drive(config, None, 7, controller=controller).states
        return 1.5 - 0.2 - states[-1, 1]

    assert room(0.6) > room(0.1) + 0.1


def test_it_names_who_is_in_its_way():
    def see(now):
        seen = discs(now, (3, 0, 0, 0, PERSON), (1, 3, 0, 0, PERSON))
        labels = {"ids": ["7", "8"], "classes": ["pedestrian"] * 2}
        return Predictions(now, seen.lead_times, seen.positions, seen.radii, **labels)

    result = drive(ROBOT, None, 12, controller=in_corridor(ROBOT, 0.6), see=see)
    assert result.statuses[-1] == "blocked"
    assert "obstacle 7 (pedestrian) stays in the way" in result.commands[-1].reason


def test_it_makes_room_for_somebody_who_waits_to_come_through_a_door():
    walls = [(3, 0.5, 3.2, 4), (3, -4, 3.2, -0.5)]
    controller, walker = controller_for([[0, 0], [7, 0]], ROBOT, ORDINARY), [3.1, 0.0]

    def shuffle(_, now, state):
        """They step to and fro in the door, until the robot has left their way."""
        is_free = abs(state[1]) > 0.7 or walker[0] < 2.5
        walker[1] = -1.0 if is_free else 0.6 * (-1) ** (int(now * 20) // 4)
        walker[0] += walker[1] / 20

    def see(now):
        return discs(now, (walker[0] - walker[1] * now, 0, walker[1], 0, PERSON))

    controller.set_map(*bare(walls, (-3, -4), (13, 4)))
    options = {"see": see, "each": shuffle, "until": "arrived"}
    result = drive(ROBOT, None, 45, controller=controller, **options)
    assert any("Making room" in command.reason for command in result.commands)
    assert result.statuses[-1] == "arrived"


def test_errands_among_people_who_mostly_give_way_are_quick_and_straight():
    rows = [errand(ROBOT, STARTER, name, "mixed", seed)[0] for name in BUILDINGS for seed in (1, 2)]
    mean = Result(*np.mean(rows, axis=0))
    assert (mean.arrived, mean.into, mean.by_wall) == (1, 0, 0)
    assert mean.time < 15 and mean.turned < 150 and mean.emergencies < 0.01
