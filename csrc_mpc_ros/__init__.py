"""Drive among moving obstacles, with margins calibrated by conformal spectral risk control.

The names in `__all__` are the public Python interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from csrc_mpc_ros.numba_import import hide_coverage_from_numba

if TYPE_CHECKING:
    from csrc_mpc_ros.config import load_config
    from csrc_mpc_ros.control.controller import Controller
    from csrc_mpc_ros.obstacles.predictor import Predictor
    from csrc_mpc_ros.obstacles.scans import Scan, ScanTracker
    from csrc_mpc_ros.obstacles.types import Observations, Predictions
    from csrc_mpc_ros.risk.calibrate import calibrate_margin
    from csrc_mpc_ros.risk.drift import DriftMonitor
    from csrc_mpc_ros.risk.margins import Margins
    from csrc_mpc_ros.risk.measures import CVaR, Spectrum, Wang
    from csrc_mpc_ros.risk.zones import MarginZones

__version__ = "0.2.0"

hide_coverage_from_numba()

# Imported on first use, so that calibrating does not wait for Numba, nor driving for SciPy.
_HOMES = {
    "CVaR": "risk.measures",
    "Controller": "control.controller",
    "DriftMonitor": "risk.drift",
    "MarginZones": "risk.zones",
    "Margins": "risk.margins",
    "Observations": "obstacles.types",
    "Predictions": "obstacles.types",
    "Predictor": "obstacles.predictor",
    "Scan": "obstacles.scans",
    "ScanTracker": "obstacles.scans",
    "Spectrum": "risk.measures",
    "Wang": "risk.measures",
    "calibrate_margin": "risk.calibrate",
    "load_config": "config",
}

__all__ = [
    "CVaR",
    "Controller",
    "DriftMonitor",
    "MarginZones",
    "Margins",
    "Observations",
    "Predictions",
    "Predictor",
    "Scan",
    "ScanTracker",
    "Spectrum",
    "Wang",
    "calibrate_margin",
    "load_config",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        module = import_module(f"{__name__}.{_HOMES[name]}")
    except AttributeError as error:  # Python would report only that `name` does not exist.
        raise ImportError(
            f"{name} needs a package that fails to import: {error}. Upgrade the package that the "
            "traceback ends in, with `pip install --upgrade`."
        ) from error
    return getattr(module, name)
