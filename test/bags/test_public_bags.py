import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from csrc_mpc_ros import Margins, load_config
from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.cli import main
from csrc_mpc_ros.messages.adapters import ADAPTERS
from csrc_mpc_ros.obstacles.association import distances
from csrc_mpc_ros.obstacles.matcher import Matcher

COUNTS = {
    "rosbag2/v4_talker_db3": 20,
    "rosbag2/v4_split_db3": 6074,
    "rosbag2/v4_split_mcap": 6074,
    "rosbag2/v4_zstd_file_compression": 775,
    "rosbag2/nometa_zstd_file_compression": 775,
    "rosbag2/v4_foxy_cdr_test": 7,
    "rosbag2/v7_cdr_test_db3": 7,
    "rosbag2/v7_cdr_test_mcap": 7,
    "rosbag2/v6_rewriter_b_mcap": 75,
    "rosbag2/v8_service_events_db3": 10,
    "rosbag2/v8_service_events_mcap": 10,
    "rosbag2/v4_empty": 0,
    "rosbag2/zstd_issue794": 0,
    "autoware/bag_ego_trajectory.db3": 2130,
    "evo/nav2_turtlebot.mcap": 8197,
}


def inspected(path, capsys):
    assert main(["inspect", str(path), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("name", "count"), COUNTS.items())
def test_every_message_is_counted(shared_data, capsys, name, count):
    figures = inspected(shared_data / "bags" / name, capsys)
    assert figures["messages"] == sum(topic["messages"] for topic in figures["topics"]) == count
    assert figures["warnings"] == []
    assert figures["duration"] >= 0
    assert "no observations" in figures["calibration"]["refusal"]


@pytest.mark.parametrize("name", ["nometa_split_db3", "nometa_zstd_message_compression"])
def test_a_folder_with_no_metadata_is_the_sum_of_its_files(shared_data, capsys, name):
    folder = shared_data / "bags" / "rosbag2" / name
    parts = [inspected(file, capsys)["messages"] for file in folder.iterdir()]
    with Bag(folder) as bag:
        decoders = {name: Decoder(topic) for name, topic in bag.topics.items()}
        decoded = [decoders[topic.name].message(data) for topic, _, data in bag.records()]
    assert len(decoded) == sum(parts) > 0


def test_a_bag_that_is_not_cdr_is_refused(shared_data, capsys):
    assert main(["inspect", str(shared_data / "bags" / "rosbag2" / "v4_wrong_rmw")]) == 2
    assert "not as CDR" in capsys.readouterr().err


def test_association_agrees_with_the_velocities_that_it_never_sees(shared_data):
    matcher, frames = Matcher(load_config()), []
    with Bag(shared_data / "bags" / "tartu" / "bot_garden.bag") as bag:
        decoder = Decoder(bag.topics["/detection/detected_objects"])
        for _, _, data in bag.records(["/detection/detected_objects"]):
            message = decoder.message(data)
            (sighting,) = ADAPTERS["autoware_msgs/msg/DetectedObjectArray"](message)
            seen = sighting.observations()
            frames.append((replace(seen, ids=matcher.ids(seen)), message.objects))
    wrong, made = [], []
    for (seen, objects), (then, _) in pairwise(frames):
        for name, place, item in zip(seen.ids, seen.positions, objects, strict=True):
            if item.velocity_reliable and then.ids:
                step = np.multiply([item.velocity.linear.x, item.velocity.linear.y], 0.1)
                (apart,) = distances((place + step)[None], then.positions)
                wrong += [apart[then.ids.index(name)] > 1.5] if name in then.ids else []
                made += [then.ids[apart.argmin()] == name] if (apart < 0.5).sum() == 1 else []
    print(f"{sum(wrong)} of {len(wrong)} links are wrong; {sum(made)} of {len(made)} are made")
    assert np.mean(wrong) < 0.005
    assert np.mean(made) > 0.99


def test_the_tartu_bags_calibrate_with_no_options(shared_data, tmp_path, capsys):
    bags = [str(path) for path in sorted((shared_data / "bags" / "tartu").glob("*.bag"))]
    use = inspected(bags[1], capsys)["calibration"]
    assert (use["observed"], use["predicted"]) == ("/detection/detected_objects", None)
    assert main(["calibrate", *bags, "-o", str(tmp_path / "margins.yaml")]) == 0
    assert "In 9 of 9 bags detections were matched by position" in capsys.readouterr().out
    margins = Margins.load(tmp_path / "margins.yaml")
    assert margins.lambda_hat[0] < 1.5  # what a car in town covers in that 0.1 s
    assert margins.by_class["pedestrian"][9] < margins.by_class["car"][9]
