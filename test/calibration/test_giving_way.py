from dataclasses import replace

import numpy as np
import pytest

from csrc_mpc_ros import Margins, Observations, Predictor, load_config
from csrc_mpc_ros.calibration.giving_way import GivingWay
from csrc_mpc_ros.calibration.live import LiveMonitor
from csrc_mpc_ros.risk.margins import starter_margins

ROBOT, STARTER = load_config("indoor_robot"), starter_margins()


def met(dodge, speed=0.5):
    """Twelve people in turn walk at a robot, and step `dodge` metres aside as they come near."""
    monitor, predictor = LiveMonitor(ROBOT, STARTER), Predictor(ROBOT, STARTER)
    for tick in range(12 * 70):
        now, (person, age) = tick / 10, divmod(tick / 10, 7)
        ahead = 8 - (1.0 + speed) * age
        place = speed * now + ahead, dodge * np.clip((2.2 - ahead) / 1.5, 0, 1)
        seen = Observations(now, [place], [str(person)], ["pedestrian"])
        monitor.locate(now, (speed * now, 0.0))
        monitor.observe(seen)
        monitor.expect(predictor.predict(seen))
    return monitor.giving_way


def test_people_who_step_aside_are_told_from_people_who_do_not():
    polite, blind = met(dodge=0.8), met(dodge=0.0)
    assert polite.encounters == blind.encounters >= 10
    assert polite.upper_bound < 0.45 and not polite.exceeds(0.15)
    assert blind.upper_bound == 1 and blind.exceeds(0.15)


def test_a_sensor_that_never_moves_gives_no_evidence():
    assert met(dodge=0.8, speed=0.0) == GivingWay() and GivingWay().upper_bound == 1


@pytest.mark.parametrize(("share", "encounters"), [(0.1, 20), (0.3, 60), (0.6, 200)])
def test_the_bound_covers_the_true_share_nine_times_in_ten(share, encounters):
    counts = np.random.default_rng(0).binomial(encounters, share / 2, 2000)
    bounds = np.array([GivingWay(encounters, count).upper_bound for count in counts])
    assert np.mean(bounds >= share) > 0.89 and np.median(bounds) < share + 0.3


def test_the_share_is_stored_and_a_file_without_one_takes_nobody_to_give_way(tmp_path):
    for share in (0.2, 1.0):
        replace(STARTER, heedless_share=share).save(path := tmp_path / f"{share}.yaml")
        assert ("heedless_share" in path.read_text()) == (share < 1)
        assert Margins.load(path).heedless_share == share
