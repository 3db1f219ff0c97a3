# A passenger car in town: dimensions and limits only, in SI units. Nothing else needs tuning.
/**:
  ros__parameters:
    vehicle:
      front_length: 1.3
      rear_length: 1.4
      length: 4.4
      width: 1.8
      max_speed: 8.0
      max_steering_angle: 0.6
      max_steering_rate: 0.8
      max_acceleration: 2.5
      max_deceleration: 5.0
      max_jerk: 10.0
      max_lateral_acceleration: 4.0
