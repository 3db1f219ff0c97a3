"""The obstacle messages of other stacks, read by attribute so that bags and live topics agree."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.messages import markers, native, people, ranging, twists, zed
from csrc_mpc_ros.messages.geometry import Pose, frame_of, matrix_of, pose_at, pose_of, seconds
from csrc_mpc_ros.messages.objects import AUTOWARE_CLASSES, UNKNOWN_SIZE, Object, sighting_of
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.solids import BOX, CYLINDER, ELLIPSOID, Solid, prism
from csrc_mpc_ros.obstacles.types import Floats

_MAX_LEADS = 200

_DERIVED_CLASSES = dict(
    enumerate(
        ["pedestrian", "bicycle", "car", "truck", "motorcycle", "other_vehicle", "barrier", "sign"],
        4,
    )
)
_IN_PIXELS = 0.01  # the depth that depthai-ros gives a box in the image
_WIDEST = 8.0  # m: a box that is larger both ways is in pixels
_PRISM = 5  # SolidPrimitive.type


def _box(sides: Any, shape: int = BOX) -> Solid:
    return Solid(sides.x, sides.y, sides.z, shape)


def _or_outline(solid: Solid, polygon: Any, height: float, pose: Pose) -> Solid:
    """`solid`, or if that has no extent, the polygon that the object carries beside it."""
    return solid if solid.x > 0 or solid.y > 0 or polygon is None else prism(polygon, height, pose)


def _autoware_object(item: Any) -> Object:
    shape, motion = item.shape, item.kinematics
    if shape.type == 1:  # a cylinder
        size = Solid(shape.dimensions.x, shape.dimensions.x, shape.dimensions.z, CYLINDER)
    elif shape.type == 2:
        size = prism(shape.footprint, shape.dimensions.z)
    else:
        size = _box(shape.dimensions)
    likeliest = max(item.classification, key=lambda c: c.probability, default=None)
    kind = "" if likeliest is None else AUTOWARE_CLASSES.get(likeliest.label, "")
    identity = bytes(item.object_id.uuid).hex() if hasattr(item, "object_id") else ""
    where = getattr(motion, "pose_with_covariance", None) or motion.initial_pose_with_covariance
    pose = pose_of(where.pose)
    return Object(identity, kind, pose, size, twists.autoware_velocity(motion, pose))


def _autoware(message: Any) -> list[Sighting]:
    return [sighting_of(message.header, map(_autoware_object, message.objects))]


def _autoware_paths(item: Any, present: Pose) -> list[tuple[float, Floats]]:
    """Time step and poses of each path. An object with none keeps its velocity."""
    paths = [
        (seconds(path.time_step), np.array([pose_of(pose) for pose in path.path]))
        for path in item.kinematics.predicted_paths
        if len(path.path) > 1 and seconds(path.time_step) > 0
    ]
    if paths:
        return paths
    twist = item.kinematics.initial_twist_with_covariance.twist.linear
    poses = np.array([present] * 2)
    poses[1, :3] += matrix_of(present)[:3, :3] @ (twist.x, twist.y, twist.z)  # the object's frame
    return [(1.0, poses)]


def _at(poses: Floats, steps: Floats) -> Floats:
    """A path after fractional numbers of `steps`, turned as its nearest pose is."""
    before = np.minimum((steps + 1e-6).astype(int), len(poses) - 2)
    share = (steps - before)[:, None]
    places = poses[before, :3] + (poses[before + 1, :3] - poses[before, :3]) * share
    return np.hstack([places, poses[before + (share[:, 0] > 0.5), 3:]])


def _autoware_predicted(message: Any) -> list[Sighting]:
    """All paths on one grid: the finest step, to the longest path. Shorter ones go straight on."""
    objects = [_autoware_object(item) for item in message.objects]
    if len({found.identity for found in objects}) < len(objects):  # or they would merge into one
        objects = [found._replace(identity=str(n)) for n, found in enumerate(objects)]
    rows = [
        (found, step, poses)
        for item, found in zip(message.objects, objects, strict=True)
        for step, poses in _autoware_paths(item, found.pose)
    ]
    now = sighting_of(message.header, [row[0] for row in rows])
    if not rows:
        return [now]
    horizon = max(step * (len(poses) - 1) for _, step, poses in rows)
    spacing = max(min(step for _, step, _ in rows), horizon / _MAX_LEADS)
    leads = np.round(spacing * np.arange(int(horizon / spacing + 1e-6) + 1), 6).astype(np.float64)
    paths = np.empty((len(rows), len(leads), 7))
    for path, (found, step, poses) in zip(paths, rows, strict=True):
        path[:] = (
            poses
            if (step, len(poses)) == (spacing, len(leads))
            else _at(poses, np.divide(leads, step))
        )
        path[0] = found.pose
    return [replace(now, lead_times=leads, poses=paths)]


def _autoware_ros1_object(item: Any) -> Object:
    pose, hull = pose_of(item.pose), getattr(getattr(item, "convex_hull", None), "polygon", None)
    solid = _or_outline(_box(item.dimensions), hull, item.dimensions.z, pose)
    velocity = twists.autoware_ros1_velocity(item, pose)
    return Object(str(item.id), class_name(item.label), pose, solid, velocity)


def _autoware_ros1(message: Any) -> list[Sighting]:
    return [sighting_of(message.header, map(_autoware_ros1_object, message.objects))]


def _primitive(shape: Any) -> Solid:
    sides: Sequence[float] = [*shape.dimensions, 0.0, 0.0, 0.0]
    if shape.type == 2:  # a sphere
        return Solid(2 * sides[0], 2 * sides[0], 2 * sides[0], ELLIPSOID)
    if shape.type in (3, 4):  # a cylinder or a cone
        return Solid(2 * sides[1], 2 * sides[1], sides[0], CYLINDER)
    if shape.type == _PRISM:
        return prism(shape.polygon, sides[0]) if hasattr(shape, "polygon") else UNKNOWN_SIZE
    return Solid(sides[0], sides[1], sides[2])


def _derived_object(item: Any) -> Object:
    pose, shape = pose_of(item.pose), item.shape
    height = shape.dimensions[0] if shape.type == _PRISM and len(shape.dimensions) else 0.0
    solid = _or_outline(_primitive(shape), getattr(item, "polygon", None), height, pose)
    kind = _DERIVED_CLASSES.get(item.classification, "")
    return Object(str(item.id), kind, pose, solid, twists.linear(getattr(item, "twist", None)))


def _derived(message: Any) -> list[Sighting]:
    return [sighting_of(message.header, map(_derived_object, message.objects))]


def _oak_position(item: Any, frame: str) -> Pose | None:
    """Where depthai-ros saw the object, whose box is in pixels; None for any other source."""
    size = item.bbox.size
    if size.z != _IN_PIXELS or item.bbox.center.position.z or not len(item.results):
        return None
    x, up, depth = pose_of(item.results[0].pose.pose)[:3]
    if not (depth > 0 or "optical" in frame or min(size.x, size.y) > _WIDEST):
        return None
    # It gives zeros where it has no depth. Its y points up, though an optical frame's points down.
    return pose_at((x, -up, depth) if depth > 0 else (math.nan, math.nan, math.nan))


def _vision_object(item: Any, frame: str) -> Object:
    """Galactic moved the class into `hypothesis`, and renamed `tracking_id`; ROS 1 has no id."""
    guesses = [getattr(result, "hypothesis", result) for result in item.results]
    best = max(guesses, key=lambda guess: guess.score, default=None)
    label = getattr(best, "class_id", getattr(best, "id", ""))
    identity = getattr(item, "id", getattr(item, "tracking_id", ""))
    if position := _oak_position(item, frame):
        return Object(identity, class_name(str(label)), position)
    return Object(identity, class_name(str(label)), pose_of(item.bbox.center), _box(item.bbox.size))


def _vision(message: Any) -> list[Sighting]:
    header = message.header
    if not header.frame_id and len(message.detections):
        header = message.detections[0].header
    objects = (_vision_object(item, frame_of(header)) for item in message.detections)
    return [sighting_of(header, objects)]


def _poses(message: Any) -> list[Sighting]:
    return [sighting_of(message.header, (Object("", "", pose_of(pose)) for pose in message.poses))]


AUTOWARE_PACKAGES = ("autoware_perception_msgs", "autoware_auto_perception_msgs")
PREDICTING = tuple(f"{package}/msg/PredictedObjects" for package in AUTOWARE_PACKAGES)
ZED_PACKAGES = ("zed_msgs", "zed_interfaces")

Adapter = Callable[[Any], list[Sighting]]

# Each of these types also carries walls, which are left out.
WITH_WALLS: dict[str, Adapter] = {
    "obstacle_detector/msg/Obstacles": ranging.circles,
    "costmap_converter_msgs/msg/ObstacleArrayMsg": ranging.polygons,
    "costmap_converter/msg/ObstacleArrayMsg": ranging.polygons,  # ROS 1
}
_TRACKERS: dict[str, Adapter] = {
    "spencer_tracking_msgs/msg/TrackedPersons": people.spencer_tracks,
    "people_msgs/msg/People": people.people,
    "hunav_msgs/msg/Agents": people.hunav_agents,
    **{f"{package}/msg/ObjectsStamped": zed.objects for package in ZED_PACKAGES},
    **WITH_WALLS,
    "radar_msgs/msg/RadarTracks": ranging.radar_tracks,
}
_DETECTORS: dict[str, Adapter] = {
    "spencer_tracking_msgs/msg/DetectedPersons": people.spencer_detections,
    "people_msgs/msg/PositionMeasurementArray": people.position_measurements,
}
_GENERIC: dict[str, Adapter] = {
    markers.TYPE: markers.sightings,
    "geometry_msgs/msg/PoseArray": _poses,
}
# A bag's topic of these types is picked only if no other type fits, nor one of an earlier group.
# A stack fuses its trackers, a tracker follows its detectors, and any drawing has a generic type.
FALLBACKS = tuple(map(frozenset, (_TRACKERS, _DETECTORS, _GENERIC)))

# The native adapter takes a message's bytes; the others take the message.
ADAPTERS: dict[str, Adapter] = {
    native.TYPE: lambda data: [native.decode(data)],
    **dict.fromkeys(PREDICTING, _autoware_predicted),
    **{
        f"{p}/msg/{n}Objects": _autoware for p in AUTOWARE_PACKAGES for n in ("Tracked", "Detected")
    },
    "autoware_msgs/msg/DetectedObjectArray": _autoware_ros1,
    "derived_object_msgs/msg/ObjectArray": _derived,
    "vision_msgs/msg/Detection3DArray": _vision,
    **_TRACKERS,
    **_DETECTORS,
    **_GENERIC,
}
