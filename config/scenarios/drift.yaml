format_version: 1
description: >
  Ten seconds into a drive among pedestrians, perception becomes ten times as noisy, and the drift
  monitor raises its alarm. Try monitor.response slow and adapt.
duration: 150
vehicle: golf_cart
# These tracks never end, so the monitor is told to count them in short pieces.
parameters: {monitor.segment: 3.0, predictor.horizon: 2.0}
route: [[0, 0], [155, 0]]
perception: {noise: 0.04, degrade_after: 10, degraded_noise: 0.4}
obstacles:
  - {class: pedestrian, position: [10, -4], velocity: [0, 1.2]}
  - {class: pedestrian, position: [15.5, 4], velocity: [0, -0.9]}
  - {class: pedestrian, position: [21, 1.0]}
  - {class: pedestrian, position: [26.5, 5], velocity: [0, -0.6]}
  - {class: pedestrian, position: [32, -10], velocity: [0, 1]}
  - {class: pedestrian, position: [37.5, -0.2]}
  - {class: pedestrian, position: [43, -14], velocity: [0, 1.1]}
  - {class: pedestrian, position: [48.5, 10], velocity: [0, -0.7]}
  - {class: pedestrian, position: [54, 0.7]}
  - {class: pedestrian, position: [59.5, 16], velocity: [0, -0.9]}
  - {class: pedestrian, position: [65, -22], velocity: [0, 1.1]}
  - {class: pedestrian, position: [70.5, -0.0]}
  - {class: pedestrian, position: [76, -21], velocity: [0, 0.9]}
  - {class: pedestrian, position: [81.5, 27], velocity: [0, -1.1]}
  - {class: pedestrian, position: [87, 1.0]}
  - {class: pedestrian, position: [92.5, 22], velocity: [0, -0.8]}
  - {class: pedestrian, position: [98, -36], velocity: [0, 1.2]}
  - {class: pedestrian, position: [103.5, 0.9]}
  - {class: pedestrian, position: [109, -23], velocity: [0, 0.7]}
  - {class: pedestrian, position: [114.5, 35], velocity: [0, -1]}
  - {class: pedestrian, position: [120, 0.4]}
  - {class: pedestrian, position: [125.5, 46], velocity: [0, -1.2]}
  - {class: pedestrian, position: [131, -40], velocity: [0, 1]}
  - {class: pedestrian, position: [136.5, -0.7]}
