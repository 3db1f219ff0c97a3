"""The HTML reports of `calibrate`, `evaluate` and `inspect`."""

from csrc_mpc_ros.calibration.report.calibration import (
    calibration_report,
    report_path,
    save_with_report,
)
from csrc_mpc_ros.calibration.report.evaluation import evaluation_report
from csrc_mpc_ros.calibration.report.scans import tracks_report

__all__ = [
    "calibration_report",
    "evaluation_report",
    "report_path",
    "save_with_report",
    "tracks_report",
]
