"""Parameters of the drift monitor."""

from dataclasses import dataclass

from csrc_mpc_ros.config.declare import parameter


@dataclass(frozen=True)
class MonitorConfig:
    """The drift monitor."""

    response: str = parameter(
        "report", "What the controller does on an alarm.", choices=("report", "slow", "adapt")
    )
    false_alarm_rate: float = parameter(
        0.05, "Chance of ever raising an alarm while the margins hold.", above=0, below=1
    )
    tolerance: float = parameter(
        0.1, "Share by which the risk may exceed a margin and still hold.", at_least=0
    )
    window: int = parameter(
        200, "Latest tracks from which the risk is estimated.", at_least=20, at_most=5000
    )
    max_change: float = parameter(
        0.02, "Most that an adapted margin changes per track, as a share of itself.", above=0
    )
    segment: float = parameter(
        20.0, "A longer track is counted in pieces of this length.", "s", above=0, at_most=600
    )
    slow_factor: float = parameter(0.5, "`slow` multiplies the speed by this.", above=0, at_most=1)
    timeout: float = parameter(3.0, "A monitor silent for longer is lost.", "s", above=0)
