name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  # A stock ROS 2, where tests/ros/test_launch.py runs the real `ros2 launch`.
  jazzy:
    runs-on: ubuntu-24.04
    container: ros:jazzy-ros-base
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust and what package.xml names
        run: |
          git config --global --add safe.directory "$PWD"
          apt-get update
          apt-get install -y --no-install-recommends rustup
          rustup toolchain install 1.95.0 --profile minimal --component clippy,rustfmt
          rustup default 1.95.0
          rosdep update --rosdistro jazzy
          rosdep install -y --from-paths . --ignore-src --rosdistro jazzy --skip-keys "cargo rviz2"
      - name: Test
        run: |
          source /opt/ros/jazzy/setup.bash
          command -v ros2
          scripts/test lint rust ros workspace

  # No ROS at all: the scripts set everything up, as on a new machine.
  fresh:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: |
          rustup toolchain install 1.95.0 --profile minimal --component clippy,rustfmt
          rustup default 1.95.0
      # The runner's conda installs Gazebo Harmonic.
      - name: Test
        run: sudo env "PATH=$PATH:$CONDA/bin" "HOME=$HOME" bash .ci/run
