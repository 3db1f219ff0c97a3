from dataclasses import replace

import numpy as np
import pytest

from csrc_mpc_ros import CVaR, DriftMonitor, Margins, MarginZones, Predictions, Wang
from csrc_mpc_ros.obstacles.outline import corner_overruns
from csrc_mpc_ros.risk import directional, directions
from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.directions import FRAMES, Misses, compass
from csrc_mpc_ros.risk.drift import add_misses
from csrc_mpc_ros.risk.fitting import fit_weights
from csrc_mpc_ros.risk.margins import to_yaml
from csrc_mpc_ros.risk.model import INTERVAL, ZoneModel
from csrc_mpc_ros.risk.zones import zone_reach

LEADS = np.array([0.5, 1.0])
WEIGHTS = np.zeros((8, 2, 4))
WEIGHTS[0], WEIGHTS[1], WEIGHTS[6] = [0.6, 0.4, 0.2, 0.1], 2.0, 1.0  # constant, first, recent error
ZONE = ZoneModel.of(WEIGHTS, np.array([0.1, 0.2]), np.array([0.4, 0.4]))
MARGINS = Margins(LEADS, [3, 4], 0.05, zones={"": ZONE}, exceedance=[0.2, 0.03, 0.0])


def walker(stamp, speed=1.0, ids=("a",), aside=0.0):
    path = np.column_stack([aside + 0 * LEADS, speed * (stamp + LEADS)])
    return Predictions(stamp, LEADS, [path] * len(ids or "a"), 0.3, ids=ids)


def test_a_zone_follows_the_heading_and_the_track_and_without_ids_is_the_disc():
    zones, ways = MarginZones(MARGINS), [[0, 1], [0, -1], [1, 0]]
    assert zones.reach(walker(0), ways)[0, 1] == pytest.approx([0.85, 0.65, 0.45])
    assert zones.reach(walker(0.1, 0, ("b", "b")), ways)[:, 1] == pytest.approx(2.35)
    assert zones.reach(walker(0.2, 0, ("b",)), ways)[:, 1] == pytest.approx(0.35)
    assert zones.reach(walker(0.3, ids=None), ways)[:, 1] == pytest.approx(4.05)


