"""`calibration_node`: `csrc-mpc calibrate` for launch files. It ends when it is done."""

import signal
import sys

from rclpy.node import Node

from csrc_mpc_ros.bags.reader import input_files
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.calibration.report import save_with_report
from csrc_mpc_ros.calibration.summary import summary
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import refuse_to_replace
from csrc_mpc_ros.nodes.common import process
from csrc_mpc_ros.nodes.common.parameters import Parameters

_USED = ("calibration", "perception", "predictor", "scan", "vehicle", "node.bags", "node.output")


def _calibrate() -> None:
    node = Node("calibration_node", start_parameter_services=False)
    config, log = Parameters(node, fixed=_USED).config, node.get_logger()
    if not config.node.bags:
        raise InputError("There is no bag to read. Give -p node.bags:=[BAG].")
    for number in (signal.SIGINT, signal.SIGTERM):  # unwind, so that worker processes end too
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    in_use = filter(None, [config.calibration.margins_in_use])
    refuse_to_replace(config.node.output, [*input_files(config.node.bags), *in_use])
    calibration = calibrate_bags(config.node.bags, config)
    report = save_with_report(calibration, config.node.output)
    for warning in calibration.warnings:
        log.warning(warning)
    log.info(f"{summary(calibration)}\nWrote {config.node.output} and {report}.")


def main() -> int:
    return process.run(_calibrate)


if __name__ == "__main__":
    sys.exit(main())
