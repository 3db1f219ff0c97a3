"""From laser scans to tracks of what moves, and a grid of everything else.

A point is a complex number, x + iy, in metres.
"""

from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.scans.settings import scan_settings
from csrc_mpc_ros.obstacles.scans.tracker import ScanTracker

__all__ = ["Scan", "ScanTracker", "scan_settings"]
