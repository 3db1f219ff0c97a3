format_version: 1
description: An oncoming car is passed with 300 ms of actuator delay.
duration: 30
vehicle: car
parameters: {vehicle.actuator_delay: 0.3}
start: {y: 0.5, speed: 8}
route: [[0, 0], [90, 0]]
obstacles:
  - {class: car, position: [80, 0], velocity: [-6, 0], size: [4.5, 1.8]}
perception: {noise: 0.05, bias: [0.2, -0.2]}
