import json
from pathlib import Path

import pytest
from support.bags import OBSERVED, PREDICTED, drifting_bag, walkers, write_bag

from csrc_mpc_ros import Margins
from csrc_mpc_ros.cli import main


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drifting_bag("bag")
    write_bag("short", {OBSERVED: walkers(tracks=3)[0]})
    Path("margins.yaml").write_text("earlier")
    Path("robot.yaml").write_text("/**: {ros__parameters: {calibration: {alpha: 0.7, bound: 2}}}")


def run(command):
    return main(command.split())


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_the_table_shows_the_margins_that_were_written(capsys):
    assert run("calibrate bag -o margins.yaml") == 0
    margins, output = Margins.load("margins.yaml"), capsys.readouterr()
    header, row = output.out.split("\n\n")[1].splitlines()[1:]
    assert [float(lead) for lead in header.split()[2::2]] == list(margins.lead_times)
    zone = margins.zones[""]
    means = [a + b for a, b in zip(zone.mean_reach, zone.lambda_hat, strict=True)]
    assert [float(cell) for cell in row.split()[2:]] == pytest.approx(means, abs=6e-3)
    assert output.err == ""


def test_the_text_and_the_figures_say_why_the_margin_is_wide(capsys):
    run("calibrate bag -o margins.yaml --shape disc --no-report")
    assert "the rest 0.50 m" in " ".join(capsys.readouterr().out.split())
    run("calibrate bag -o margins.yaml --shape disc --json")
    (causes,) = json.loads(capsys.readouterr().out)["causes"]
    assert causes["margin"] == Margins.load("margins.yaml").lambda_hat[-1]
    assert causes["parts"]["new"] is None  # every track is new, so none is left to compare with


def test_flags_override_the_parameter_file(capsys):
    assert run("calibrate bag -o margins.yaml --config robot.yaml --alpha 0.8 --json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["lambda_hat"] == list(Margins.load("margins.yaml").lambda_hat)
    assert (figures["provenance"]["alpha"], figures["provenance"]["bound"]) == (0.8, [2.0] * 3)


def test_a_spectrum_of_ones_own_is_used_and_recorded():
    run("calibrate bag -o own.yaml --measure spectrum -p calibration.spectrum:=[0,0,0,1]")
    run("calibrate bag -o cvar.yaml --alpha 0.75")
    own = Margins.load("own.yaml")
    assert own.provenance["spectrum"] == [0, 0, 0, 4]
    assert own.lambda_hat == pytest.approx(Margins.load("cvar.yaml").lambda_hat)


def test_the_same_bag_gives_the_same_file():
    run("calibrate bag -o first.yaml")
    run("calibrate bag -o second.yaml")
    assert Path("first.yaml").read_bytes() == Path("second.yaml").read_bytes()


@pytest.mark.parametrize("flag", ["--gamma 2", "--confidence 0.99", "--predictor ssa"])
def test_a_flag_that_changes_nothing_is_named(capsys, flag):
    assert run(f"calibrate bag -o margins.yaml {flag}") == 0
    assert f"{flag.split()[0]} has no effect without" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent", "Cannot read absent"),
        ("bag absent", "--skip-bad-bags"),
        ("robot.yaml", "is not a bag"),
        ("short", "Record about"),
        ("bag --alpha 1.5", "calibration.alpha is 1.5"),
        ("bag --alpha high", "must be a number"),
        ("bag --measure var", "one of cvar, wang"),
        ("bag --bound 0.4", "0.500 m, exceeds the bound"),
        ("bag --horizon 0.1", "first lead time is 0.2"),
        ("bag --observed-topic /people", "Choose among"),
        ("bag --config absent.yaml", "Cannot read absent.yaml"),
        ("bag -p calibration.alfa:=0.5", "Did you mean 'calibration.alpha'"),
        ("bag -p calibration.alpha", "NAME:=VALUE"),
        ("bag -o bag", "is a folder"),
        ("bag -o .", "is a folder"),
        ("bag -o margins.yaml/new.yaml", "Cannot write"),
        ("bag -o bag/metadata.yaml", "also an input"),
        ("bag/bag.mcap -o bag/bag.mcap", "also an input"),
        ("bag --config robot.yaml -o robot.yaml", "also an input"),
    ],
)
def test_bad_input_exits_with_2_and_one_message_and_touches_nothing(capsys, arguments, words):
    before = contents()
    assert run(f"calibrate -o margins.yaml {arguments}") == 2
    output = capsys.readouterr()
    (message,) = output.err.splitlines()
    assert words in message
    assert (output.out, contents()) == ("", before)


def test_inspect_counts_the_messages_and_names_what_calibration_would_use(capsys):
    assert run("inspect bag --json") == 0
    figures = json.loads(capsys.readouterr().out)
    kind = "trajectory_msgs/msg/MultiDOFJointTrajectory"
    assert figures["messages"] == 30
    assert figures["topics"] == [
        {"name": name, "type": kind, "messages": 15} for name in (OBSERVED, PREDICTED)
    ]
    assert figures["calibration"] == {
        "observed": OBSERVED,
        "predicted": PREDICTED,
        "truth": OBSERVED,
    }
