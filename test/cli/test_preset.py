import re
from pathlib import Path

import pytest

from csrc_mpc_ros import __version__, load_config
from csrc_mpc_ros.cli import main
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.sim.scenario_file import load_scenario


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_preset_that_is_written_out_is_the_one_that_its_name_gives(capsys):
    assert main(["preset"]) == 0
    assert "indoor_robot" in capsys.readouterr().out
    assert main(["preset", "indoor_robot", "-o", "robot.yaml"]) == 0
    assert load_config("robot.yaml") == load_config("indoor_robot") != load_config()
    assert main(["preset", "corridor", "-o", "mine.yaml"]) == 0
    assert load_scenario("mine.yaml").walls == load_scenario("corridor").walls != ()


def test_an_edited_file_is_never_replaced(capsys):
    Path("robot.yaml").write_text("mine")
    assert main(["preset", "racer", "-o", "robot.yaml"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert Path("robot.yaml").read_text() == "mine"


def test_a_file_comes_before_the_preset_of_its_name_but_a_bag_does_not():
    Path("racer").write_text("/**: {ros__parameters: {vehicle.max_speed: 0.123}}")
    Path("golf_cart").mkdir()
    assert load_config("racer").vehicle.max_speed == 0.123
    assert load_config("golf_cart") == load_config(shipped("config/vehicles/golf_cart.yaml"))


def test_a_scenario_takes_a_preset_in_place_of_its_vehicle():
    assert (
        load_scenario("demo").config("racer").vehicle.length == load_config("racer").vehicle.length
    )


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("indoor", "Did you mean 'indoor_robot'?"),
        ("config/vehicles/racer.yaml", "give the preset as 'racer'"),
        ("mine.yaml", "Check the path."),
    ],
)
def test_what_is_neither_a_file_nor_a_preset_is_refused(capsys, name, remedy):
    assert main(["inspect", "bag", "--config", name]) == 2
    assert remedy in capsys.readouterr().err


def test_the_version_is_the_same_wherever_it_stands(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"csrc-mpc {__version__}\n"
    for name in ("setup.py", "package.xml", "CITATION.cff"):
        text = (Path(__file__).parents[2] / name).read_text()
        assert re.search(r'(?m)^ *<?version[=:> "]+([\d.]+)', text)[1] == __version__


def test_an_error_gives_the_path_of_the_page_that_it_cites():
    inner = InputError("See docs/bags.md.")
    assert str(InputError(f"bag: {inner}")) == f"bag: See {shipped('docs', 'bags.md')}."
