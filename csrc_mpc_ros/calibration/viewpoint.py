"""Where the sensor was, and the notes that go with each prediction for a directional zone."""

from functools import lru_cache

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.placing import Placed
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import TransformTree
from csrc_mpc_ros.obstacles.types import Floats, Predictions

Place = tuple[float, float]
UNKNOWN = (np.nan, np.nan)
PROBE_PERIOD = 0.15  # s between looks for the vehicle, which a line of sight needs only roughly


@lru_cache(maxsize=64)
def _named_as_fixed(frame: str) -> bool:
    try:
        return TransformTree().fixed_frame_for(frame) == frame
    except InputError:
        return False


def sensor_of(placed: Placed) -> Place | None:
    """The origin of the sighting's own frame, unless that is a fixed one."""
    sighting, transform = placed
    if transform is None or _named_as_fixed(sighting.frame):
        return None
    return float(transform[0, 3]), float(transform[1, 3])


def probe(config: Config, stamp: float) -> Sighting:
    """A point on the vehicle. Placed, it stands for the sensor of obstacles in a fixed frame."""
    frame, pose = config.perception.height_frame.lstrip("/"), np.array([[[0, 0, 0, 0, 0, 0, 1.0]]])
    return Sighting(stamp, frame, None, [""], np.zeros(1), pose)


class Notes:
    """Give it each message of predictions in order, as the controller gets them."""

    def __init__(self, interval: float) -> None:
        from csrc_mpc_ros.risk.context import TrackMemory  # here, since discs need no Numba

        self._memory = TrackMemory(interval)

    def of(self, predictions: Predictions, sensor: Place) -> Floats | None:
        """For `Pairer.expect`: each row's context, then the sensor's place. None without ids."""
        if predictions.ids is None and len(predictions.positions):
            return None
        context = self._memory.context(predictions)
        notes = np.empty((len(context), context.shape[1] + 2))
        notes[:, :-2], notes[:, -2:] = context, sensor
        return notes
