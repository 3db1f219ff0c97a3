format_version: 1
description: A lorry stands across a walled road. The vehicle stops short and says so.
duration: 15
vehicle: car
start: {speed: 8}
route: [[0, 0], [70, 0]]
obstacles:
  - {class: truck, position: [40, 0], size: [7, 2.5], yaw: 1.57}
walls: [[-10, -4, 80, -4], [-10, 4, 80, 4]]
perception: {noise: 0.05, bias: [0.2, -0.2]}
