"""The settings of the built-in predictor, as margins record them and give them back."""

import logging
from collections.abc import Mapping
from typing import Any, Protocol

from csrc_mpc_ros.config import PARAMETERS, Config, updated, value_of
from csrc_mpc_ros.obstacles.models import MODELS

VERSION, NEWEST = "predictor.version", 2


class Calibrated(Protocol):
    """What a predictor needs of `Margins`."""

    @property
    def provenance(self) -> Mapping[str, Any]: ...


def version_of(config: Config) -> int:
    return config.predictor.version or NEWEST


def predictor_settings(config: Config) -> dict[str, Any]:
    """The parameters that decide the built-in predictor's errors, by dotted name."""
    names = ["model", "position_noise", "velocity_noise"]
    names += ["newcomer_speed"] if config.predictor.newcomer_speed else []
    names += MODELS[config.predictor.model].settings
    values = {f"predictor.{name}": getattr(config.predictor, name) for name in names}
    return values | {VERSION: version_of(config)}


def _recorded(about: Mapping[str, Any], section: str) -> dict[str, Any]:
    names = set(PARAMETERS) - {"perception.transform_wait"}  # a bag never waits
    return {k: v for k, v in about.items() if k in names and k.startswith(section)}


def recorded_perception(about: Mapping[str, Any]) -> dict[str, Any]:
    """The `perception.*` and `scan.*` settings that margins were made with.

    Those that record no matcher had the first, and with no usual speed, one limit for every step.
    """
    recorded = _recorded(about, "perception.") | _recorded(about, "scan.")
    if recorded or "predictor.model" in about:
        recorded.setdefault("perception.matcher_version", 1)
    if "perception.max_speed" in recorded:
        recorded.setdefault("perception.usual_speed", recorded["perception.max_speed"])
    return recorded


def calibrated_settings(margins: Calibrated | None) -> dict[str, Any]:
    """Empty unless the margins are the built-in predictor's. With no version, it is the first."""
    about = {} if margins is None else margins.provenance
    if about.get("predictor.model", "recorded") == "recorded":
        return {}
    return {VERSION: 1} | _recorded(about, "predictor.") | recorded_perception(about)


def config_for(config: Config, margins: Calibrated | None) -> Config:
    """`config`, with the margins' settings in place of its defaults."""
    return _in_place_of_defaults(config, calibrated_settings(margins))


def perception_for(config: Config, margins: Calibrated) -> Config:
    """As `config_for`, but only `perception.*` and `scan.*`, for margins of any predictor."""
    return _in_place_of_defaults(config, recorded_perception(margins.provenance))


def _in_place_of_defaults(config: Config, settings: dict[str, Any]) -> Config:
    calibrated = updated(config, settings)
    for name in list(settings):
        ours, theirs = value_of(config, name), value_of(calibrated, name)
        if ours not in (theirs, PARAMETERS[name].default):
            del settings[name]
            logging.getLogger(__name__).warning(
                f"{name} is {ours}, but the margins were calibrated with {theirs}, so they may "
                "not hold. Leave it unset, or calibrate again."
            )
    return updated(config, settings)
