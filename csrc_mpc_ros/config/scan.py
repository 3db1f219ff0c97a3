"""Parameters of the scan tracker."""

from dataclasses import dataclass

from csrc_mpc_ros.config.declare import parameter

TRACKER_VERSION = 2


@dataclass(frozen=True)
class ScanConfig:
    """How laser scans become tracks and a grid."""

    version: int = parameter(
        TRACKER_VERSION,
        "Of the tracker that margins were made with. It changes nothing: the newest always runs.",
        at_least=1,
        at_most=TRACKER_VERSION,
    )
    max_range: float = parameter(10.0, "Nothing further from the laser is tracked.", "m", above=0)
    max_size: float = parameter(
        1.5, "Anything longer is never a track, and stays in the grid.", "m", above=0
    )
    min_travel: float = parameter(
        0.2, "How far something must move to become a track.", "m", above=0
    )
    coast_time: float = parameter(
        1.0, "How long a hidden track is carried on.", "s", at_least=0, at_most=10
    )
    body_padding: float = parameter(
        0.02, "Returns this near to the vehicle's body are the vehicle too.", "m", at_least=0
    )
    grid_size: float = parameter(8.0, "Side of the rolling grid.", "m", at_least=2, at_most=100)
    resolution: float = parameter(
        0.05, "Side of a cell of the grid.", "m", at_least=0.02, at_most=1
    )
