"""The package as pip installs it, run from outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest
from support.ros_builds import CHECKOUT

NO_SOURCE = ".*", "__pycache__", "*.egg-info", "build", "install", "log", "out", "test"
OLD_COVERAGE = "class types: ...\nclass Coverage: ..."


def python(code, folder, path):
    environment = os.environ | {"PYTHONPATH": str(path)}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_an_installed_package_finds_its_presets_and_its_manual(tmp_path):
    source, root = tmp_path / "source", tmp_path / "root"
    shutil.copytree(CHECKOUT, source, ignore=shutil.ignore_patterns(*NO_SOURCE))
    words = ["install", "--prefix", root, "--no-compile"]
    words += ["--single-version-externally-managed", "--record", tmp_path / "record.txt"]
    subprocess.run([sys.executable, "setup.py", "-q", *words], cwd=source, check=True)
    code = """
from csrc_mpc_ros import load_config
from csrc_mpc_ros.errors import InputError
print(load_config("indoor_robot").vehicle.model, InputError("See docs/perception.md"))
"""
    done = python(code, tmp_path, next(root.rglob("*-packages")))
    page = root / "share/csrc_mpc_ros/docs/perception.md"
    assert done.stdout == f"differential See {page}\n", done.stderr
    assert page.is_file()


@pytest.mark.parametrize("text", [OLD_COVERAGE, "PLANNER = 1"], ids=["old", "unrelated"])
def test_numba_is_imported_beside_any_coverage_which_stays_usable(tmp_path, text):
    (tmp_path / "coverage.py").write_text(text)
    code = "import csrc_mpc_ros, numba, coverage; print(coverage.__file__)"
    done = python(code, tmp_path, CHECKOUT)
    assert done.stdout == f"{tmp_path / 'coverage.py'}\n", done.stderr


def test_a_dependency_that_fails_to_import_is_not_hidden(tmp_path):
    (tmp_path / "numba.py").write_text("import os\nos.absent")
    done = python("from csrc_mpc_ros import Controller", tmp_path, CHECKOUT)
    assert "module 'os' has no attribute 'absent'" in done.stderr.splitlines()[-1]
