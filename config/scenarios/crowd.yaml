format_version: 1
description: A golf cart crosses a square among ten pedestrians.
duration: 60
vehicle: golf_cart
parameters: {route.target_speed: 2.5}
route: [[36, 0]]
obstacles:
  - {class: pedestrian, position: [8, -5], velocity: [0, 1.2]}
  - {class: pedestrian, position: [11, 7], velocity: [0.1, -1.3]}
  - {class: pedestrian, position: [22, 0.5], velocity: [-1.2, 0]}
  - {class: pedestrian, position: [23, 1.3], velocity: [-1.2, 0]}
  - {class: pedestrian, position: [16, -10], velocity: [0.3, 1.3]}
  - {class: pedestrian, position: [10, -1.5], velocity: [1.1, 0]}
  - {class: pedestrian, position: [30, 12], velocity: [-0.6, -1.1]}
  - {class: pedestrian, position: [27, -15], velocity: [0, 1.3]}
  - {class: pedestrian, position: [45, -2], velocity: [-1.3, 0.1]}
  - {class: pedestrian, position: [25, 4]}
perception: {noise: 0.05, bias: [0.1, -0.1]}
