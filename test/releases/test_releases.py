"""What was written for a release goes on working. `printed.json` is what that release printed."""

import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("release", ["first", "second"])
def test_a_program_and_files_of_an_earlier_release_give_the_same_results(release):
    folder = Path(__file__).parent / release
    done = subprocess.run([sys.executable, folder / "program.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == json.loads((folder / "printed.json").read_text())
