import pytest
from support.messages import MARKERS, Thing, header, marker
from support.recordings import Message, record

from csrc_mpc_ros.cli import main

CUBE, LINE_LIST, TEXT, DELETE_ALL = {"type": 1}, {"type": 5}, {"type": 9}, {"action": 3}
LEFT_OUT = "All 9 markers on /people were left out: 6 LINE_LIST, 3 TEXT_VIEW_FACING."


def bag_of(folder, *arrays):
    """Each array is given as the changes that its markers make to a cube."""
    found = []
    for stamp, changes in enumerate(arrays, 10):
        markers = [marker(header(stamp), Thing(1, 1.0, 2.0, 0.0)) | own for own in changes]
        found.append(Message(stamp, "/people", MARKERS, {"markers": markers}))
    record(folder / "bag", found)
    return str(folder / "bag")


def test_markers_that_are_all_left_out_are_counted_and_named(tmp_path, capsys):
    bag = bag_of(tmp_path, *[[DELETE_ALL, LINE_LIST, LINE_LIST, TEXT]] * 3)
    assert main(["inspect", bag]) == 0
    assert LEFT_OUT in capsys.readouterr().err
    assert main(["calibrate", bag, "-o", str(tmp_path / "margins.yaml")]) == 2
    assert LEFT_OUT in capsys.readouterr().err


@pytest.mark.parametrize("arrays", [([TEXT], [CUBE, TEXT]), ([DELETE_ALL], [])])
def test_labels_and_empty_scenes_give_no_warning(tmp_path, capsys, arrays):
    assert main(["inspect", bag_of(tmp_path, *arrays)]) == 0
    assert capsys.readouterr().err == ""
