format_version: 1
description: The path doubles back, so the vehicle stops at the cusp and reverses.
duration: 40
vehicle: car
parameters: {vehicle.max_reverse_speed: 2.0}
route: [[0, 0], [20, 0], [16, 0.2], [12, 1.4], [8, 4], [4, 8]]
