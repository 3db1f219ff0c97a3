import pytest

from csrc_mpc_ros.bags import tables
from csrc_mpc_ros.errors import InputError

CLEAN = "frame,id,x,y,class\n1,1,0.001,2.0,car\n1,2,-1.5,3.25,ped\n2,1,0.5,2.0,car\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
NOTED = CLEAN.replace("class", "class,note").replace("ped", 'ped,"Straße,\nsüdlich"')


def read(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    frames = tables.read_table(tmp_path / "t.csv", None, 10.0)
    return [(seen.stamp, seen.ids, seen.classes, seen.positions.tolist()) for seen in frames]


FORMS = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "decimal commas": EUROPEAN,
    "a stated separator": "sep=;\n" + EUROPEAN,
    "header case": CLEAN.replace("frame,id,x,y", "Frame, Track ID ,X (m),Y (m)"),
    "title and blank rows": "Run 3,,,,\n,,,,\n" + CLEAN.replace("\n", "\n\n") + ",,,,\n",
    "other spellings": CLEAN.replace("0.001", "1e-3")
    .replace("2.0", "2")
    .replace("2,1,", "2.0,1.0,"),
    "comments": f"# x, y in metres\n# speed in km/h\n{CLEAN}# the end, at 1, 2\n### 1 ###\n",
    "pasted from Markdown": f"```csv\n{CLEAN}```\n",
    "a cell of two lines": NOTED,
    "a code page in unused cells": ("Größen\n" + NOTED).encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_gives_the_same_tracks(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == [
        (0.1, ["1", "2"], ["car", "pedestrian"], [[0.001, 2], [-1.5, 3.25]]),
        (0.2, ["1"], ["car"], [[0.5, 2]]),
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("ped", "vélo").encode("cp1252"), "line 3: not UTF-8"),
        (EUROPEAN.replace("3,25", "1.203,25"), "line 3: y is '1.203,25'.*thousands"),
        (EUROPEAN.replace("3,25", "1.203"), "line 3: y is '1.203'.*one decimal mark"),
        (CLEAN.replace("ped", '"ped'), "line 3: a quote is never closed"),
        (CLEAN + "1," * 2000, "line 5: over 1000 columns"),
        (CLEAN + "#N/A,2,5,5\n", "line 5: frame is '#N/A'"),
        (EUROPEAN + "#WERT!;2;5;5\n", "line 5: frame is '#WERT!'"),
        ("id,frame,x,y\n#REF!,1,0,0\n1,1,0,0\n", "line 2: id is '#REF!'"),
        ("time,x,y\n#DIV/0!,1,2\n1,1,2\n", "line 2: time is '#DIV/0!'"),
        (CLEAN.replace("x,y", "x (px),y (px)"), "in pixels.*--length-unit"),
        ("frame,id,lat,lon\n1,1,126.7,37.4\n", "beyond 90°.*swapped columns"),
        ("time,id,x,y\n01/02/2024 10:00:00,1,0,0\n", "line 2: time is .*2024-01-31"),
        (b"PK\x03\x04" + bytes(range(256)), "Save the table as CSV"),
    ],
    ids=[
        "code page",
        "thousands",
        "two marks",
        "quote",
        "columns",
        "no value",
        "no value in German",
        "no id",
        "no value for one body",
        "pixels",
        "latitude",
        "date",
        "workbook",
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


def test_rows_that_are_commented_out_are_counted(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN + "#3,1,1.0,2.0,car\n")
    (warning,) = tables.read_table(tmp_path / "t.csv", None, 10.0).reading.warnings
    assert "1 rows of numbers begin with #" in warning and "line 5" in warning


@pytest.mark.parametrize("date", ["2022-10-07", "2022/10/07", "07.10.2022", "7 Oct 2022"])
def test_dates_with_one_reading_are_read(tmp_path, date):
    assert read(tmp_path, f"time,id,x,y\n{date} 00:00:01.5,a,0,0\n")[0][0] == 1665100801.5


def test_a_spreadsheets_count_of_days_is_noticed(tmp_path):
    (tmp_path / "t.csv").write_text("time,id,x,y\n44841.5,1,0,0\n44841.50001,1,1,1\n")
    assert (
        "--time-unit day" in tables.read_table(tmp_path / "t.csv", None, None).reading.warnings[0]
    )
    first, second = tables.read_table(tmp_path / "t.csv", None, None, time_unit="day")
    assert second.stamp - first.stamp == pytest.approx(0.864)


def test_a_suffix_is_a_unit_only_if_it_suits_the_column(tmp_path):
    table = "frame,id,x_min,y_min,local_x_cm,localY（cm）\n1,1,9,9,100,200\n"
    assert read(tmp_path, table)[0][3] == [[1, 2]]


def test_a_table_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MiB"):
        read(tmp_path, CLEAN + "\n" * 2**20)
