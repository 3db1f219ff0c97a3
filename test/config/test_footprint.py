import pytest

from csrc_mpc_ros import load_config
from csrc_mpc_ros.config.footprint import corners_of

CORNERS = (0.3, 0.2), (0.3, -0.25), (-0.1, -0.25), (-0.1, 0.2)


def vehicle_of(footprint, **others):
    return load_config(None, {"vehicle": {"footprint": footprint, **others}}).vehicle


@pytest.mark.parametrize(
    "text",
    [
        "[[0.3, 0.2], [0.3, -0.25], [-0.1, -0.25], [-0.1, 0.2]]",
        "[ [0.30,0.2],[+.3,-.25],[-1e-1,-0.25],[ -0.1 , 0.2 ] ]\n",
        "[[0.3,\t0.2],\n\t[0.3, -0.25],\r\n[-0.1, -0.25], [-0.1, 0.2],]",
        "[[0.3, 0.2], [0.3, -0.25], [0.3, -0.25], [-0.1, -0.25], [-0.1, 0.2]]",
    ],
    ids=["plain", "other numbers", "tabs and lines", "a corner twice"],
)
def test_reads_the_spellings_of_nav2(text):
    assert corners_of(text) == CORNERS


@pytest.mark.parametrize("corners", [CORNERS, CORNERS[::-1], (*CORNERS, CORNERS[0])])
def test_either_order_and_a_closed_ring_give_the_same_body(corners):
    vehicle = vehicle_of(str([list(corner) for corner in corners]), robot_radius=1.0)
    assert sorted(corners_of(vehicle.footprint)) == sorted(CORNERS)
    assert (vehicle.length, vehicle.width, vehicle.body_offset) == pytest.approx((0.4, 0.5, 0.1))


def test_a_body_may_be_concave():
    assert len(corners_of("[[1, 1], [0.2, 0], [1, -1], [-1, -1], [-1, 1]]")) == 5


@pytest.mark.parametrize("text", ["", "[]", " [ ] "])
def test_an_empty_footprint_leaves_the_radius_in_force(text):
    assert vehicle_of(text, robot_radius=0.22).width == 0.44


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("[[1, 1], [1, -1]]", "3 to 64 corners"),
        ("[[0, 0], [1, 0], [2, 0]]", "3 to 64 corners"),
        ("[[0, 0], [1, 1], [1, 0], [0, 2]]", "in their order"),
        ("[[1, 1, 0], [1, -1, 0], [-1, 0, 0]]", "corners in metres"),
        ("[[0,3, 0,2], [0,3, -0,2], [-0,2, 0]]", "corners in metres"),
        ("[[300, 200], [300, -200], [-200, 0]]", "corners in metres"),
        ("[[nan, 1], [1, -1], [-1, 0]]", "corners in metres"),
        ("[[1, 1], [1, -1], [-1, 0]", "corners in metres"),
        ("['12', '34', '50']", "corners in metres"),
        ("0", "corners in metres"),
    ],
)
def test_what_is_no_outline_is_refused(text, remedy):
    with pytest.raises(ValueError, match=f"vehicle.footprint .*{remedy}"):
        vehicle_of(text)


@pytest.mark.parametrize("value", ["[[1, 1], [1, -1], [-1, 0]]", "[]"])
def test_a_list_without_quotes_gets_the_remedy(tmp_path, value):
    (path := tmp_path / "robot.yaml").write_text(
        f"/**:\n  ros__parameters:\n    vehicle.footprint: {value}\n"
    )
    with pytest.raises(ValueError, match=r"vehicle\.footprint .* Put it in quotes"):
        load_config(path)
