"""Tables that could be read in a wrong way: each is read rightly, or the doubt is named."""

import re

import numpy as np
import pytest
from support.tables import frames_of, imported, text

from csrc_mpc_ros.cli import main

# Time, id, x and y of two walkers at 1.3 m/s.
WALK = [(n / 10, i, 3 * i + 0.12 * n, i + 0.05 * n) for n in range(12) for i in (1, 2)]
ALONE = [(t, round(x, 2), round(y, 2)) for t, i, x, y in WALK if i == 1]
BOB = np.random.default_rng(0).normal(1.7, 0.01, len(WALK)).round(3)
Y_UP = [(t, i, x, up, y) for (t, i, x, y), up in zip(WALK, BOB, strict=True)]


def refusal(folder, capsys, table, options=""):
    (folder / "t.csv").write_text(table)
    words = [str(folder / "t.csv"), "-o", str(folder / "bag"), *options.split()]
    assert main(["import-tracks", *words]) == 2
    assert not (folder / "bag").exists()
    return capsys.readouterr().err


def walks(figures, tracks=2):
    return figures["tracks"] == tracks and figures["median_speed"] == pytest.approx(1.3)


@pytest.mark.parametrize("names", ["x,y,z", "pos_x,pos_y,pos_z", "y,x,z"])
def test_a_height_gives_way_to_z(tmp_path, names):
    figures = imported(tmp_path, text(f"time,id,{names}", Y_UP))
    (warning,) = figures["warnings"]
    assert walks(figures) and f"{names.split(',')[1]} looks like the height" in warning


def test_a_height_that_the_user_chose_is_kept_and_doubted(tmp_path):
    figures = imported(tmp_path, text("time,id,x,y,z", Y_UP), "--columns y=y")
    assert figures["files"][0]["columns"]["y"]["name"] == "y"
    assert "give --columns y=z" in figures["warnings"][0]


@pytest.mark.parametrize("slope", [0.0, 0.1], ids=["level", "ramp"])
def test_a_true_height_is_never_taken_for_y(tmp_path, slope):
    rows = [(n, 1, 1.3 * n, 0.001 * (n % 2), slope * n + up) for n, up in enumerate(BOB)]
    figures = imported(tmp_path, text("time,id,x,y,z", rows))
    assert figures["files"][0]["columns"]["y"]["name"] == "y"


def test_a_height_with_no_heading_is_doubted(tmp_path):
    rows = [(t, i, 2 * x, up, y) for t, i, x, up, y in Y_UP]
    figures = imported(tmp_path, text("", rows), "--columns time,id,x,y")
    assert "as a height would" in figures["warnings"][0]


@pytest.mark.parametrize(
    "table",
    [
        text('"time" "id" "x" "y"', [(f'"{n}"', *row) for n, row in enumerate(WALK)], " "),
        text("id,time,x,y", [(n, i, t, x, y) for n, (t, i, x, y) in enumerate(WALK)]),
    ],
    ids=["quoted", "plain"],
)
def test_row_names_with_no_heading_are_skipped(tmp_path, table):
    figures = imported(tmp_path, table)
    assert walks(figures) and figures["warnings"] == []


def test_a_last_column_with_no_heading_is_left_out_with_a_warning(tmp_path):
    figures = imported(tmp_path, text("time,id,x,y", [(*row, 7) for row in WALK]))
    assert walks(figures) and "24 rows have more cells" in figures["warnings"][0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,t,x,y\n1,0,0,0,1,1,1\n2,0,5,5,1,6,6\n", "line 2: 7 cells, but the header has 4"),
        ("t,id,x,y\n0,1,1,2\n1,1,1,5,2\n2,1,2,2\n", "line 3: 5 cells.*decimal comma"),
        ("0 1 0 0\n1 1 1 1 2 5 5\n", "line 2: 7 cells, but the first row has 4"),
        ("t,id,x,y\n1,0,1,0,0\n2,1,1,1,1\n", "may be a row's name or its time"),
        ("id,t,lat,lon,lat,lon\n1,0,50,10,51,11\n", "several columns for latitude"),
        ("t,x,y,who\n0,0,0,a\n0,5,5,b\n", "no column for id, yet line 3"),
        (f"t,id,x,y\n0,1,0,0\n1,1,{'1' * 50_000}x,0\n", "line 3: a cell has 50001 characters"),
        (text("t,id,x,y", [(0, n, n, 0) for n in range(2001)]), "line 2 has 2001 obstacles"),
    ],
    ids=["wide", "comma", "no header", "row names", "repeated", "two bodies", "cell", "crowd"],
)
def test_what_cannot_be_read_in_one_way_is_refused(tmp_path, capsys, table, words):
    assert re.search(words, refusal(tmp_path, capsys, table, "--frame-rate 10"))


@pytest.mark.parametrize(
    "table",
    [
        text("time,x,y", ALONE),
        text("Time (s)\tX pos\tY pos", ALONE, "\t"),
        text("time;x;y", ALONE, ";").replace(".", ","),
        text("time x y", ALONE, " ").replace(".", ","),
        text("# time x y", ALONE, " "),
        text("time,x,y", [(f"2024/01/31/17:52:{t:09.6f}", x, y) for t, x, y in ALONE]),
    ],
    ids=["commas", "tabs", "semicolons", "spaces", "comment", "slashes"],
)
def test_a_file_of_one_body_is_one_track(tmp_path, table):
    figures = imported(tmp_path, table)
    assert walks(figures, tracks=1) and figures["warnings"] == []


def in_degrees(x, y):
    return 25 + x / 55_800, 60 + y / 111_412


DOUBTED = {
    "--length-unit deg": text("t,id,x,y", [(t, i, *in_degrees(x, y)) for t, i, x, y in WALK]),
    "Nothing moves": text("t,id,x,y", [(t, i, i, up) for t, i, _, up, _ in Y_UP]),
    "seen only once": text("t,id,x,y", [(t, n, x, y) for n, (t, _, x, y) in enumerate(WALK)]),
    "several bodies": text("t,who,x,y", [(t + i / 50, i, x, y) for t, i, x, y in WALK]),
}


@pytest.mark.parametrize("words", DOUBTED)
def test_tracks_that_no_traffic_leaves_are_doubted(tmp_path, words):
    (warning,) = imported(tmp_path, DOUBTED[words])["warnings"]
    assert words in warning


@pytest.mark.parametrize("place", [in_degrees, lambda x, y: (x, y)], ids=["degrees", "metres"])
def test_sumo_is_read_in_degrees_or_in_metres(tmp_path, place):
    step = '<timestep time="{}"><vehicle id="a" x="{}" y="{}" type="car"/></timestep>'
    steps = "".join(step.format(t, *place(x, y)) for t, x, y in ALONE)
    figures = imported(tmp_path, f"<fcd-export>{steps}</fcd-export>", name="fcd.xml")
    assert figures["median_speed"] == pytest.approx(1.3, rel=1e-3)


def test_a_class_with_no_radius_is_named_and_can_be_renamed(tmp_path, capsys):
    table = text("t,id,x,y,class", [(*row, "Ped/Bike") for row in WALK])
    idle, strange = imported(tmp_path / "a", table, "--class person")["warnings"]
    assert "--class has no effect" in idle and "no radius" in strange and "ped_bike" in strange
    renamed = imported(tmp_path / "b", table, "--rename-class Ped/Bike=person")
    assert renamed["warnings"] == [] and set(frames_of(renamed)[0].classes) == {"pedestrian"}
    assert "Choose from ped_bike" in refusal(tmp_path, capsys, table, "--rename-class van=car")
