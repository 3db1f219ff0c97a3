rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 4200000000
  files:
  - duration:
      nanoseconds: 4200000000
    message_count: 43
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 10000000000
  message_count: 43
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 10000000000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 43
    topic_metadata:
      name: /obstacles/observed
      offered_qos_profiles: ''
      serialization_format: cdr
      type: trajectory_msgs/msg/MultiDOFJointTrajectory
      type_description_hash: 
        RIHS01_3a18fd095292a65cfde8833c72985a30af981f3ec44494655c6267262b443a4a
  version: 8
