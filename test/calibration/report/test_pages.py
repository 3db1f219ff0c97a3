import re
from dataclasses import replace

import numpy as np
import pytest
from support.bags import OBSERVED, PREDICTED, forecasts, walkers, write_bag
from support.faults import faulty_bag

from csrc_mpc_ros import Margins, load_config
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.calibration.evaluate import evaluate_bags, timeline
from csrc_mpc_ros.calibration.report import calibration_report, evaluation_report
from csrc_mpc_ros.calibration.report.plan import Plan

CONFIG = load_config()


def rows(html, start="<tr>"):
    return [re.findall(">([^<]+)</td>", row) for row in re.findall(f"{start}.*?</tr>", html)]


def test_the_calibration_page_shows_the_traffic_and_whose_errors_are_worst(tmp_path):
    kinds = ["car"] * 20 + ["pedestrian"] * 60
    bags = [faulty_bag(tmp_path / "calm", 30), faulty_bag(tmp_path / "wild", 80, 0, 1, 1, kinds)]
    html = calibration_report(calibrate_bags(bags, CONFIG))
    counts = {row[0]: row[1:4] for row in rows(html[html.index("<h2>") :]) if len(row) == 5}
    assert counts == {
        name: [tracks, "3.1", "1.0"]
        for name, tracks in (("pedestrian", "60"), ("(no class)", "30"), ("car", "20"))
    }
    caption = re.search("No. 1: (.*?)</figcaption>", html)[1]
    assert all(part in caption for part in ("car", "Track 0,", "s into wild", "Doubtful match"))
    assert html.index("Map of wild") < html.index("Map of calm")


@pytest.mark.parametrize("method", ["csrc", "certified"])
@pytest.mark.parametrize("shape", ["disc", "directional"])
def test_the_page_opens_with_the_margin_which_more_tracks_never_take_under_the_risk(
    tmp_path, shape, method
):
    config = load_config(overrides={"calibration.shape": shape, "calibration.method": method})
    calibration = calibrate_bags([faulty_bag(tmp_path / "bag", 150, new=2.0)], config)
    html, (main,) = calibration_report(calibration), calibration.breakdowns
    opening = html[: html.index("<h2>")]
    assert rows(opening)[1][-1] == f"{main.margin:.2f} " and "Ready to use" in opening
    chart = re.search("<h2>With more tracks.*?</svg>", html, re.DOTALL)[0]
    projected, least = (
        210 - np.array([point.split(",")[1] for point in line.split()], float)
        for line in re.findall('polyline points="(.*?)"', chart)
    )
    metres = np.append(projected, least[0]) * main.margin / projected[0]
    zoning = calibration.zonings.get("")
    risk = (
        zoning.fits[-1].mean_reach + zoning.fits[-1].risk if zoning else calibration.fits[-1].risk
    )
    assert np.all(np.diff(metres) < 0) and metres[-1] == pytest.approx(risk, rel=0.02)


def test_the_evaluation_page_marks_the_margins_that_fail_and_no_others(tmp_path):
    bag = faulty_bag(tmp_path / "bag", 40, kinds=["car", "pedestrian"] * 20)
    by_class = {"car": [1, 0.06], "pedestrian": [1, 1], "bus": [1, 1]}
    evaluation = evaluate_bags(Margins([0.25, 0.5], [1, 1], by_class=by_class), [bag], CONFIG)
    html = evaluation_report(evaluation, timeline(evaluation, CONFIG), "site.yaml")
    outcome, figures = rows(html, '<tr class="failed">')
    assert outcome == ["car", "20", "0.05/1.00", "0.10/0.06", "does not hold"]
    assert figures[:2] == ["car", "0.5"]
    opening = html[: html.index("<h2>")]
    assert "The margins do not hold" in opening and "0.10/0.06" in opening
    assert html.count("✖") == 1 and "Class car, 0.5 s ahead" in html
    assert "Evaluation of site.yaml" in html and "the margins of bus" in html


@pytest.mark.parametrize("leads", [[0.0], [0.2, 0.5]], ids=["stationary", "moving"])
def test_odd_ids_and_exact_predictions_make_sound_pages(tmp_path, leads):
    frames, velocities = walkers(speed=0)
    frames = [replace(seen, ids=[f"<u>{name}" for name in seen.ids]) for seen in frames]
    topics = {OBSERVED: frames, PREDICTED: forecasts(frames, velocities, leads)}
    calibration = calibrate_bags([bag := write_bag(tmp_path / "bag", topics)], CONFIG)
    evaluation = evaluate_bags(calibration.margins, [bag], CONFIG)
    moments = timeline(evaluation, CONFIG)
    for html in (calibration_report(calibration), evaluation_report(evaluation, moments)):
        assert "Track &lt;u&gt;" in html and "<u>" not in html
        assert not re.search(r"\b(nan|inf)\b", html) and 'class="failed"' not in html


def test_a_plan_is_to_scale_with_y_up_however_far_from_the_origin():
    corner = np.array([[0.0, 0.0], [10.0, 0.0], [10.0, 5.0]]) + np.array([6e5, 6.4e6])
    plan = Plan(corner, 228, 228)
    plan.line(corner, "red")
    svg = plan.figure("", "")
    assert 'points="14.0,164.0 214.0,164.0 214.0,64.0' in svg
    assert "h40.0v" in svg and ">2 m<" in svg
