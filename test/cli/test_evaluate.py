import json
from dataclasses import replace
from pathlib import Path

import pytest
from support.recordings import messages, record, traffic

from csrc_mpc_ros import Margins
from csrc_mpc_ros.cli import main

CALIBRATE = "calibrate first -o m.yaml --alpha 0.5 --horizon 0.3 -p predictor.velocity_noise:=3"


def run(command):
    return main(command.split())


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["first", "second"]):
        record(Path(name), messages(traffic(seed, frames=12, tracks=40)))
    assert run(f"{CALIBRATE} --no-report") == 0
    capsys.readouterr()


def test_margins_hold_on_a_like_bag_under_the_settings_of_their_calibration(capsys):
    assert run("evaluate m.yaml second --json") == 0
    output = capsys.readouterr()
    inherited = json.loads(output.out)["checks"]
    assert [check["lead_time"] for check in inherited] == [0.1, 0.2, 0.3] and output.err == ""
    run("evaluate m.yaml second --json -p predictor.velocity_noise:=0.01")
    output = capsys.readouterr()
    assert json.loads(output.out)["checks"] != inherited and "calibrated with 3" in output.err


def test_margins_that_are_too_small_exit_with_1_and_the_report_says_so(capsys):
    replace(Margins.load("m.yaml"), lambda_hat=[9, 0.02, 9]).save("m.yaml")
    assert run("evaluate m.yaml second --report r.html") == 1
    for text in (capsys.readouterr().out, Path("r.html").read_text()):
        assert "The margins do not hold" in text and "alarm is raised" in text
        assert "The margin is too small at 0.2 s: at 0.2 s the risk is" in text


def test_a_stationary_margin_is_checked_at_every_lead_time(capsys):
    Margins([0.0], [9.0]).save("one.yaml")
    assert run("evaluate one.yaml second --json --report r.html") == 0
    assert len(json.loads(capsys.readouterr().out)["checks"]) > 3


def test_a_bag_that_was_used_in_calibration_is_named(capsys):
    Path("first").rename("renamed")
    run("evaluate m.yaml renamed")
    assert "renamed was used in calibration" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("tracks", "margin", "verdict", "words", "codes"),
    [
        (40, 9, "holds", "The margins hold.", (0, 0)),
        (8, 9, "too little data", "Too little data.", (0, 3)),
        (40, 0.01, "does not hold", "The margins do not hold.", (1, 1)),
    ],
)
def test_each_verdict_has_its_words_and_its_exit_code(
    capsys, tracks, margin, verdict, words, codes
):
    Margins([0.1, 0.2, 0.3], [margin] * 3).save("m.yaml")
    record(Path("other"), messages(traffic(5, frames=12, tracks=tracks)))
    assert run("evaluate m.yaml other") == codes[0]
    assert f"Verdict: {words}" in capsys.readouterr().out
    assert run("evaluate m.yaml other --strict --json") == codes[1]
    figures = json.loads(capsys.readouterr().out)
    assert (figures["verdict"], figures["exceeded"]) == (verdict, codes[0] == 1)
    assert {(c["verdict"], c["exceeded"]) for c in figures["checks"]} == {(verdict, codes[0] == 1)}


def test_too_few_tracks_are_no_pass():
    record(Path("few"), messages(traffic(tracks=2)))
    assert run("evaluate m.yaml few") == 2


def test_a_lead_time_that_no_track_reaches_is_no_pass(capsys):
    Margins([0.1, 0.2, 2.0], [9.0] * 3).save("long.yaml")
    assert run("evaluate long.yaml second --strict") == 3
    assert "too little data at 2 s, and holds elsewhere" in capsys.readouterr().out


def test_a_risk_that_is_above_its_margin_is_named_although_chance_explains_it(capsys):
    run("evaluate m.yaml second --json")
    risks = [check["risk"] for check in json.loads(capsys.readouterr().out)["checks"]]
    replace(Margins.load("m.yaml"), lambda_hat=[9, 9, risks[2] - 0.01]).save("m.yaml")
    assert run("evaluate m.yaml second") == 0
    assert "under the risk seen at 1 of 3 lead times, by up to 0.01 m" in capsys.readouterr().out


def test_both_commands_fit_one_screen_and_their_figures_keep_every_lead_time(capsys):
    kinds = ["car", "pedestrian", "a_class_whose_name_" + "goes_on_" * 9] * 40
    scene = [
        (stamp, [thing._replace(kind=kinds[thing.id - 1]) for thing in things])
        for stamp, things in traffic(frames=36, tracks=120)
    ]
    record(Path("city"), messages(scene))
    options = "--shape disc --alpha 0.5 --no-report -p calibration.min_class_tracks:=30"
    for command in (f"calibrate city -o city.yaml {options}", "evaluate city.yaml city"):
        assert run(command) == 0
        lines = "".join(capsys.readouterr()).splitlines()
        assert len(lines) <= 24 and max(map(len, lines)) <= 100
        starts = [line.split()[0] for line in lines if line]
        assert {"car", "pedestrian", "Verdict:", "Next:"} <= set(starts)
    run("evaluate city.yaml city --json")
    checks = json.loads(capsys.readouterr().out)["checks"]
    keys = "class_name lead_time margin risk low high tracks exceeded direction verdict"
    assert len(checks) == 90 and set(checks[0]) == set(keys.split())


def test_calibrate_writes_its_report_beside_the_margins_unless_told_otherwise():
    assert run(f"{CALIBRATE} --report other.html") == 0
    assert list(Path().glob("*.html")) == [Path("other.html")]
    assert run(CALIBRATE) == 0
    assert Path("m.html").read_bytes() == Path("other.html").read_bytes()


@pytest.mark.parametrize("report", ["m.yaml", "second"])
@pytest.mark.parametrize("command", [f"{CALIBRATE} --threshold 0.01", "evaluate m.yaml second"])
def test_a_bad_report_path_costs_no_margins(command, report):
    before = Path("m.yaml").read_bytes()
    assert run(f"{command} --report {report}") == 2
    assert Path("m.yaml").read_bytes() == before


def test_the_output_names_the_margins_and_where_they_fail(capsys):
    replace(Margins.load("m.yaml"), lambda_hat=[9, 0.02, 0.02]).save("tight.yaml")
    run("evaluate tight.yaml second")
    text = capsys.readouterr().out
    assert text.startswith("Judged tight.yaml (discs, CVaR 0.5) against 40 tracks in second.")
    assert "The margin is too small at 0.2 to 0.3 s" in text
    run("evaluate tight.yaml second --json")
    judged = json.loads(capsys.readouterr().out)["margins"]
    assert (judged["file"], judged["bags"], judged["method"]) == ("tight.yaml", ["first"], "csrc")
