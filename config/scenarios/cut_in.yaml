format_version: 1
description: A slower car changes into the vehicle's lane ahead of it.
duration: 40
vehicle: car
parameters: {route.max_offset: 0.5}
start: {speed: 8}
route: [[0, 0], [80, 0]]
obstacles:
  - class: car
    size: [4.5, 1.8]
    waypoints: [[-2, 12, 4.5], [2, 28, 4.5], [5, 40, 0], [40, 180, 0]]
perception: {noise: 0.05, bias: [0.2, -0.2]}
