"""Parameters that only the ROS nodes use."""

from dataclasses import dataclass

from csrc_mpc_ros.config.declare import parameter


@dataclass(frozen=True)
class NodeConfig:
    """The controller node's timing, inputs and outputs."""

    control_rate: float = parameter(20.0, "Commands a second.", "Hz", at_least=1, at_most=500)


@dataclass(frozen=True)
class SimulatorConfig:
    """The simulator node."""
