# A small delivery robot among pedestrians, in SI units.
/**:
  ros__parameters:
    vehicle:
      front_length: 0.22
      rear_length: 0.22
      length: 0.7
      width: 0.5
      max_speed: 1.5
      max_steering_angle: 0.7
      max_steering_rate: 3.0
      max_acceleration: 2.0
      max_deceleration: 4.0
      max_jerk: 30.0
      max_lateral_acceleration: 2.5
    mppi:
      checked_time: 0.2  # Among people, margins bind only the robot's own motion.
