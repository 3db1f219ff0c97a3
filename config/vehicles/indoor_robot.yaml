# A small indoor robot on a differential drive, in SI units.
/**:
  ros__parameters:
    vehicle:
      model: differential
      length: 0.45
      width: 0.4
      max_speed: 1.0
      max_yaw_rate: 2.0
      max_yaw_acceleration: 6.0
      max_acceleration: 1.5
      max_deceleration: 2.5
      max_jerk: 15.0
      max_lateral_acceleration: 1.5
    mppi:
      checked_time: 0.2  # Among people, margins bind only the robot's own motion.
