"""The built-in predictor as the library offers it: from raw detections to predictions."""

import math

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.forecaster import Forecaster
from csrc_mpc_ros.obstacles.settings import Calibrated, config_for
from csrc_mpc_ros.obstacles.tracker import Tracker, finite_rows
from csrc_mpc_ros.obstacles.types import Observations, Predictions
from csrc_mpc_ros.obstacles.union import with_unknown


class Predictor:
    """Tracks obstacles and predicts their paths, as calibration and `predictor_node` do.

    With `margins` it is the predictor that they were calibrated with: their `predictor.*` and
    `perception.*` settings replace those that `config` leaves at the default.
    """

    def __init__(self, config: Config, margins: Calibrated | None = None) -> None:
        if margins is not None and not hasattr(margins, "provenance"):
            raise InputError(f"margins is a {type(margins).__name__}. Give Margins.load(path).")
        config = config_for(config, margins)
        self._tracker, self._forecaster = Tracker(config), Forecaster(config)

    def predict(self, seen: Observations) -> Predictions:
        """Every live track's path. Give each message in the order of the stamps, empty ones too.

        Detections without reliable ids are matched by position. A position that is not finite
        adds a row of NaN, on which the controller brakes.
        """
        if not isinstance(seen, Observations):
            raise InputError(f"predict got a {type(seen).__name__}. Give it Observations.")
        if not math.isfinite(seen.stamp):
            raise InputError(f"The stamp is {seen.stamp}. Give the time of the observation.")
        if seen.sizes is not None and seen.yaws is None:
            raise InputError("A box needs both sizes and yaws. Give both or neither.")
        known = self._forecaster.predict(self._tracker.identify(seen), self._tracker.pace)
        return known if finite_rows(seen).all() else with_unknown(known)
