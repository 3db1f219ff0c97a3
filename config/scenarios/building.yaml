format_version: 1
description: >
  The indoor robot has only a laser. It leaves an office, meets people in a hall, and passes a door.
duration: 45
vehicle: indoor_robot
parameters: {controller.heedless_share: 1.0}  # These people do not see the robot.
start: {x: 0, y: 0}
route: [[0, 0], [3, 0], [11, 0], [13, 1.5], [16, 1.5]]
laser: {beams: 720, range: 12, noise: 0.01}
obstacles:
  - {class: pedestrian, waypoints: [[-3, 5.2, -3], [2, 5.2, -3], [8.5, 5.6, 3.2]]}
  - {class: pedestrian, waypoints: [[0, 12.3, -2.5], [5, 11.5, -0.3], [11, 4.5, 0.1], [14, 3.6, 2.8]]}
  - {class: pedestrian, waypoints: [[0, 8, 3.1], [4, 9.5, 3], [8, 9.3, 2.8], [14, 10.2, -3.1]]}
  - {class: pedestrian, waypoints: [[0, 17, 3], [9, 16.5, 2.6], [13, 13.2, 1.6], [15, 11.8, 2.2], [19, 7.5, 3.1]]}
  - {position: [0.8, 1.6], size: [1.4, 0.7]}
  - {position: [7.5, -1.7], radius: 0.2}
  - {position: [7.5, 1.7], radius: 0.2}
walls:
  - [-1.5, -3.8, 18, -3.8]
  - [-1.5, 3.8, 18, 3.8]
  - [-1.5, -3.8, -1.5, 3.8]
  - [18, -3.8, 18, 3.8]
  - [2.5, -3.8, 2.5, -0.55]
  - [2.5, 0.55, 2.5, 3.8]
  - [13.5, -3.8, 13.5, 0.8]
  - [13.5, 2.2, 13.5, 3.8]
