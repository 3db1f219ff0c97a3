"""How predictor_node makes the controller brake, and tells it why: by the name of a row of NaN."""

from dataclasses import replace

from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.obstacles.types import Predictions
from csrc_mpc_ros.obstacles.union import with_unknown

_PREFIX = "unknown_position: "


def with_doubt(known: Predictions, reason: str) -> Predictions:
    doubted = with_unknown(known)
    return replace(doubted, ids=[*(known.ids or ()), _PREFIX + reason])


def doubt_in(predictions: Sighting) -> str:
    """The reason that came with these predictions, if there is one."""
    last = predictions.ids[-1] if predictions.ids else ""
    return last.removeprefix(_PREFIX) if last.startswith(_PREFIX) else ""
