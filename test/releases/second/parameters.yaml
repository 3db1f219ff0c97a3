# Every parameter that the second release added, and the older ones that make a small robot.
/**:
  ros__parameters:
    vehicle: {model: differential, length: 0.5, width: 0.4, max_speed: 1.0, max_reverse_speed: 0.3,
      max_yaw_rate: 1.5, max_yaw_acceleration: 3.0, max_acceleration: 1.5, max_deceleration: 2.5,
      max_jerk: 15.0, max_lateral_acceleration: 1.5}
    route: {goal_tolerance: 0.2, yaw_tolerance: 0.2, max_offset: 2.0, detour_after: 5.0}
    controller: {use_predictions: true, future_tolerance: 0.05, lead_deceleration: 6.0,
      estimate_disturbances: true}
    mppi: {checked_time: 0.4}
    map: {occupied_threshold: 50, inflated: false, timeout: 2.0}
    perception: {usual_speed: 25.0, ignored_classes: [over_drivable, under_drivable],
      min_height: auto, max_height: auto, height_frame: base_link, transform_wait: 0.25}
    predictor: {version: 2, horizon: 2.0, step: 0.5}
    calibration: {shape: directional, vehicle_topic: ""}
    node: {reaction_rate: 100.0, nav2: false, progress_timeout: 10.0, speed_lead: auto,
      observed_topics: []}
