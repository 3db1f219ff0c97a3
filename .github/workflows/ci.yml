name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

env:
  ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST

jobs:
  wheels:
    name: Lint and tests, on Jazzy's wheels
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: setup.py
      - run: .ci/run

  colcon:
    name: Workspace build, in ros:${{ matrix.distro }}
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        distro: [jazzy, humble]
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
      ROS_DISTRO: ${{ matrix.distro }}
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/csrc_mpc_ros
      # These two steps are those of docs/guide.md.
      - name: Install the dependencies
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
          apt-get install -y python3-venv
          python3 -m venv --system-site-packages ~/csrc
          ~/csrc/bin/pip install 'numpy>=1.22,<2' scipy 'numba>=0.60' 'rosbags>=0.11,<0.12' zstandard
      - name: Build
        run: |
          # shellcheck source=/dev/null
          . "/opt/ros/$ROS_DISTRO/setup.bash"
          ~/csrc/bin/python -m colcon build --packages-select csrc_mpc_ros
      - name: Drive the demo with the installed nodes
        run: |
          . install/setup.bash
          ros2 run csrc_mpc_ros csrc-mpc --version
          ros2 run csrc_mpc_ros csrc-mpc demo
      - name: Test the launch files
        working-directory: src/csrc_mpc_ros
        run: |
          # shellcheck source=/dev/null
          . "/opt/ros/$ROS_DISTRO/setup.bash"
          ~/csrc/bin/python -m pytest test/launch
