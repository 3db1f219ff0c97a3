format_version: 1
description: An oncoming obstacle is seen to the right of where it really is.
duration: 25
vehicle: car
parameters: {route.target_speed: 6.0}
route: [[45, 0]]
obstacles:
  - {position: [42, -0.2], velocity: [-3, 0], radius: 1.2}
perception: {noise: 0.05, bias: [0.0, -0.9]}
