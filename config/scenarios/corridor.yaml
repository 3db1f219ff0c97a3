format_version: 1
description: A small car takes two corners of a corridor, and passes a box in it.
duration: 30
vehicle: racer
route: [[0, 0], [8, 0], [8, 6], [16, 6]]
obstacles:
  - {position: [12, 6.3], size: [0.4, 0.4]}
walls:
  - [-1, -1.1, 9.1, -1.1]
  - [9.1, -1.1, 9.1, 4.9]
  - [9.1, 4.9, 18, 4.9]
  - [-1, 1.1, 6.9, 1.1]
  - [6.9, 1.1, 6.9, 7.1]
  - [6.9, 7.1, 18, 7.1]
perception: {noise: 0.01, bias: [0.03, 0.03]}
