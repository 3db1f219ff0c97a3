"""The solids of a `MarkerArray` as obstacles, and a count of the markers that are none."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.messages.geometry import frame_of, matrix_of, pose_of, seconds
from csrc_mpc_ros.messages.objects import AUTOWARE_CLASSES, UNKNOWN_SIZE, Object, sighting_of
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.solids import BOX, CYLINDER, ELLIPSOID, Solid
from csrc_mpc_ros.obstacles.types import refuse_too_many

TYPE = "visualization_msgs/msg/MarkerArray"
# Markers stamped one by one within the first span (s) are of one instant. One older than the
# second, or with no stamp, is drawn as it stands and counts as seen with the newest.
_ONE_INSTANT, _STANDING = 0.01, 0.5
_ADD = 0  # Marker.action
_CUBE, _SPHERE, _CYLINDER, _CUBE_LIST, _SPHERE_LIST, _MESH = 1, 2, 3, 6, 7, 10  # Marker.type
_SOLIDS = _CUBE, _SPHERE, _CYLINDER, _CUBE_LIST, _SPHERE_LIST, _MESH
_DRAWINGS = {0: "ARROW", 4: "LINE_STRIP", 5: "LINE_LIST", 8: "POINTS", 9: "TEXT_VIEW_FACING"}
_DRAWINGS |= {11: "TRIANGLE_LIST", 12: "ARROW_STRIP"}


def _marker_objects(marker: Any) -> list[Object]:
    """Solids are obstacles. Text, arrows and lines only decorate them."""
    if marker.action != _ADD or marker.type not in _SOLIDS:
        return []
    identity, pose, scale = f"{marker.ns}:{marker.id}", pose_of(marker.pose), marker.scale
    rounded = CYLINDER if marker.type == _CYLINDER else ELLIPSOID
    size = Solid(scale.x, scale.y, scale.z, BOX if marker.type in (_CUBE, _CUBE_LIST) else rounded)
    kind = class_name(marker.ns)
    kind = kind if kind in AUTOWARE_CLASSES.values() else ""
    if marker.type not in (_CUBE_LIST, _SPHERE_LIST):
        return [Object(identity, kind, pose, UNKNOWN_SIZE if marker.type == _MESH else size)]
    refuse_too_many(len(marker.points), f"The marker {identity}")
    places = [matrix_of(pose)[:3] @ (p.x, p.y, p.z, 1.0) for p in marker.points]
    return [Object(f"{identity}:{n}", kind, (*p, *pose[3:]), size) for n, p in enumerate(places)]


def sightings(message: Any) -> list[Sighting]:
    """One sighting for each instant and frame among the solids."""
    solids = [(m.header, found) for m in message.markers for found in _marker_objects(m)]
    if not solids:
        stamp = max((seconds(marker.header.stamp) for marker in message.markers), default=0.0)
        added = (m.type for m in message.markers if m.action == _ADD and m.type not in _SOLIDS)
        unused = tuple(_DRAWINGS.get(kind, f"type {kind}") for kind in added)
        return [Sighting(stamp, "", [], [], np.zeros(1), np.empty((0, 1, 7)), unused=unused)]
    stamps = sorted({seconds(header.stamp) for header, _ in solids}, reverse=True)
    instants, instant = {}, stamps[0]
    for stamp in stamps:
        instant = stamp if instant - stamp > _ONE_INSTANT else instant
        instants[stamp] = instant if stamp and stamps[0] - stamp <= _STANDING else stamps[0]
    groups: dict[tuple[float, str], list[tuple[Any, Object]]] = defaultdict(list)
    for header, found in solids:
        groups[instants[seconds(header.stamp)], frame_of(header)].append((header, found))
    return [
        replace(sighting_of(rows[0][0], [found for _, found in rows]), stamp=stamp)
        for (stamp, _), rows in sorted(groups.items())
    ]


class UnusedMarkers:
    """Tells a topic whose markers are all left out from one in which nothing is seen."""

    def __init__(self, topic: str) -> None:
        self._topic, self._counts = topic, Counter[str]()
        self.found_obstacle = False

    def take(self, sighting: Sighting) -> None:
        self.found_obstacle |= len(sighting.poses) > 0
        self._counts.update(sighting.unused)

    def warnings(self) -> list[str]:
        if self.found_obstacle or not self._counts:
            return []
        kinds = ", ".join(f"{count} {kind}" for kind, count in self._counts.most_common())
        return [
            f"All {self._counts.total()} markers on {self._topic} were left out: {kinds}. Only "
            "cubes, spheres, cylinders, their lists and meshes are obstacles. Publish those, or "
            "use the tracker's own topic."
        ]
