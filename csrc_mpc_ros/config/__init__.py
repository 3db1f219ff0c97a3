"""Each parameter once: its default, unit, range and meaning."""

from csrc_mpc_ros.config.loading import load_config
from csrc_mpc_ros.config.schema import PARAMETERS, Config, updated, value_of

__all__ = ["PARAMETERS", "Config", "load_config", "updated", "value_of"]
