import numpy as np
import pytest
from support.known_risks import stationary, true_risk

from csrc_mpc_ros import CVaR, Margins, load_config
from csrc_mpc_ros.calibration.calibrate import calibrate_fleet
from csrc_mpc_ros.calibration.errors import Errors
from csrc_mpc_ros.calibration.evaluate import evaluate_fleet, timeline
from csrc_mpc_ros.calibration.fleet import Fleet
from csrc_mpc_ros.calibration.measure import Recording
from csrc_mpc_ros.calibration.report import calibration_report, evaluation_report

RISK = true_risk(stationary, CVaR())


def fleet(seed, classes, leads=2, name="bag"):
    """`classes` gives each one's number of tracks, and the scale of its errors."""
    random, (counts, scales) = np.random.default_rng(seed), zip(*classes.values(), strict=True)
    kind, n = np.repeat(np.arange(len(counts)), counts), sum(counts)
    values = stationary(random, n * leads).reshape(n, leads) * np.array(scales)[kind, None]
    track, origins = np.arange(n), random.random((n, 3))
    errors = Errors(
        1.0 + np.arange(leads), values, track, kind, list(classes), origins, 1.0 * track
    )
    predictor = {"predictor.model": "recorded", "predictor.topic": name}
    return Fleet(errors, [Recording(name, str(seed), predictor, name, "", "", {}, [], errors)], [])


def test_common_classes_get_their_own_margins_and_a_rare_one_a_warning():
    mix = {"pedestrian": (2000, 0.5), "bicycle": (500, 1), "car": (20, 3), "dog": (20, 0.5)}
    calibration = calibrate_fleet(fleet(0, mix), load_config())
    assert calibration.margins.by_class == {
        "bicycle": pytest.approx([RISK] * 2, rel=0.12),
        "pedestrian": pytest.approx([RISK / 2] * 2, rel=0.12),
    }
    assert list(calibration.margins.provenance["pooled_classes"]) == ["car", "dog"]
    (warning,) = calibration.fleet.warnings
    assert "too small for car" in warning


def test_each_class_is_judged_by_its_own_margin_and_the_threshold():
    margins = Margins([1, 2], [2, 2], 0.5, by_class={"car": [7, 3]})
    evaluation = evaluate_fleet(margins, fleet(1, {"car": (200, 3), "dog": (200, 1)}), 0.95)
    assert [(c.class_name, c.lead_time, c.margin) for c in evaluation.exceeded] == [("car", 2, 3.5)]


def test_many_exact_margins_together_are_seldom_called_exceeded():
    margins = Margins(1.0 + np.arange(30), [RISK] * 30)
    runs = [evaluate_fleet(margins, fleet(n, {"": (300, 1)}, 30), 0.95) for n in range(100)]
    assert np.mean([bool(run.exceeded) for run in runs]) <= 0.05
    assert np.mean([any(c.low > c.margin for c in run.checks) for run in runs]) > 0.05


def test_the_timeline_shows_when_the_errors_grew():
    drifting = fleet(2, {"early": (300, 1), "late": (300, 2)})
    moments = timeline(evaluate_fleet(Margins([1, 2], [RISK] * 2), drifting, 0.95), load_config())
    assert 300 < next(moment.time for moment in moments if moment.alarm) < 340
    assert moments[-1].tracks == 600 and min(moments[-1].adapted[""]) > 1.9 * RISK


def test_names_from_a_bag_stay_text_in_both_reports():
    name = "<b>&\udcff</b>x"
    recorded = fleet(3, {"car": (200, 1), name: (30, 3)}, name=name)
    calibration = calibrate_fleet(recorded, load_config())
    evaluation = evaluate_fleet(calibration.margins, recorded, 0.95)
    moments = timeline(evaluation, load_config())
    for html in (calibration_report(calibration), evaluation_report(evaluation, moments)):
        assert b"&lt;b&gt;&amp;" in html.encode() and "</b>x" not in html
        assert "<svg" in html and "src=" not in html and "href=" not in html
