"""The settings of the scan tracker, as margins record them."""

from typing import Any

from csrc_mpc_ros.config import Config

_SHAPING_TRACKS = "version", "max_range", "max_size", "min_travel", "coast_time"


def scan_settings(config: Config) -> dict[str, Any]:
    """The parameters that decide the tracks, by dotted name. The grid and the body are free."""
    return {f"scan.{name}": getattr(config.scan, name) for name in _SHAPING_TRACKS}
