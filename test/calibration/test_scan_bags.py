import json
import math
import re

import numpy as np
import pytest
from support.messages import MARKERS, POSES, Thing
from support.recordings import by_time, messages, record, storage_file, traffic
from support.scan_bags import START, Mount, drive, laser_scans, motion, mounted, parked, walker

from csrc_mpc_ros import Margins, load_config
from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.calibration.fleet import measure_fleet
from csrc_mpc_ros.calibration.measure import measure_bag
from csrc_mpc_ros.calibration.timeline import Timeline
from csrc_mpc_ros.calibration.topics import choose_topics
from csrc_mpc_ros.cli import main
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.scans import scan_settings

CENTRED = Mount(place=0j, yaw=0.0)
FRONT = Mount("front", 0.3 + 0j, 0.0, beams=slice(80, 280))
REAR = Mount("rear", -0.3 + 0j, math.pi, math.pi, slice(80, 280))
TILTED = Mount("cliff", roll=1.0)


def choice_of(path, **overrides):
    with Bag(path) as bag:
        return choose_topics(bag, load_config(overrides=overrides))


def with_a_second_run():
    return drive() + [m._replace(time=m.time + 10) for m in drive()]


BAGS = {
    "tf": drive,
    "odometry": lambda: drive(by="/base/odometry"),
    "upside down": lambda: drive(Mount(roll=math.pi)),
    "two lasers": lambda: drive(FRONT, REAR),
    "a tilted one too": lambda: drive(Mount(), TILTED),
    "no mount": lambda: by_time(laser_scans(CENTRED) + motion("/odom")),
    "standing": lambda: laser_scans(CENTRED, parked),
    "a clock that restarts": with_a_second_run,
}


@pytest.mark.parametrize("name", BAGS)
def test_the_walker_is_tracked_where_it_is_with_no_options(tmp_path, name):
    with Bag(record(tmp_path / "bag", BAGS[name]())) as bag:
        topic = choose_topics(bag, config := load_config()).observed
        instants = filter(None, Timeline(bag, {topic}, config, lambda: None))
        seen = [instant[topic.name][0][0].observations() for instant in instants]
    gaps = [np.abs(s.positions @ (1, 1j) - walker(s.stamp)) for s in seen if s.stamp > START + 2]
    assert len(gaps) >= 15
    assert np.mean([len(gap) == 1 and gap[0] < 0.25 for gap in gaps]) > 0.9


@pytest.mark.parametrize(
    ("found", "warnings"),
    [
        (drive, []),
        (lambda: by_time(laser_scans() + mounted(Mount()) + motion("/tf", since=1.5)), []),
        (BAGS["a tilted one too"], ["/cliff/scan is left out"]),
        (BAGS["standing"], ["taken to stand still"]),
        (laser_scans, ["taken to stand still", "walls seem to move"]),
    ],
)
def test_what_was_assumed_is_said_and_so_is_what_speaks_against_it(tmp_path, found, warnings):
    losses = measure_bag(record(tmp_path / "bag", found()), load_config()).losses
    assert len(losses) == len(warnings)
    assert all(words in loss for words, loss in zip(warnings, losses, strict=True))


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (lambda: drive(TILTED), "tilted by 57 degrees"),
        (lambda: laser_scans(FRONT) + laser_scans(REAR), "joins its lasers"),
        (lambda: laser_scans() + motion("/a/odom") + motion("/b/odom"), "--vehicle-topic"),
        (lambda: [m._replace(values=m.values | {"ranges": []}) for m in laser_scans()], "no beams"),
    ],
)
def test_scans_that_cannot_be_placed_or_read_are_refused(tmp_path, found, words):
    with pytest.raises(InputError, match=words):
        measure_bag(record(tmp_path / "bag", by_time(found())), load_config())


