# A 1:10 racing car: dimensions and limits only, in SI units. Nothing else needs tuning.
/**:
  ros__parameters:
    vehicle:
      front_length: 0.16
      rear_length: 0.17
      length: 0.55
      width: 0.3
      max_speed: 3.0
      max_steering_angle: 0.42
      max_steering_rate: 3.2
      max_acceleration: 4.0
      max_deceleration: 5.0
      max_jerk: 30.0
      max_lateral_acceleration: 5.0
