"""The settings of the scan tracker, as margins record them."""

from typing import Any

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.scan import TRACKER_VERSION

_SHAPING_TRACKS = "max_range", "max_size", "min_travel", "coast_time"


def scan_settings(config: Config) -> dict[str, Any]:
    """The parameters that decide the tracks, by dotted name. The grid and the body are free."""
    values = {f"scan.{name}": getattr(config.scan, name) for name in _SHAPING_TRACKS}
    return {"scan.version": TRACKER_VERSION} | values
