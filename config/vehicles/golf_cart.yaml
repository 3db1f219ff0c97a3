# A golf cart: dimensions and limits only, in SI units. Nothing else needs tuning.
/**:
  ros__parameters:
    vehicle:
      front_length: 0.85
      rear_length: 0.8
      length: 2.4
      width: 1.2
      max_speed: 4.0
      max_steering_angle: 0.6
      max_steering_rate: 1.0
      max_acceleration: 1.5
      max_deceleration: 3.0
      max_jerk: 6.0
      max_lateral_acceleration: 2.5
