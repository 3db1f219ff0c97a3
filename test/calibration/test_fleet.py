import socket

import numpy as np
import psutil
import pytest
from support.messages import POSES
from support.recordings import calibrated, from_a_vehicle, messages, record, traffic

from csrc_mpc_ros.calibration import fleet
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.samples import Samples


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    """With the same ids and stamps in each."""
    folder = tmp_path_factory.mktemp("fleet")
    return [
        record(folder / "a", messages(traffic(0, frames=90))),
        record(folder / "b", messages(traffic(1), POSES), "sqlite3+file"),
        record(folder / "c", from_a_vehicle(traffic(2)), "ros1"),
    ]


@pytest.fixture
def bad(tmp_path):
    return record(tmp_path / "bad", messages(traffic(), frame="lidar"))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard": False},
        **options,
    ) as local:
        yield local


@pytest.fixture(params=["in turn", "processes", "dask"])
def way(request):
    if request.param == "dask":
        return {"calibration__scheduler": request.getfixturevalue("cluster").scheduler_address}
    return {"calibration__jobs": 1 + (request.param == "processes")}


def test_every_way_skips_a_bad_bag_on_request_and_gives_identical_margins(bags, bad, way):
    expected = calibrated(*bags, calibration__jobs=1)
    found = calibrated(bags[0], bad, *bags[1:], calibration__skip_bad_bags=True, **way)
    assert found.margins == expected.margins
    np.testing.assert_array_equal(found.fleet.errors.values, expected.fleet.errors.values)
    assert len(found.fleet.errors.origins) == 60
    (warning,) = found.fleet.warnings
    assert str(bad) in warning


def test_a_bad_bag_among_many_is_named(bags, bad, way):
    with pytest.raises(InputError, match=r"bad: .*'lidar'.*--skip-bad-bags"):
        calibrated(bags[0], bad, **way)


def test_the_order_of_the_bags_does_not_matter(bags):
    assert calibrated(*bags).margins.lambda_hat == calibrated(*bags[::-1]).margins.lambda_hat


def test_the_test_cluster_listens_on_loopback_only(cluster):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [
        c
        for process in family
        if process.status() != "zombie"
        for c in process.net_connections("tcp")
    ]
    assert {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}


def test_a_scheduler_that_does_not_answer_is_named(bags, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(fleet, "_CONNECT_TIMEOUT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            calibrated(*bags, calibration__scheduler=address)


def test_a_column_of_errors_gives_the_samples_that_it_holds(bags):
    errors = calibrated(*bags).fleet.errors
    rows = (errors.track % 3 == 1) & ~np.isnan(errors.values[:, 2])
    found = errors.samples(2, errors.track % 3 == 1)
    expected = Samples.of(errors.values[rows, 2], errors.track[rows])
    assert found.tracks == expected.tracks == 20
    np.testing.assert_array_equal(found.errors, expected.errors)
    assert found.track_means(found.errors) == pytest.approx(expected.track_means(expected.errors))
