"""All parameters as one value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from csrc_mpc_ros.config import calibration as offline
from csrc_mpc_ros.config import control, nodes
from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.config.monitor import MonitorConfig
from csrc_mpc_ros.config.scan import ScanConfig
from csrc_mpc_ros.errors import InputError, did_you_mean


@dataclass(frozen=True)
class Config:
    """Every parameter, by section: `config.mppi.batch_size` is `mppi.batch_size`."""

    vehicle: control.VehicleConfig = field(default_factory=control.VehicleConfig)
    route: control.RouteConfig = field(default_factory=control.RouteConfig)
    controller: control.ControllerConfig = field(default_factory=control.ControllerConfig)
    mppi: control.MppiConfig = field(default_factory=control.MppiConfig)
    obstacles: control.ObstaclesConfig = field(default_factory=control.ObstaclesConfig)
    map: control.MapConfig = field(default_factory=control.MapConfig)
    perception: offline.PerceptionConfig = field(default_factory=offline.PerceptionConfig)
    scan: ScanConfig = field(default_factory=ScanConfig)
    predictor: offline.PredictorConfig = field(default_factory=offline.PredictorConfig)
    calibration: offline.CalibrationConfig = field(default_factory=offline.CalibrationConfig)
    monitor: MonitorConfig = field(default_factory=MonitorConfig)
    node: nodes.NodeConfig = field(default_factory=nodes.NodeConfig)
    simulator: nodes.SimulatorConfig = field(default_factory=nodes.SimulatorConfig)
    paper: control.PaperConfig = field(default_factory=control.PaperConfig)


SECTIONS: dict[str, Any] = {section.name: section.default_factory for section in fields(Config)}
PARAMETERS: dict[str, Parameter] = {
    f"{name}.{item.name}": item.metadata["parameter"]
    for name, section in SECTIONS.items()
    for item in fields(section)
}


def updated(config: Config, values: Mapping[str, Any]) -> Config:
    """`config` with `values`, keyed by dotted name, validated and applied whole."""
    changes: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        if name not in PARAMETERS:
            raise InputError(f"There is no parameter '{name}'. {did_you_mean(name, PARAMETERS)}")
        section, key = name.split(".")
        changes.setdefault(section, {})[key] = PARAMETERS[name].validate(name, value)
    sections = {name: replace(getattr(config, name), **new) for name, new in changes.items()}
    return replace(config, **sections)


def value_of(config: Config, name: str) -> Any:
    """One parameter's value, by dotted name."""
    section, key = name.split(".")
    return getattr(getattr(config, section), key)
