"""Parameters of perception input, prediction and calibration."""

from dataclasses import dataclass

from csrc_mpc_ros.config.declare import parameter


@dataclass(frozen=True)
class PerceptionConfig:
    """How obstacle messages are read, from bags and live alike."""


@dataclass(frozen=True)
class PredictorConfig:
    """The built-in predictor."""

    model: str = parameter(
        "constant_velocity", "How tracks are extrapolated.", choices=("constant_velocity", "ssa")
    )
    horizon: float = parameter(3.0, "Longest lead time.", "s", above=0, at_most=60)
    step: float = parameter(0.1, "Spacing of the lead times.", "s", at_least=0.01)


@dataclass(frozen=True)
class CalibrationConfig:
    """How errors become margins."""
