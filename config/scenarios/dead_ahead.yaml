format_version: 1
description: A post stands exactly on the path. The vehicle picks a side and keeps to it.
duration: 30
vehicle: golf_cart
route: [[0, 0], [35, 0]]
obstacles:
  - {position: [15, 0], radius: 1.0}
perception: {noise: 0.05}
