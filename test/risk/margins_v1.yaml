# Format version 1, which every release must go on reading. Do not regenerate this file.
/**:
  ros__parameters:
    margins:
      format_version: 1
      lead_times: [0.5, 1.0]
      lambda_hat: [0.41, 0.93]
      threshold: 0.1
      by_class:
        pedestrian: [0.3, 0.7]
      method: "csrc"
      measure: "wang"
      gamma: 1.0
      epsilon: 0.001
      bound: [1.5, 3.0]
      chosen_bound: [1.5, 2.8]
      calibration_tracks: [400, 380]
      estimation_tracks: [100, 96]
      split:
        estimation_share: 0.2
        seed: 0
      predictor:
        model: "constant_velocity"
        position_noise: 0.1
        velocity_noise: 0.5
      truth_topic: "/obstacles/observed"
      bags: ["yard"]
      digests: ["sha256:0000000000000000000000000000000000000000000000000000000000000000"]
