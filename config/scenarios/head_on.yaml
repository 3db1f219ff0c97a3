format_version: 1
description: A car comes straight at the vehicle, in its lane.
duration: 30
vehicle: car
start: {speed: 6}
route: [[0, 0], [80, 0]]
obstacles:
  - {class: car, position: [70, 0], velocity: [-6, 0], size: [4.5, 1.8]}
perception: {noise: 0.05, bias: [0.2, -0.2]}
