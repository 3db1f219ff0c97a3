format_version: 1
description: A car holds walking pace along an empty straight.
duration: 40
vehicle: car
parameters: {route.target_speed: 0.5}
route: [[0, 0], [12, 0]]
