format_version: 1
description: From half a metre off the path, slow steering closes the gap without weaving.
duration: 30
vehicle: car
parameters: {vehicle.max_steering_rate: 0.1}
start: {y: 0.5, speed: 8}
route: [[0, 0], [100, 0]]
