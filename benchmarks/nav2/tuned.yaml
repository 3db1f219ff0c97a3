# What is changed in Nav2's stock parameters for the driver `tuned`.
controller_server:
  ros__parameters:
    FollowPath:
      visualize: false
      regenerate_noises: false
      vx_std: 0.3
      wz_std: 0.6
      CostCritic: {cost_weight: 8.0}
      PathAlignCritic: {cost_weight: 6.0}
local_costmap:
  local_costmap:
    ros__parameters:
      update_frequency: 10.0
      width: 5
      height: 5
      inflation_layer: {inflation_radius: 1.0}
      voxel_layer:
        publish_voxel_map: false
        scan: {obstacle_max_range: 3.5, raytrace_max_range: 4.0}
