format_version: 1
description: The keys that the first release's scenario lacks, with a recording replayed far off.
duration: 40
vehicle: parameters.yaml
start: {x: 40, y: 0, yaw: 0, speed: 0}
route: [[40, 0], [48, 0]]
obstacles:
  - {class: pedestrian, position: [44, -4], velocity: [0, 1]}
walls: [[38, 5, 50, 5]]
perception: {rate: 10, noise: 0.02, latency: 0.1, miss_rate: 0.05, dropouts: [[1, 1.8]]}
plant: {grade: -0.02, steering_offset: 0.01, lag: 0.05, brake_share: 0.9}
replay: {bag: bag, start: 0.5, topic: /obstacles/observed, vehicle_topic: none}
