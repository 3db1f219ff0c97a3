"""When a FollowPath goal has failed, and with which of Nav2's error codes."""

from typing import NamedTuple

from csrc_mpc_ros.config.nodes import NodeConfig
from csrc_mpc_ros.control.command import INPUT_FAULTS, Command, Status
from csrc_mpc_ros.control.route.progress import Progress

# A behaviour tree starts a recovery after 105 and 106. None would mend the others.
TF_ERROR, INVALID_PATH, NO_PROGRESS, NO_VALID_CONTROL, TIMED_OUT = 102, 103, 105, 106, 107

_INPUT_PATIENCE = 3.0  # s
_EMERGENCIES = Status.EMERGENCY_BRAKE, Status.EMERGENCY_SWERVE


class Failure(NamedTuple):
    code: int
    reason: str


class Watchdog:
    """One serves from a first goal through all that pre-empt it, so replanning resets nothing."""

    def __init__(self, now: float) -> None:
        self._sound = now  # when the inputs last were

    def failure(
        self,
        now: float,
        command: Command,
        progress: Progress | None,
        lacks_transform: bool,
        settings: NodeConfig,
    ) -> Failure | None:
        if command.status in INPUT_FAULTS:
            self._sound = min(self._sound, now)  # The clock may have gone back.
            code = TF_ERROR if lacks_transform else TIMED_OUT
            return Failure(code, command.reason) if now - self._sound > _INPUT_PATIENCE else None
        self._sound = now
        timeout = settings.progress_timeout
        if progress is None or progress.time_for(settings.progress_distance) <= timeout:
            return None
        code = NO_VALID_CONTROL if command.status in _EMERGENCIES else NO_PROGRESS
        return Failure(code, f"No progress for {timeout:g} s. {command.reason}".strip())
