"""Tracks a bag's scans."""

from dataclasses import replace

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.frames import RecordedFrames
from csrc_mpc_ros.bags.scans import ScanTopics
from csrc_mpc_ros.calibration.scan_views import ScanViews, Viewer
from csrc_mpc_ros.calibration.viewpoint import UNKNOWN
from csrc_mpc_ros.config import Config, updated
from csrc_mpc_ros.messages.scans import ScanPlacer, sighting_of
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.obstacles.scans import Scan, ScanTracker

_SHAPE = "length", "width", "footprint", "robot_radius"
_GUESSED_RADIUS = 0.5  # m round a laser, in which returns that never go away are the vehicle
_MOST_SLIPPED = 0.25  # share of the checks in which the walls may seem to move


def _describes_body(config: Config) -> bool:
    default = Config().vehicle
    return any(getattr(config.vehicle, name) != getattr(default, name) for name in _SHAPE)


class RecordedScans:
    """Give it the vehicle's odometry a little ahead of the scans, and those in order."""

    def __init__(self, topic: ScanTopics, config: Config, frames: RecordedFrames) -> None:
        # The default vehicle is a car, whose outline would hide all who come near a small robot.
        self._knows_body = _describes_body(config)
        if not self._knows_body:
            config = updated(config, {"vehicle.robot_radius": _GUESSED_RADIUS})
        self.topic, self._config, self._frames = topic, config, frames
        self._placer = ScanPlacer(config, frames.tree, guesses_mounts=True)
        self._placer.frame = self._placer.frame or topic.standing or None
        self._odometry = Decoder(topic.vehicle) if topic.vehicle else None
        self._tracker, self._viewer = ScanTracker(config), Viewer(topic.name)
        self.sensor = UNKNOWN  # where the latest scan was made

    @property
    def views(self) -> ScanViews:
        return self._viewer.views

    def locate(self, data: bytes) -> None:
        if self._odometry:
            self._placer.locate(self._odometry.message(data))

    def restart(self) -> None:
        self._tracker = ScanTracker(self._config)
        self._viewer.restart()

    def track(self, topic: str, scan: Scan) -> Sighting:
        """All the tracks, in the fixed frame that the bag's other topics have too."""
        placer, others = self._placer, self._frames.placer
        placer.frame = placer.frame or others.frame
        scan = self._frames.place_scan(placer, scan)
        scan = replace(scan, sensor=topic, mount=scan.mount if self._knows_body else None)
        others.frame, self.sensor = placer.frame, (scan.pose[0], scan.pose[1])
        seen = self._tracker.track(scan)
        self._viewer.take(scan, seen)
        return others.screen.obstacles(sighting_of(seen, placer.frame or ""))

    def doubts(self) -> list[str]:
        """What the bag did not say and was taken for granted, and what speaks against it."""
        lines = [
            f"No transform gives the mount of the laser '{laser}', so it is taken to be at the "
            f"origin of '{body}', facing forwards. If it is not, record /tf and /tf_static."
            for laser, body in self._placer.guessed.items()
        ]
        if self.topic.standing:
            lines.append(
                "There is no odometry and no transform to a fixed frame, so the laser is taken to "
                "stand still. If it moved, record /tf and /tf_static too."
            )
        if tilted := ", ".join(self.topic.tilted):
            lines.append(f"Only a level laser can be tracked, so {tilted} is left out.")
        if (views := self.views).slips > _MOST_SLIPPED * views.checks:
            lines.append(
                f"The walls seem to move in {views.slips / views.checks:.0%} of the recording, so "
                "the tracks and margins may be of walls. Check the laser's mount, the odometry "
                "and their clocks."
            )
        return lines
