format_version: 1
description: A pedestrian and a cyclist cross the road from either side.
duration: 30
vehicle: car
parameters: {route.max_offset: 0.5}
start: {speed: 8}
route: [[0, 0], [70, 0]]
obstacles:
  - {class: pedestrian, position: [28, -5], velocity: [0, 1.4]}
  - {class: bicycle, position: [48, 32], velocity: [0, -4]}
perception: {noise: 0.05, bias: [0.2, -0.2]}