def mean_ahead(margins, rate):
    """Of the zones of 50 walkers whose predictions have 5 cm of noise, over their 4th to 6th s."""
    zones, random, ids = MarginZones(margins), np.random.default_rng(0), list(map(str, range(50)))
    found = []
    for stamp in np.arange(6 * rate) / rate:
        paths = walker(stamp).positions + random.normal(0, 0.05, (50, 1, 2))
        found.append(zones.shapes(Predictions(stamp, LEADS, paths, 0.3, ids=ids)).axes[:, 0, 0])
    return np.mean(found[len(found) // 2 :])


@pytest.mark.parametrize("rate", [2.5, 5, 20, 30, 100])
def test_a_zone_does_not_depend_on_the_rate_of_messages(rate):
    margins = replace(MARGINS, zone_interval=INTERVAL)
    assert mean_ahead(margins, 10) > 0.75  # All beyond 0.6 m is from the recent error.
    assert mean_ahead(margins, rate) == pytest.approx(mean_ahead(margins, 10), rel=0.05)


def test_a_file_with_no_interval_compares_each_message_with_the_last(tmp_path):
    MARGINS.save(path := tmp_path / "margins.yaml")
    assert "interval" not in path.read_text()
    zones = MarginZones(Margins.load(path))
    for stamp, aside in ((0, 0), (0.1, 0.2), (0.2, 0)):
        ahead = zones.shapes(walker(stamp, aside=aside)).axes[0, 0, 0]
    assert ahead == pytest.approx(0.6 + 2.0 * (1 - np.exp(-0.2)))  # It strays at 2 m/s for 0.2 s.


def test_an_id_that_jumps_between_two_references_is_a_new_track():
    zones = MarginZones(replace(MARGINS, zone_interval=INTERVAL))
    for stamp in (0, 0.1, 0.2):
        zones.shapes(walker(stamp))
    assert zones.shapes(walker(0.3, aside=6)).axes[0, 0, 0] == pytest.approx(2.6)


@pytest.mark.parametrize("interval", [0.0, INTERVAL])
def test_repeated_late_and_absurd_messages_leave_the_memory_alone(interval):
    margins = replace(MARGINS, zone_interval=interval)
    plain, troubled = MarginZones(margins), MarginZones(margins)
    for zones in (plain, troubled):
        zones.shapes(walker(0))
        zones.shapes(walker(0.1, aside=0.2))
    for odd in (walker(0.1, aside=0.2), walker(0.05), walker(np.nan), walker(0.15, np.nan)):
        assert np.isfinite(troubled.shapes(odd).axes).all()
    troubled.use(replace(margins))
    expected = plain.shapes(walker(0.2, aside=0.4)).axes
    assert np.array_equal(troubled.shapes(walker(0.2, aside=0.4)).axes, expected)
    assert expected[0, 0, 0] > 0.8


def test_zones_survive_the_file_and_a_damaged_one_is_refused(tmp_path):
    margins = replace(MARGINS, zone_interval=INTERVAL)
    margins.save(path := tmp_path / "margins.yaml")
    assert Margins.load(path) == margins
    for old, new in (("aside", "asid"), ("ahead: [0.6,", "ahead: ["), ("[0.6", "[-0.6")):
        path.write_text(to_yaml(MARGINS).replace(old, new))
        with pytest.raises(ValueError, match="zones"):
            Margins.load(path)


def draw(random, count, case):
    """One frame a track, with headings and lines of sight all round."""
    heading, sight = compass(360)[random.integers(360, size=(2, count))]
    speed = random.uniform(0.3, 2, count)
    notes = np.zeros((count, directions.NOTES), np.float32)
    notes[:, :2], notes[:, 2:4], notes[:, 8], notes[:, -2:] = heading, 1, speed, sight
    bias = {"heading": heading, "fixed": np.array([0.98, 0.2]), "sight": sight}.get(case, 0)
    vectors = 0.1 * speed[:, None] * random.normal(size=(count, 2)) + 0.5 * bias
    if case == "turning":
        yaw, size = np.arctan2(heading[:, 1], heading[:, 0]), np.tile([[12], [2.5]], count)
        true = np.vstack([size, yaw + random.normal(0, 0.1, count)])
        vectors = np.hstack([vectors, corner_overruns(true, *size, yaw)])
    return Misses(vectors[:, None].astype(np.float32), notes)


@pytest.mark.parametrize("measure", [CVaR(), Wang()], ids=str)
@pytest.mark.parametrize("case", ["heading", "fixed", "sight", "turning"])
def test_certified_covers_known_risks_also_between_its_directions(case, measure):
    """The fit is drawn once: the promise is one given the fit."""
    random, method = np.random.default_rng(0), Method(measure, "certified")
    part, track = np.arange(500) < 100, np.arange(500)
    weights = fit_weights(draw(random, 100, case), track[:100], np.ones(1), measure)[:, 0]
    truth, units = draw(random, 20_000, case), compass(32)
    true_risk = max(
        measure.risk(losses)
        for frame in FRAMES
        for losses in directions.overruns(truth, 0, frame, units)
        - directions.reaches(truth, truth.axes(weights), frame, units)
    )
    found = np.array([
        directional.fit_margin(method, draw(random, 500, case), track, part, weights).lambda_hat
        for _ in range(20)
    ])  # fmt: skip
    print(f"{case}, {measure}: {true_risk:.2f} / {found.mean():.2f} / {np.mean(found < true_risk)}")
    assert np.mean(found < true_risk) <= 0.05 and found.mean() < true_risk + 0.6


def test_a_certified_zone_states_a_bound_that_no_recorded_loss_exceeds():
    random, method = np.random.default_rng(0), Method(CVaR(), "certified")
    misses, track = draw(random, 400, "none"), np.arange(400)
    weights = fit_weights(misses.only(track < 80), track[:80], np.ones(1), CVaR())[:, 0]
    calm = directional.fit_margin(method, misses, track, track < 80, weights)
    misses.vectors[-1] = [3.0, 0.0]
    wild = directional.fit_margin(method, misses, track, track < 80, weights)
    reach = directions.reaches(misses, misses.axes(weights), FRAMES[1], compass(16))
    largest = (directions.overruns(misses, 0, FRAMES[1], compass(16)) - reach).max()
    assert calm.bound < largest <= wild.bound < 1.05 * largest
    assert wild.lambda_hat > calm.lambda_hat + 0.3


def test_the_calibrated_polygon_lies_inside_the_zone():
    random = np.random.default_rng(1)
    misses, axes = draw(random, 200, "fixed"), random.exponential(1, (4, 200)).astype(np.float32)
    sides, units = directions.inner_reaches(misses, axes, FRAMES[1]), compass(16)
    reach = directions.reaches(misses, axes, FRAMES[1], compass(320))
    for n in range(16):
        corner = np.linalg.solve(units[[n, (n + 1) % 16]], sides[[n, (n + 1) % 16]])
        between = slice(20 * n, 20 * n + 20)
        assert np.all(compass(320)[between] @ corner <= reach[between] + 1e-4)
    assert sides.mean() > 0.95 * reach.mean() and zone_reach(3, 1, 2, 0.5, -1.0, 0.0) == 1.5


def test_a_turned_box_is_held_by_its_overruns():
    x1, y1, x2, y2 = corner_overruns(np.array([12, 2.5, 0.5]), 11.0, 2.5, 0.2)
    angles = np.linspace(0, 7, 100)
    cos, sin = np.cos(angles), np.sin(angles)
    true, predicted = (
        half * np.abs(np.cos(angles - yaw)) + 1.25 * np.abs(np.sin(angles - yaw))
        for half, yaw in ((6, 0.5), (5.5, 0.2))
    )
    scored = np.maximum(np.abs(x1 * cos + y1 * sin), np.abs(x2 * cos + y2 * sin))
    assert np.all(scored >= true - predicted - 1e-9)
    assert scored.max() == pytest.approx((true - predicted).max(), rel=0.02)


@pytest.mark.parametrize(("case", "alarm"), [("none", False), ("sight", True)])
def test_the_monitor_finds_a_bias_that_the_disc_hides_and_widens_the_zone(case, alarm):
    weights, random = np.zeros((8, 1, 4)), np.random.default_rng(2)
    weights[5] = 0.15
    margins = Margins([1.0], [2.0], zones={"": ZoneModel.of(weights, [0.05], [0.17])})
    monitor = DriftMonitor(margins)
    for _ in range(150):
        misses = draw(random, 5, case)
        add_misses(monitor, np.linalg.norm(misses.vectors, axis=2), [""] * 5, misses)
    assert monitor.alarm == alarm
    assert (monitor.margins.zones[""].lambda_hat[0] > 0.3) == alarm