@pytest.mark.parametrize(
    ("topic", "kind", "chosen"),
    [
        ("/particlecloud", POSES, "/laser/scan"),
        ("/slam_toolbox/graph_visualization", MARKERS, "/laser/scan"),
        ("/people", POSES, "/people"),
    ],
)
def test_scans_yield_to_detections_but_not_to_drawings(tmp_path, topic, kind, chosen):
    others = messages([(START, [Thing(1, 0.0, 0.0, 0.0, "car", (4.0, 2.0))])], kind, topic)
    bag = record(tmp_path / "bag", by_time(drive(seconds=0.2) + others))
    assert choice_of(bag).observed.name == chosen
    for name in (topic, "/laser/scan"):
        assert choice_of(bag, **{"calibration.observed_topic": name}).observed.name == name


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Short drives of one track each, one with nobody in it, and the margins of them all."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "drives").mkdir()
    for seed in range(11):
        record(folder / "drives" / str(seed), drive(seconds=2.5, seed=seed, walks=seed > 0))
    flags = "--alpha 0.2 --horizon 0.3 --jobs 1 -p scan.max_range:=8"
    assert main(f"calibrate {folder}/drives -o {folder}/margins.yaml {flags}".split()) == 0
    return folder


def test_short_drives_make_margins_that_record_the_tracker(site):
    about = Margins.load(site / "margins.yaml").provenance
    settings = scan_settings(load_config(overrides={"scan.max_range": 8}))
    assert {name: about[name] for name in settings} == settings and "scan.version" in settings
    assert len(about["bags"]) == 11
    assert "Tracks over the scans" in (site / "margins.html").read_text()


def test_evaluation_inherits_the_tracker_and_names_any_other(site, capsys, tmp_path):
    def warnings(arguments):
        assert main(f"evaluate {site}/margins.yaml {arguments} --jobs 1 --json".split()) < 2
        return " ".join(json.loads(capsys.readouterr().out)["warnings"])

    five = " ".join(f"{site}/drives/{seed}" for seed in range(1, 7))
    assert "calibrated with" not in warnings(five)
    assert "scan.max_range is 9.0 here" in warnings(f"{five} -p scan.max_range:=9")
    detections = record(tmp_path / "bag", messages(traffic(frames=6)))
    assert "calibrated with the scan tracker" in warnings(detections)


def test_margins_of_a_later_tracker_are_refused(site, capsys, tmp_path):
    text = re.sub(r"(scan:\s+version:) \d+", r"\1 99", (site / "margins.yaml").read_text())
    (tmp_path / "later.yaml").write_text(text)
    assert main(f"evaluate {tmp_path}/later.yaml {site}/drives".split()) == 2
    assert re.search("scan.version is 99.*Calibrate again", capsys.readouterr().err)


def test_drives_that_ended_in_a_power_cut_share_one_warning(site, tmp_path):
    for name in "123":
        (tmp_path / name).mkdir()
        whole = storage_file(site / "drives" / name).read_bytes()
        (tmp_path / name / f"{name}.mcap").write_bytes(whole[:-100])
    (warning,) = measure_fleet([tmp_path], load_config()).warnings
    assert warning.startswith("1 and 2 more: They are cut short")


def test_scans_and_detections_are_not_pooled(site, capsys, tmp_path):
    detections = record(tmp_path / "bag", messages(traffic(frames=6)))
    assert main(f"calibrate {site}/drives/1 {detections} -o {tmp_path}/m.yaml".split()) == 2
    assert "calibrate them apart" in capsys.readouterr().err


def test_a_drive_too_short_for_margins_can_still_be_looked_at(site, capsys, tmp_path):
    for bag, words in [("0", "Nothing that moves"), ("1", r"Record about \d+ more tracks")]:
        assert main(f"calibrate {site}/drives/{bag} -o {tmp_path}/m --horizon 0.3".split()) == 2
        assert re.search(f"{words}.*inspect BAG --report", capsys.readouterr().err)
        assert main(f"inspect {site}/drives/{bag} --report {tmp_path}/tracks.html".split()) == 0
        assert re.search(f"placed by /tf.*\n.*: {bag}\\.", capsys.readouterr().out)
        assert "<svg" in (tmp_path / "tracks.html").read_text()
