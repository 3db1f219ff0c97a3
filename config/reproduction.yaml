# What the paper leaves unstated, for `csrc-mpc reproduce`. Chosen on seed 1; the docs
# report seed 0. The values that it does state are in csrc_mpc_ros/sim/paper/setup.py.
start: {x: -20.0, y: 0.0, speed: 7.0}
parameters:
  vehicle:
    front_length: 1.3
    rear_length: 1.4
    max_speed: 10.0
    max_steering_angle: 0.6
    max_steering_rate: 2.0
    max_acceleration: 4.0
    max_deceleration: 8.0
    max_jerk: 20.0
    max_lateral_acceleration: 8.0  # binds only the controller as shipped
  paper:
    steering_rate_noise: 0.6
    jerk_noise: 2.0
    temperature: 300.0
wang_epsilon: 0.001
# The moving obstacle would meet a vehicle that kept its speed. Each range is drawn uniformly.
obstacle:
  speed: [1.0, 4.0]         # m/s
  heading: [-0.5, 0.5]      # rad from straight at the vehicle
  meeting_time: [2.0, 3.0]  # s
  miss: [-1.0, 1.0]         # m to the side, at that time
# The paper has no measure of arrival. A run goes on past its 55 steps until it is this near the goal.
arrival: {distance: 2.0, steps: 100}
