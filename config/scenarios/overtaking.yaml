format_version: 1
description: A slow lorry is ahead, and the other lane is free.
duration: 40
vehicle: car
start: {speed: 6}
route: [[0, 0], [110, 0]]
obstacles:
  - {class: truck, position: [25, 0], velocity: [2.5, 0], size: [9, 2.5]}
walls: [[-10, -3, 130, -3], [-10, 8.5, 130, 8.5]]
perception: {noise: 0.05, bias: [0.2, -0.2]}
