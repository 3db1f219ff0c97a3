# The car of world.sdf.
/**:
  ros__parameters:
    vehicle:
      front_length: 1.3
      rear_length: 1.4
      length: 4.4
      width: 1.8
      max_speed: 5.0
      max_steering_angle: 0.6
      actuator_delay: 0.1  # 1 / steer_p_gain
