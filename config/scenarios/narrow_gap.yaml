format_version: 1
description: Two posts leave a gap, off the route, a little wider than the body and its margins.
duration: 40
vehicle: golf_cart
route: [[0, 0], [30, 0]]
obstacles:
  - {position: [15, -1.4], radius: 1.0}
  - {position: [15, 3.2], radius: 1.0}
walls: [[-5, -2.5, 40, -2.5], [-5, 4.3, 40, 4.3]]
perception: {noise: 0.02, bias: [0.1, 0.1]}
