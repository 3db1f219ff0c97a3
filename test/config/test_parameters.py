import pytest

from csrc_mpc_ros import load_config
from csrc_mpc_ros.config import PARAMETERS, value_of
from csrc_mpc_ros.config.reference import reference_page
from csrc_mpc_ros.errors import InputError


@pytest.fixture
def parameter_file(tmp_path):
    def write(text):
        (tmp_path / "robot.yaml").write_text(text)
        return tmp_path / "robot.yaml"

    return write


def test_every_default_obeys_its_own_rule():
    defaults = {name: declared.default for name, declared in PARAMETERS.items()}
    assert load_config(overrides=defaults) == load_config()


def test_the_reference_has_one_whole_row_for_each_parameter():
    rows = [line for line in reference_page().splitlines() if line.startswith("| `")]
    assert [row.split("`")[1] for row in rows] == list(PARAMETERS)
    assert {row.count("|") for row in rows} == {6}


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("vehicle.max_speed", 2, 2.0),
        ("mppi.batch_size", 512.0, 512),
        ("calibration.bound", "auto", None),
        ("calibration.bound", 5, 5.0),
        ("calibration.spectrum", [0, 1.5], (0.0, 1.5)),
    ],
)
def test_a_value_takes_its_declared_type(name, given, expected):
    assert repr(value_of(load_config(overrides={name: given}), name)) == repr(expected)


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        ("vehicle.max_speed", -1, "a number"),
        ("vehicle.max_speed", float("inf"), "a number"),
        ("vehicle.max_speed", True, "a number"),
        ("vehicle.max_speed", "2", "a number"),
        ("vehicle.max_speed", None, "a number"),
        ("mppi.batch_size", 512.5, "a whole number"),
        ("calibration.alpha", 1, "a number above 0 and below 1"),
        ("calibration.stationary", 1, "true or false"),
        ("calibration.msg_paths", "folder", "a list"),
        ("predictor.model", "lstm", "one of constant_velocity, ssa"),
    ],
)
def test_a_refusal_gives_name_value_and_rule(name, value, rule):
    with pytest.raises(InputError) as refusal:
        load_config(overrides={name: value})
    shown = "empty" if value is None else repr(value)
    assert str(refusal.value).startswith(f"{name} is {shown}. It must be {rule}")


def test_a_misspelt_name_is_refused_with_the_nearest():
    with pytest.raises(InputError, match=r"Did you mean 'mppi\.batch_size'"):
        load_config(overrides={"mppi.batchsize": 512})


def test_overrides_beat_a_named_node_which_beats_the_wildcard(parameter_file):
    path = parameter_file("""
        robot:
          predictor_node:
            ros__parameters:
              predictor.history: 20
        /**:
          ros__parameters:
            use_sim_time: true
            predictor: {history: 12, horizon: 2, step: 5e-2}
    """)
    predictor = load_config(path, {"predictor": {"horizon": 4}}).predictor
    assert (predictor.history, predictor.horizon, predictor.step) == (20, 4.0, 0.05)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no parameters"),
        ("predictor: {step: 0.2}", "under '/\\*\\*:' and then 'ros__parameters:'"),
        ("a: {ros__parameters: {predictor.step: 1, predictor: {step: 2}}}", "given twice"),
        (
            "a: {ros__parameters: {predictor.step: 1}}\nb: {ros__parameters: {predictor.step: 2}}",
            "different values for different nodes",
        ),
    ],
)
def test_a_badly_laid_out_file_is_explained(parameter_file, text, words):
    with pytest.raises(InputError, match=words):
        load_config(parameter_file(text))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.yaml"):
        load_config(tmp_path / "absent.yaml")
