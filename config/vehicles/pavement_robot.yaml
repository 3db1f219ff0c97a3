# A small delivery robot among pedestrians. It stops in half a second, so a short horizon serves,
# and margins for people grow too wide over a long one to leave a way through a crowd.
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
    predictor:
      horizon: 1.2
      newcomer_speed: 1.3  # somebody just seen may be walking any way
    route:
      max_offset: 0.8     # it waits for passers-by,
      detour_after: 20.0  # and goes round those who stay
